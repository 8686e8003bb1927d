"""Prices: the duals of a market's model, with its commitment fixed."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import NamedTuple

import numpy as np

from tieline_shared.array_types import Array
from tieline_shared.formulation.model import MarketModel
from tieline_shared.formulation.user.constraints import Imposed
from tieline_shared.grid.limits import Limits
from tieline_shared.schema.base import ConstraintPrice
from tieline_shared.schema.schedules import Congestion
from tieline_shared.schema.system import PricingPenalties
from tieline_shared.solve.passes import eased, solve_lazily
from tieline_shared.solve.program import Program
from tieline_shared.tolerances import MISMATCH_MW, NOISE_MW

# Above the rounding of a day's published schedule, and too little to move any unit visibly.
_EASE_MWH = 2e-4

Solve = Callable[[], object]


class Prices(NamedTuple):
    bus_yuan_per_mwh: Array
    congestion: list[Congestion]
    water_yuan_per_mwh: dict[str, Array]
    constraints: list[ConstraintPrice]
    constraint_cost_yuan_per_mwh: dict[str, Array]


def read_prices(market: MarketModel, program: Program, limits: Limits, user: Imposed) -> Prices:
    """The program must be solved, and afterwards it again holds the schedule."""

    def solve() -> float:
        return solve_lazily(program, limits.add_violated)

    period_h = market.problem.period_h
    with (
        _reserves_eased(market, program, solve),
        _water_eased(market, program, solve),
        user.eased(solve),
        _pricing_run(program, _pricing_costs(market, program, limits), solve),
    ):
        costs = user.costs().items()
        return Prices(
            _bus_prices(market, program, limits),
            limits.congestion(period_h),
            _water_values(market, program),
            user.prices(),
            {unit: yuan / period_h for (what, unit), yuan in costs if what == "mw"},
        )


def _bus_prices(market: MarketModel, program: Program, limits: Limits) -> Array:
    """The dual of the area's balance, plus what a MW at the bus costs through the limits."""
    problem, cost = market.problem, limits.marginal_cost()
    duals = program.row_dual[program.rows(["balance"])].reshape(-1, problem.periods)
    for area, dual in zip(problem.areas.values(), duals, strict=True):
        cost[list(area.buses)] += dual
    return cost / problem.period_h


def _water_values(market: MarketModel, program: Program) -> dict[str, Array]:
    duals = program.row_dual[program.rows(["water_balance"])].reshape(-1, market.problem.periods)
    return {w.user.plant.name: -dual for w, dual in zip(market.waters, duals, strict=True)}


def _reserves_eased(
    market: MarketModel, program: Program, solve: Solve
) -> AbstractContextManager[None]:
    """A reserve that is met exactly, as after buying what was missing, carries no penalty."""
    if not market.problem.slack:
        return nullcontext()
    rows = program.rows(["up_reserve", "down_reserve"])
    return eased(program, rows, program.row_lower[rows] - MISMATCH_MW, np.inf, solve)


def _water_eased(
    market: MarketModel, program: Program, solve: Solve
) -> AbstractContextManager[None]:
    """Water that is just enough is worth what more would save, not what less would cost."""
    first_rows = program.rows(["water_balance"])[:: market.problem.periods]
    more_mwh = program.row_lower[first_rows] + _EASE_MWH
    return eased(program, first_rows, more_mwh, more_mwh, solve)


def _pricing_costs(market: MarketModel, program: Program, limits: Limits) -> dict[int, float]:
    """By column of slack that is in use: its cost in the pricing run, where that is lower."""
    problem = market.problem
    prices = problem.slack.pricing if problem.slack else PricingPenalties()
    groups = [(limits.slack, prices.overload_yuan_per_mwh)]
    for each in market.slack:
        is_reserve = each.what in ("up-reserve", "down-reserve")
        price = (
            prices.reserve_shortfall_yuan_per_mwh if is_reserve else prices.shortage_yuan_per_mwh
        )
        if price is not None:
            columns = program.columns(each.mw)
            groups.append((columns[program.x[columns] > NOISE_MW].tolist(), price))
    return {
        column: price * problem.period_h
        for columns, price in groups
        if price is not None
        for column in columns
        if program.x[column] > NOISE_MW and price * problem.period_h < program.cost[column]
    }


@contextmanager
def _pricing_run(program: Program, costs: dict[int, float], solve: Solve) -> Iterator[None]:
    """Slack has these costs, but may grow by only a trace, so the schedule stays as it is.

    A price then shows the lower penalty, or the dearest offer in use if that is higher.
    """
    if not costs:
        yield
        return
    columns = list(costs)
    scheduling_cost, most_mw = program.cost[columns], program.upper[columns]
    program.set_costs(columns, list(costs.values()))
    program.set_bounds(columns, 0, np.minimum(program.x[columns] + MISMATCH_MW, most_mw))
    solve()
    yield
    program.set_costs(columns, scheduling_cost)
    program.set_bounds(columns, 0, most_mw)
    solve()
