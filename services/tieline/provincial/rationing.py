"""Sharing a unit's water between a real-time dispatch and the rest of the day."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tieline.provincial.executed import Executed
from tieline.provincial.foresight import Window
from tieline_shared.array_types import Array
from tieline_shared.formulation import status
from tieline_shared.formulation.problem import CommitmentProblem, UnitModel, Water
from tieline_shared.market.bidding.outlook import Segment, between, is_on, outlook_from
from tieline_shared.market.bidding.steps import Steps, first_mw
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.schema.assets import Unit
from tieline_shared.schema.schedules import Schedule
from tieline_shared.tolerances import NEGLIGIBLE_MW, NOISE_MW

# Where water is worth the same now and later, the plan stands.
_NUDGE_YUAN_PER_MWH = 0.001


class Rationing:
    """Values each MWh of water by what the plan would do with it in a later period."""

    def __init__(self, expected: OperatingDay, planned: Schedule) -> None:
        self._day, self._planned = expected, planned
        # Without the water's value, so that a unit's segments keep their own prices.
        self._outlook = outlook_from(expected, planned).model_copy(
            update={"water_value_yuan_per_mwh": {}}
        )
        self._units = expected.market_units(planned.province)
        limited = [unit for unit in self._units if unit.daily_energy_mwh is not None]
        spare = self._replacements() if limited else []
        all_mw = np.maximum(sum(self._planned_mw(unit) for unit in limited), NEGLIGIBLE_MW)
        self._uses = {
            unit.name: _by_value(self._uses_of(unit, spare, self._planned_mw(unit) / all_mw))
            for unit in limited
        }

    def rationed(
        self, problem: CommitmentProblem, done: Sequence[Executed], window: Window
    ) -> CommitmentProblem:
        plants = [self._rationed(plant, done, window) for plant in problem.plants]
        return replace(problem, plants=plants)

    def _rationed(self, plant: UnitModel, done: Sequence[Executed], window: Window) -> UnitModel:
        if plant.water is None:
            return plant
        unit, period_h = self._day.system.unit_by_name[plant.name], self._day.system.period_h
        used_mw = sum(float(each.cleared.mw[unit.name][each.kept].sum()) for each in done)
        owed_mw = float(self._must_run_mw(unit)[window.last :].sum())
        left_mwh = max(plant.water.mwh - (used_mw + owed_mw) * period_h, 0)
        values, later_mw = self._uses[unit.name]
        later_mwh = (later_mw[window.last :] * period_h).sum(axis=0).tolist()
        plant = replace(plant, water=Water(left_mwh, list(zip(values, later_mwh, strict=True))))
        return plant if unit.must_run else _stopping_when_dry(plant, left_mwh / period_h)

    def _planned_mw(self, unit: Unit) -> Array:
        return np.array(self._planned.units[unit.name].mw)

    def _must_run_mw(self, unit: Unit) -> Array:
        return self._day.must_run_mw(unit) * is_on(unit, self._outlook)

    def _replacements(self) -> list[Steps]:
        """By period: what running units with no limit could add within a ramp, cheapest first.

        Where a line binds, they may be on its wrong side, so none counts.
        """
        day, stack = self._day, list[Segment]()
        for unit in (u for u in self._units if u.daily_energy_mwh is None and not u.renewable):
            mw, high_mw = self._planned_mw(unit), day.max_mw(unit) * is_on(unit, self._outlook)
            if unit.ramp_mw_per_h is not None:
                high_mw = np.minimum(high_mw, mw + unit.ramp_mw_per_h * day.system.period_h)
            stack += between(day, self._outlook, unit, mw, high_mw)
        stack.sort(key=lambda segment: segment[:2])
        congested = {limit.period - 1 for limit in self._planned.congestion}
        return [
            [(price, float(mw[t])) for price, _, mw in stack if mw[t] > 0 and t not in congested]
            for t in range(day.system.periods)
        ]

    def _uses_of(self, unit: Unit, spare: Sequence[Steps], share: Array) -> list[Steps]:
        """By period: (value, MW) for its planned output, and for more output than that.

        Planned output is worth what its `share` of the `spare` offers would cost instead, and
        beyond those the price cap. More output is worth the planned price.
        """
        day, planned, on = self._day, self._planned, is_on(unit, self._outlook)
        cap = max(day.system.province(unit.province).price_cap_yuan_per_mwh, 0)
        mw, must_mw = self._planned_mw(unit), self._must_run_mw(unit)
        movable_mw = mw - (0 if unit.renewable else unit.min_mw) * on
        below = list(between(day, self._outlook, unit, 0, mw))
        above = list(between(day, self._outlook, unit, mw, day.max_mw(unit) * on))
        values = day.curve(planned.water_value_yuan_per_mwh, unit.name).tolist()
        by_period: list[Steps] = []
        for t, spot in enumerate(planned.price_yuan_per_mwh[unit.bus]):
            own = max((price for price, _, width in below if width[t] > 0), default=0.0)
            instead = first_mw(
                [(p - own, width * share[t]) for p, width in spare[t]], movable_mw[t]
            )
            rest_mw = mw[t] - must_mw[t] - sum(width for _, width in instead)
            kept = [(max(v, min(values[t], cap)), w) for v, w in (*instead, (cap, rest_mw))]
            more = [(min(spot - price, values[t]), width[t]) for price, _, width in above]
            uses = [(value + _NUDGE_YUAN_PER_MWH, width) for value, width in kept]
            uses += [(value - _NUDGE_YUAN_PER_MWH, width) for value, width in more]
            by_period.append([(v, float(w)) for v, w in uses if v > 0 and w > NEGLIGIBLE_MW])
        return by_period


def _by_value(uses: Sequence[Steps]) -> tuple[list[float], Array]:
    """The day's values, and MW by period and value. Every window lists all, to share a model."""
    values = sorted({value for steps in uses for value, _ in steps})
    column, mw = {value: i for i, value in enumerate(values)}, np.zeros((len(uses), len(values)))
    for t, steps in enumerate(uses):
        for value, width_mw in steps:
            mw[t, column[value]] += width_mw
    return values, mw


def _stopping_when_dry(plant: UnitModel, most_mw: float) -> UnitModel:
    """Its planned run ends early, so that its least output adds up to no more than this."""
    wanted = plant.must_run
    for end in range(len(plant.out), -1, -1):
        if status.least_mw(plant).sum() <= most_mw + NOISE_MW:
            break
        plant = replace(plant, must_run=wanted & (np.arange(len(wanted)) < end))
    return plant
