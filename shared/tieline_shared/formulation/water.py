"""A daily limit on a plant's energy. It is called water here, whatever the fuel."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from pyomo.core import ConcreteModel

from tieline_shared.array_types import Array
from tieline_shared.formulation import status
from tieline_shared.formulation.problem import Water
from tieline_shared.formulation.variables import PlantVariables
from tieline_shared.market.water import RESERVE_H
from tieline_shared.solve.arrays.families import Each, Relation
from tieline_shared.solve.arrays.series import Series, Term, add_given, add_series, numbers
from tieline_shared.solve.program import Program

# Above the rounding of a day's published schedule, and too little to move any unit visibly.
_EASE_MWH = 2e-4


@dataclass(frozen=True)
class WaterVariables:
    water: Water
    user: PlantVariables
    left_mwh: Series
    """At the end of each period."""
    unbacked_mw: Series
    """By period: spare capacity that is no reserve, for lack of water."""
    missed_mwh: Series
    """For each of the water's later uses."""
    opening_mwh: Series
    """Given."""
    wanted_mwh: Series
    """Given: by all the later uses together."""


def add_water(
    model: ConcreteModel, user: PlantVariables, water: Water, period_h: float
) -> WaterVariables:
    # What its state forces always fits, so that the clearing has an answer. The audit reports it.
    opening_mwh = max(water.mwh, float(status.least_mw(user.plant).sum()) * period_h)
    each_period = np.full(len(user.mw), np.inf)
    return WaterVariables(
        water,
        user,
        add_series(model, "water_left_mwh", 0, each_period),
        add_series(model, "unbacked_mw", 0, each_period),
        add_series(model, "missed_water_mwh", 0, [mwh for _, mwh in water.later_uses]),
        add_given(model, [opening_mwh]),
        add_given(model, [sum(mwh for _, mwh in water.later_uses)]),
    )


def water_balance(w: WaterVariables, period_h: float) -> Iterator[Relation]:
    """Output uses the water up. Each row's dual is minus the water's value in that period."""
    periods = w.user.periods
    for t, before in (
        (periods[:1], w.opening_mwh.total()),
        (periods[1:], w.left_mwh[periods[:-1]]),
    ):
        yield Each(t, period_h * w.user.mw[t] + w.left_mwh[t] - before == 0)


def backed_reserve(w: WaterVariables) -> Iterator[Relation]:
    """Spare capacity is reserve only as far as the water that is left could sustain it."""
    v, t = w.user, w.user.periods
    spare_mw = numbers(v.plant.max_mw) * v.on[t] - v.mw[t]
    yield Each(t, spare_mw - w.left_mwh[t] / RESERVE_H - w.unbacked_mw[t] <= 0)


def later_uses(w: WaterVariables) -> Iterator[Relation]:
    """A use after the last period gets its water, or is missed at a cost."""
    if w.missed_mwh:
        last = w.user.periods[-1:]
        yield Each(last, w.left_mwh[last] + w.missed_mwh.total() - w.wanted_mwh.total() >= 0)


def water_values(
    program: Program, waters: Sequence[WaterVariables], periods: int
) -> dict[str, Array]:
    duals = program.row_dual[program.rows([program.model.water_balance])]
    by_plant = zip(waters, duals.reshape(-1, periods), strict=True)
    return {w.user.plant.name: -dual for w, dual in by_plant}


@contextmanager
def eased(program: Program, periods: int, solve: Callable[[], object]) -> Iterator[None]:
    """Water that is just enough is worth what more would save, not what less would cost."""
    rows = program.rows([program.model.water_balance])[::periods]
    if not program.row_dual[rows].any():
        yield
        return
    opening_mwh = program.row_lower[rows]
    program.set_row_bounds(rows, opening_mwh + _EASE_MWH, opening_mwh + _EASE_MWH)
    solve()
    yield
    program.set_row_bounds(rows, opening_mwh, opening_mwh)
    solve()


def water_cost(w: WaterVariables) -> Iterator[Term]:
    yield w.missed_mwh.total([value for value, _ in w.water.later_uses])
