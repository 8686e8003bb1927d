"""Priced slack on balances and reserves."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from tieline_shared.array_types import Array, Positions
from tieline_shared.formulation.areas import AreaVariables, SlackKind
from tieline_shared.formulation.problem import CommitmentProblem
from tieline_shared.market.reserve_price import shortfall_steps
from tieline_shared.schema.schedules import Shortfall
from tieline_shared.schema.system import SolverSettings
from tieline_shared.solve.arrays.model import ArrayModel, Series
from tieline_shared.solve.program import Program
from tieline_shared.tolerances import NOISE_MW, clean


class Slack(NamedTuple):
    what: SlackKind
    area: str
    buses: Positions
    """Empty for a reserve, which is the whole area's."""
    mw: Series
    """By period, for one bus after another."""
    price_yuan_per_mwh: float


def add_reserve_slack(
    model: ArrayModel, a: AreaVariables, prices: SolverSettings
) -> Iterator[Slack]:
    needs: dict[SlackKind, Array | None] = {
        "up-reserve": a.area.up_reserve_mw,
        "down-reserve": a.area.down_reserve_mw,
    }
    for what, needed_mw in needs.items():
        if needed_mw is None:
            continue
        for step, (price, most_mw) in enumerate(shortfall_steps(prices, needed_mw), 1):
            mw = model.variables("reserve_shortfall_mw", (a.name, what, step), 0, most_mw)
            a.reserve_slack.setdefault(what, []).append(mw)
            yield Slack(what, a.name, np.zeros(0, dtype=int), mw, price)


def add_bus_slack(
    model: ArrayModel, problem: CommitmentProblem, a: AreaVariables, price: float
) -> Iterator[Slack]:
    """A bus may shed what it draws, and spill what it is forced to take.

    A planned exchange that no shedding or spilling could meet falls on the largest load.
    """
    buses = np.array(a.area.buses)
    drawn_mw, forced_mw = np.maximum(-problem.fixed_mw, 0), np.maximum(problem.fixed_mw, 0)
    largest = buses[int(drawn_mw[buses].sum(axis=1).argmax())]
    for v in a.plants:
        plant = v.plant
        drawn_mw[plant.bus] += np.maximum(-plant.max_mw, 0)
        if plant.min_mw > 0 or plant.floor_mw is not None or plant.ramp_down_mw < np.inf:
            forced_mw[plant.bus] += np.maximum(plant.max_mw, 0)
    for store in problem.stores:
        if store.planned_mw is not None:
            drawn_mw[store.bus] += np.maximum(-store.planned_mw, 0)
            forced_mw[store.bus] += np.maximum(store.planned_mw, 0)
    drawn_mw[largest] += np.maximum(-a.area.import_mw, 0)
    forced_mw[largest] += np.maximum(a.area.import_mw, 0)
    limits: dict[SlackKind, Array] = {"shortage": drawn_mw, "surplus": forced_mw}
    for what, most_mw in limits.items():
        if len(at := buses[most_mw[buses].any(axis=1)]):
            names = [problem.grid.buses[bus] for bus in at.tolist()]
            mw = model.variables(f"{what}_mw", (), 0, most_mw[at].ravel(), names, model.periods)
            yield Slack(what, a.name, at, mw, price)


def shortfalls(
    program: Program, slack: Sequence[Slack], problem: CommitmentProblem
) -> Iterator[Shortfall]:
    """The steps of a graded reserve price are one shortfall."""
    used_mw: dict[tuple[SlackKind, str], Any] = defaultdict(float)
    for each in slack:
        used_mw[each.what, each.area] += program.x[program.columns(each.mw)]
    buses = {(each.what, each.area): each.buses for each in slack}
    for (what, area), mw in used_mw.items():
        for i in np.flatnonzero(mw > NOISE_MW).tolist():
            at, (curve, t) = buses[what, area], divmod(i, problem.periods)
            place = problem.grid.buses[at[curve]] if len(at) else area
            yield Shortfall(what=what, province=area, place=place, period=t + 1, mw=clean(mw[i]))
