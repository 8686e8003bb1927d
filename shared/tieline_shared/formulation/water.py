"""A daily limit on a plant's energy. It is called water here, whatever the fuel."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tieline_shared.formulation import status
from tieline_shared.formulation.problem import Water
from tieline_shared.formulation.variables import PlantVariables
from tieline_shared.market.water import RESERVE_H
from tieline_shared.solve.arrays.linear import Each, Equation, Linear
from tieline_shared.solve.arrays.model import ArrayModel, Series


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
    model: ArrayModel, user: PlantVariables, water: Water, period_h: float
) -> WaterVariables:
    # It gets at least the water that its state forces it to use, so that the clearing has an
    # answer. The audit reports any excess.
    opening_mwh = max(water.mwh, float(status.least_mw(user.plant).sum()) * period_h)
    key, each_period = (user.plant.name,), np.full(len(user.mw), np.inf)
    later_mwh = [mwh for _, mwh in water.later_uses]
    return WaterVariables(
        water,
        user,
        model.variables("water_left_mwh", key, 0, each_period),
        model.variables("unbacked_mw", key, 0, each_period),
        model.variables("missed_water_mwh", key, 0, later_mwh, range(1, len(later_mwh) + 1)),
        model.given([opening_mwh]),
        model.given([sum(later_mwh)]),
    )


def water_balance(w: WaterVariables, period_h: float) -> Iterator[Equation]:
    """Output uses the water up. Each row's dual is minus the water's value in that period."""
    periods = w.user.periods
    for t, before in (
        (periods[:1], w.opening_mwh.total()),
        (periods[1:], w.left_mwh[periods[:-1]]),
    ):
        yield Each(t, period_h * w.user.mw[t] + w.left_mwh[t] - before == 0)


def backed_reserve(w: WaterVariables) -> Iterator[Equation]:
    """Spare capacity is reserve only as far as the water that is left could sustain it."""
    v, t = w.user, w.user.periods
    spare_mw = v.plant.max_mw * v.on[t] - v.mw[t]
    yield Each(t, spare_mw - w.left_mwh[t] / RESERVE_H - w.unbacked_mw[t] <= 0)


def later_uses(w: WaterVariables) -> Iterator[Equation]:
    """A use after the last period gets its water, or is missed at a cost."""
    if w.missed_mwh:
        last = w.user.periods[-1:]
        yield Each(last, w.left_mwh[last] + w.missed_mwh.total() - w.wanted_mwh.total() >= 0)


def missed_water_cost(w: WaterVariables) -> Linear:
    return w.missed_mwh.total([value for value, _ in w.water.later_uses])
