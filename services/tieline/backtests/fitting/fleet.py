"""Offers fitted to a user's own units, which the market then commits.

Each day is first cleared at the units' costs. Its marginal cost says how far up the merit order
the day reached, and the fit is a rising curve from that cost to the price that was seen.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from tieline.backtests.clearing import clear_alone, read_back
from tieline.backtests.fitting.fit import DayFit, fit_offers, unplanned_import_mw
from tieline.backtests.fitting.stack import PriceRange
from tieline.backtests.history.days import History, Window
from tieline.backtests.scenario_files import OWN_NAMES, Cells, Replayed, write_scenario
from tieline.files import Row, read_table, warn
from tieline.scenario.sources import name_fault
from tieline.scenario.tables.columns import TABLES
from tieline_shared.errors import InputError, Problem
from tieline_shared.tolerances import KILO_DECIMALS

_COST, _TOP_COST = "cost_yuan_per_mwh", "top_cost_yuan_per_mwh"
_KEPT = (
    *("name", "fuel", "company", "min_mw", "max_mw", "ramp_mw_per_h", "min_up_h", "min_down_h"),
    *("must_run", "daily_energy_mwh", "start_cost_yuan", "no_load_yuan_per_h", _COST, _TOP_COST),
)
# These only place a unit that states no cost in the merit order: by fuel, and large ones first.
_PLACE_BY_FUEL = {"nuclear": 80, "hydro": 150, "coal": 300, "other": 400, "gas": 550}
_SMALL_UNIT_SURCHARGE, _RISE_OVER_RANGE = 0.15, 0.2


def read_fleet(path: Path) -> list[Cells]:
    """The table of units of a scenario, in which `bus` is not needed."""
    spec = TABLES["units"]
    columns = [replace(c, default=None) if c.name == "bus" else c for c in spec.columns]
    rows = read_table(path, columns, key=spec.key).rows
    own = [
        r for r in rows if r["dispatch"] == "market" and r["fuel"] in _PLACE_BY_FUEL and r["max_mw"]
    ]
    if others := [row["name"] for row in rows if row not in own]:
        cause = f"left out, as the history gives wind, solar and fixed output: {', '.join(others)}"
        warn(Problem(cause, str(path)))
    if problems := [problem for row in own for problem in _problems(row)]:
        raise InputError(problems)
    if not own:
        raise InputError(Problem("has no market unit other than wind and solar", str(path)))
    return [{key: row[key] for key in _KEPT} for row in own]


def _problems(row: Row) -> list[Problem]:
    causes = {"name": name_fault(row["name"])}
    if row["name"] in OWN_NAMES:
        causes["name"] = f"the backtest needs the name {row['name']!r} itself; choose another"
    for low, high in (("min_mw", "max_mw"), (_COST, _TOP_COST)):
        if None not in (row[low], row[high]) and row[low] > row[high]:
            causes[low] = f"{row[low]:g} is above {high}, {row[high]:g}"
    for column in ("share_curve", "mw_curve"):
        if row[column]:
            causes[column] = "a backtest has no curves for single units; leave this blank"
    return [row.problem(column, cause) for column, cause in causes.items() if cause]


class MeritOrder:
    """A fleet's segments at cost, and the marginal cost of some of the history's days."""

    def __init__(
        self,
        fleet: Sequence[Cells],
        history: History,
        positions: range,
        tell: Callable[[str], None],
    ) -> None:
        costed = [unit | _costs(unit, max(u["max_mw"] for u in fleet)) for unit in fleet]
        lowest, highest = min(u[_COST] for u in costed), max(u[_TOP_COST] for u in costed)
        limits, none_mw = (
            PriceRange(min(lowest - 1, 0), highest + 1),
            np.zeros(history.boundary.periods),
        )
        days = [DayFit(history.days[i], limits, {}, none_mw, none_mw) for i in positions]
        with TemporaryDirectory() as scratch:
            folder = Path(scratch, "at-cost")
            write_scenario(folder, Replayed("fleet", history, days, costed))
            scenario = read_back(folder)
        self._segments = {unit["name"]: scenario.offers[unit["name"]].segments for unit in fleet}
        self._marginal_cost = {}
        for day in scenario.delivery_days:
            self._marginal_cost[day] = clear_alone(scenario, day).energy_price_yuan_per_mwh
            tell(f"cleared {day} at cost")

    def fit_day(self, window: Window, limits: PriceRange) -> DayFit:
        *earlier, day = window.boundary.days
        cost = np.array([self._marginal_cost[each] for each in earlier])
        stack = fit_offers(cost, window, limits)

        def offer(own_cost: float) -> float:
            """Beyond the segments that set a price, offers differ as the costs do."""
            seen = float(np.clip(own_cost, cost.min(), cost.max()))
            return round(
                float(np.clip(stack.price_at(seen) + own_cost - seen, *limits)), KILO_DECIMALS
            )

        offers = {
            name: [(segment.mw, offer(segment.price_yuan_per_mwh)) for segment in segments]
            for name, segments in self._segments.items()
        }
        unplanned_mw = unplanned_import_mw(window)
        return DayFit(day, limits, offers, np.zeros_like(unplanned_mw), unplanned_mw)


def _costs(unit: Cells, largest_mw: float) -> Cells:
    """Every cost rises a little over the unit's range, so that the fit can tell its steps apart."""
    if unit[_COST] is not None:
        return {_TOP_COST: max(unit[_TOP_COST] or unit[_COST], unit[_COST] + 1)}
    surcharge = _SMALL_UNIT_SURCHARGE * (1 - unit["max_mw"] / largest_mw)
    cost = round(_PLACE_BY_FUEL[unit["fuel"]] * (1 + surcharge), 2)
    return {_COST: cost, _TOP_COST: round(cost * (1 + _RISE_OVER_RANGE), 2)}
