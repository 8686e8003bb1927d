"""A plant's variables."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate

import numpy as np

from tieline_shared.array_types import Array, Mask, Positions
from tieline_shared.formulation import status
from tieline_shared.formulation.problem import UnitModel
from tieline_shared.solve.arrays.linear import Linear
from tieline_shared.solve.arrays.model import ArrayModel, Series

SQUARE_SEGMENTS = 8


@dataclass
class Switching:
    """A plant's decisions to be on, to start and to stop. Each holds for one step of periods."""

    firsts: Positions
    """By step: its first period."""
    step: Positions
    """By period."""
    on: Series
    start: Series
    stop: Series


@dataclass
class PlantVariables:
    """Series run by period. A settled plant has no choice: `on` is given, and it has no starts."""

    plant: UnitModel
    on: Series = field(init=False)
    mw: Series = field(init=False)
    switching: Switching | None = None
    segments: list[Series] = field(default_factory=list)
    """Empty for a settled plant with one price."""
    spinning: Series | None = None
    """In the form that the plant's `spins` names."""
    ramps_mw: tuple[Series, Series] | None = None
    """Given, from the second period: the least and most change in output. None if it is free."""
    starts_yuan: Series | None = None
    """Given: what a settled plant's starts cost."""

    @property
    def settled(self) -> bool:
        return self.switching is None

    @property
    def with_output(self) -> bool:
        return self.plant.spins == "with-output"

    def available_mw(self, t: Positions) -> Linear:
        """Output plus spinning reserve."""
        if self.spinning is None:
            return self.mw[t]
        return self.spinning[t] if self.with_output else self.mw[t] + self.spinning[t]

    @cached_property
    def periods(self) -> Positions:
        return np.arange(len(self.plant.max_mw))

    @cached_property
    def ramp_down_mw(self) -> Array:
        return np.array(status.ramp_down_mw(self.plant))

    @cached_property
    def span_mw(self) -> float:
        """The most that its output could change while it is on."""
        return max(self.plant.max_mw.max(), status.opening_mw(self.plant) or 0) - self.plant.min_mw

    @cached_property
    def offers(self) -> list[tuple[float, float, float]]:
        """(price, bottom, width) of each segment. A square cost has several, priced later."""
        plant, segments = self.plant, list(self.plant.segments)
        if plant.square_cost_per_h:
            segments += [(segments[0][0], 0.0)] * (SQUARE_SEGMENTS - 1)
        bottoms = accumulate((width for _, width in segments), initial=0)
        return [(p, plant.min_mw + at, w) for (p, w), at in zip(segments, bottoms, strict=False)]


def add_plant(model: ArrayModel, plant: UnitModel, step: int) -> PlantVariables:
    v, least, key = PlantVariables(plant), status.least_on(plant), (plant.name,)
    most = status.most_on(plant) if plant.optional else least
    if plant.spins or (plant.optional and (least != most).any()):
        v.switching = _add_switching(model, plant, least, most, step)
        v.on = v.switching.on.take(v.switching.step)
        v.mw = model.variables("mw", key, 0, plant.max_mw * most)
    else:
        v.on = model.given(least)
        v.starts_yuan = model.given([status.cost_of_starts(plant, least)])
        v.mw = model.variables("mw", key, *_settled_bounds(v, least))
    if not v.settled or len(v.offers) > 1:
        _, bottom_mw, width_mw = np.array(v.offers).reshape(-1, 3).T[:, :, None]
        widths_mw = np.minimum(np.maximum(plant.max_mw - bottom_mw, 0), width_mw) * most
        v.segments = [
            model.variables("segment_mw", (*key, k), 0, mw) for k, mw in enumerate(widths_mw, 1)
        ]
    if min(plant.ramp_up_mw, plant.ramp_down_mw) < v.span_mw:
        v.ramps_mw = _add_ramps(model, v, least)
    if plant.spins:
        most_mw = plant.max_mw * most if v.with_output else np.full(len(least), np.inf)
        v.spinning = model.variables("spinning_mw", key, 0, most_mw)
    return v


def _add_switching(
    model: ArrayModel, plant: UnitModel, least: Mask, most: Mask, step: int
) -> Switching:
    """One `on` serves all the periods up to the next chance to change."""
    may_change = np.arange(len(least)) % step == 0
    may_change[1:] |= (least[1:] != least[:-1]) | (most[1:] != most[:-1])
    firsts = np.flatnonzero(may_change)
    possible = (firsts > 0) | (plant.initial is not None)
    key, numbers = (plant.name,), [model.periods[t] for t in firsts.tolist()]
    return Switching(
        firsts,
        np.cumsum(may_change) - 1,
        model.variables("on", key, least[firsts], most[firsts], numbers, integer=True),
        model.variables("start", key, 0, possible, numbers, integer=True),
        model.variables("stop", key, 0, possible, numbers, integer=True),
    )


def _add_ramps(model: ArrayModel, v: PlantVariables, on: Mask) -> tuple[Series, Series]:
    """The least and most change in output. They are infinite where it may start or stop."""
    s = v.switching
    steady = s.step[1:] == s.step[:-1] if s else on[1:] & on[:-1]
    return (
        model.given(np.where(steady, -v.ramp_down_mw[1:], -np.inf)),
        model.given(np.where(steady, v.plant.ramp_up_mw, np.inf)),
    )


def _settled_bounds(v: PlantVariables, on: Mask) -> tuple[Array, Array]:
    """With the commitment known, the limits on starts, stops and the first ramp are bounds."""
    plant = v.plant
    lower = np.full(len(on), float(plant.min_mw))
    if plant.floor_mw is not None:
        lower = np.maximum(lower, plant.floor_mw)
    upper = status.highest_mw(plant, on)
    if (before_mw := status.opening_mw(plant)) is not None:
        upper[0] = min(upper[0], max(before_mw + plant.ramp_up_mw, lower[0]))
        lower[0] = min(max(lower[0], before_mw - v.ramp_down_mw[0]), upper[0])
    return np.where(on, lower, 0.0), np.where(on, upper, 0.0)
