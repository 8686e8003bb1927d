"""Each strategic company's mark-up for a day, from what the log has shown it."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, timedelta
from typing import Literal, NamedTuple

import numpy as np

from tieline.participants import learner
from tieline.participants.draws import dice
from tieline.participants.pivotal import pivotal_markup
from tieline.scenario.model import Scenario
from tieline_shared.bus.inputs import Inputs
from tieline_shared.clearing.midnight import checked_schedules
from tieline_shared.market.bidding.views import Published
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.market.plans import opening_plan
from tieline_shared.market.running_cost import running_cost_yuan
from tieline_shared.schema.assets import Unit
from tieline_shared.schema.feed import Forecast, TrueCosts
from tieline_shared.schema.ledger import DailyStatement
from tieline_shared.schema.markups import LEARNER, PIVOTAL, CompanyMarkup, Markups
from tieline_shared.schema.plans import Contracts
from tieline_shared.schema.schedules import Schedule
from tieline_shared.schema.steps import RECENT_DAYS


class Fleet(NamedTuple):
    """The units that one decision covers."""

    company: str
    province: str
    strategy: Literal["pivotal", "learner"]


def fleet_of(unit: Unit) -> Fleet | None:
    for strategy in (PIVOTAL, LEARNER):
        if unit.strategy == strategy and unit.dispatch != "fixed":
            return Fleet(unit.owner, unit.province, strategy)
    return None


def by_fleet(markups: Markups | None) -> dict[Fleet, CompanyMarkup]:
    decisions = markups.companies if markups else []
    return {Fleet(d.company, d.province, d.strategy): d for d in decisions}


def decide_markups(scenario: Scenario, inputs: Inputs, forecast: Forecast) -> Markups | None:
    """None where no unit is strategic."""
    fleets: dict[Fleet, list[Unit]] = defaultdict(list)
    for unit in scenario.system.units:
        if fleet := fleet_of(unit):
            fleets[fleet].append(unit)
    if not fleets:
        return None
    learners = _Learners(
        scenario, inputs, {f: u for f, u in fleets.items() if f.strategy == LEARNER}
    )
    learners.learn()
    pivotal = {fleet: units for fleet, units in fleets.items() if fleet.strategy == PIVOTAL}
    return Markups(
        companies=[*_pivotal(scenario, inputs, forecast, pivotal), *learners.decide()],
        learned_through=learners.learned_through,
        left_on=learners.left_on,
    )


def _pivotal(
    scenario: Scenario, inputs: Inputs, forecast: Forecast, fleets: dict[Fleet, list[Unit]]
) -> Iterator[CompanyMarkup]:
    system, published = scenario.system.on(inputs.day), Published(inputs, forecast)
    plan = opening_plan(system, forecast, None, inputs.latest(Contracts, inputs.month))
    day = OperatingDay(system, forecast, plan)
    yesterday = inputs.latest_each(Schedule, inputs.day - timedelta(days=1))
    for fleet, units in fleets.items():
        contract_mw = sum(published.to(u.name, u.province)["contract_mw"] for u in units)
        markup = pivotal_markup(
            day, units, yesterday.get(fleet.province), contract_mw, scenario.strategies.pivotal
        )
        yield CompanyMarkup(**fleet._asdict(), markup=markup)


class _Learners:
    """Takes up yesterday's memory, and adds the days that have been settled since."""

    def __init__(self, scenario: Scenario, inputs: Inputs, fleets: dict[Fleet, list[Unit]]) -> None:
        self._scenario, self._inputs, self._fleets = scenario, inputs, fleets
        self._settings = scenario.strategies.learner
        last = inputs.latest(Markups, inputs.day - timedelta(days=1)) or Markups(companies=[])
        self.learned_through, self.left_on = last.learned_through, dict(last.left_on)
        earlier, blank = by_fleet(last), learner.blank_memory(self._settings)
        self._memory = {f: earlier[f].memory if f in earlier else blank for f in fleets}

    def learn(self) -> None:
        for days_ago in range(RECENT_DAYS, 0, -1):
            day = self._inputs.day - timedelta(days=days_ago)
            statement = self._inputs.latest(DailyStatement, day)
            used = self._inputs.latest(Markups, day)
            if statement and used and day > (self.learned_through or date.min):
                self._learn_from(day, statement, by_fleet(used))
                self.learned_through = day

    def decide(self) -> Iterator[CompanyMarkup]:
        scenario, day = self._scenario, self._inputs.day
        for fleet, memory in self._memory.items():
            order = dice(scenario.seed, scenario.first_day, "markup-order", *fleet)
            today = dice(scenario.seed, day, "markup", *fleet)
            number = (day - scenario.first_day).days
            markup = learner.choose(memory, number, order, today, self._settings)
            yield CompanyMarkup(**fleet._asdict(), markup=markup, memory=memory)

    def _learn_from(
        self, day: date, statement: DailyStatement, used: dict[Fleet, CompanyMarkup]
    ) -> None:
        """Profit is all that the statement paid, contracts included, less true cost."""
        received_yuan = {p.participant: p.net_fen / 100 for p in statement.positions}
        cost_yuan = self._costs_yuan(day)
        for fleet, units in self._fleets.items():
            names = [unit.name for unit in units]
            if all(name in received_yuan and name in cost_yuan for name in names):
                profit_yuan = round(sum(received_yuan[n] - cost_yuan[n] for n in names), 2)
                self._memory[fleet] = learner.remember(
                    self._memory[fleet], used[fleet].markup, profit_yuan, self._settings
                )

    def _costs_yuan(self, day: date) -> dict[str, float]:
        """Also notes which units the day left on."""
        curves, found = self._inputs.require(TrueCosts, day).units, {}
        own = {unit.name: unit for units in self._fleets.values() for unit in units}
        for schedule, moved_mw in checked_schedules(self._inputs, (self._inputs.day - day).days):
            for name in sorted(own.keys() & schedule.units.keys()):
                ran, was_on = schedule.units[name], self.left_on.get(name)
                mw = np.add(ran.mw, moved_mw.get(name, 0.0))
                found[name] = running_cost_yuan(own[name], curves[name], mw, ran.on, was_on)
                self.left_on[name] = ran.on[-1]
        return found
