"""A plant's variables."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from pyomo.core import Any as AnyIndex
from pyomo.core import Binary, ConcreteModel, ConstraintList, Reals, Var

from tieline_shared.commitment import status
from tieline_shared.commitment.problem import Mask, UnitModel

# An expression, a variable or a plain number.
Term = Any
# A constraint's expression.
Relation = Any

SQUARE_SEGMENTS = 8


def add_variables(
    model: ConcreteModel, name: str, bounds: Iterable[tuple[float, float]], domain: Any = Reals
) -> list[Any]:
    """One variable for each pair of bounds, appended to the model's component of that name."""
    if model.component(name) is None:
        model.add_component(name, Var(AnyIndex, dense=False, domain=domain))
    component, added = model.component(name), []
    for index, (lower, upper) in enumerate(bounds, len(component)):
        variable = component[index]
        variable.lower, variable.upper = lower, upper
        added.append(variable)
    return added


def add_constraints(model: ConcreteModel, name: str, relations: Iterable[Relation]) -> None:
    """Append them to the model's component of that name."""
    if model.component(name) is None:
        model.add_component(name, ConstraintList())
    rows = model.component(name)
    for relation in relations:
        rows.add(relation)


@dataclass
class PlantVariables:
    """Lists run by period. A settled plant has plain numbers for `on`, and no starts or stops."""

    plant: UnitModel
    on: list[Term] = field(default_factory=list)
    start: dict[int, Any] = field(default_factory=dict)
    """By each period in which it may change state."""
    stop: dict[int, Any] = field(default_factory=dict)
    mw: list[Any] = field(default_factory=list)
    segments: list[list[Any]] = field(default_factory=list)
    """By segment, then period. Empty for a settled plant with one price."""
    spinning: list[Any] = field(default_factory=list)

    @property
    def settled(self) -> bool:
        return not self.start

    @cached_property
    def ramp_down_mw(self) -> list[float]:
        return status.ramp_down_mw(self.plant)

    @cached_property
    def offers(self) -> list[tuple[float, float, float]]:
        """(price, bottom, width) of each segment. A square cost has several, priced later."""
        plant, segments = self.plant, list(self.plant.segments)
        if plant.square_cost_per_h:
            segments += [(segments[0][0], 0.0)] * (SQUARE_SEGMENTS - 1)
        bottoms = plant.min_mw + np.cumsum([0, *(width for _, width in segments)])
        return [(p, at, width) for (p, width), at in zip(segments, bottoms.tolist(), strict=False)]


def add_plant(model: ConcreteModel, plant: UnitModel, step: int) -> PlantVariables:
    v, least = PlantVariables(plant), status.least_on(plant)
    most = status.most_on(plant) if plant.optional else least
    if plant.spins or (least != most).any():
        _add_commitment(model, v, least, most, step)
        v.mw = add_variables(model, "mw", ((0, mw) for mw in (plant.max_mw * most).tolist()))
    else:
        v.on = least.astype(int).tolist()
        v.mw = add_variables(model, "mw", _settled_bounds(v, least))
    if not v.settled or len(v.offers) > 1:
        for _, bottom_mw, width_mw in v.offers:
            widths = (np.clip(plant.max_mw - bottom_mw, 0, width_mw) * most).tolist()
            v.segments.append(add_variables(model, "segment_mw", ((0, mw) for mw in widths)))
    if plant.spins:
        v.spinning = add_variables(model, "spinning_mw", [(0, np.inf)] * len(least))
    return v


def _add_commitment(
    model: ConcreteModel, v: PlantVariables, least: Mask, most: Mask, step: int
) -> None:
    """One `on` serves all the periods up to the next chance to change."""
    may_change = np.arange(len(least)) % step == 0
    may_change[1:] |= (least[1:] != least[:-1]) | (most[1:] != most[:-1])
    firsts = np.flatnonzero(may_change).tolist()
    on = add_variables(model, "on", ((int(least[t]), int(most[t])) for t in firsts), Binary)
    v.on = [on[i] for i in np.cumsum(may_change) - 1]
    events = [(0, int(t > 0 or v.plant.initial is not None)) for t in firsts]
    v.start = dict(zip(firsts, add_variables(model, "start", events, Binary), strict=True))
    v.stop = dict(zip(firsts, add_variables(model, "stop", events, Binary), strict=True))


def _settled_bounds(v: PlantVariables, on: Mask) -> Iterable[tuple[float, float]]:
    """With the commitment known, the limits on starts, stops and the first ramp are bounds."""
    plant = v.plant
    lower = np.full(len(on), float(plant.min_mw))
    if plant.floor_mw is not None:
        lower = np.maximum(lower, plant.floor_mw)
    upper = status.highest_mw(plant, on)
    if (before_mw := status.opening_mw(plant)) is not None:
        upper[0] = min(upper[0], max(before_mw + plant.ramp_up_mw, lower[0]))
        lower[0] = min(max(lower[0], before_mw - v.ramp_down_mw[0]), upper[0])
    return zip(np.where(on, lower, 0).tolist(), np.where(on, upper, 0).tolist(), strict=True)
