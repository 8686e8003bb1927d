"""Each area's balance and reserves."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from pyomo.core import quicksum

from tieline_shared.array_types import Positions
from tieline_shared.formulation.problem import Area
from tieline_shared.formulation.supply import Supply
from tieline_shared.formulation.variables import PlantVariables
from tieline_shared.solve.arrays.families import Each, Relation
from tieline_shared.solve.arrays.series import Series, Term, numbers

SlackKind = Literal["shortage", "surplus", "up-reserve", "down-reserve"]


@dataclass
class AreaVariables:
    """Series run by period."""

    name: str
    area: Area
    plants: list[PlantVariables]
    output_mw: Series
    """Of all its plants."""
    net_load_mw: Series
    """Given."""
    reserve_slack: dict[str, list[Series]] = field(default_factory=dict)
    """By direction, then by step of its price."""
    unbacked_mw: list[Series] = field(default_factory=list)
    """By plant with a limit on its energy: spare capacity that is no reserve."""

    @property
    def periods(self) -> Positions:
        return np.arange(len(self.output_mw))

    def short_mw(self, what: SlackKind, t: Positions) -> Term:
        return quicksum(mw[t] for mw in self.reserve_slack.get(what, ()))


def total_output(a: AreaVariables) -> Iterator[Relation]:
    t = a.periods
    yield Each(t, quicksum(v.mw[t] for v in a.plants) - a.output_mw[t] == 0)


def balance(a: AreaVariables, supply: Supply) -> Iterator[Relation]:
    """Plants, storage, trades and slack meet net load (PGLib-UC eq. 2; Hu et al., eq. 5)."""
    t = a.periods
    yield Each(t, a.output_mw[t] + supply.mw(a.name) == a.net_load_mw[t])


def up_reserve(a: AreaVariables) -> Iterator[Relation]:
    """Committed capacity covers output plus reserve (Hu et al., eq. 7)."""
    if a.area.up_reserve_mw is not None:
        t, needed_mw = a.periods, numbers(a.area.up_reserve_mw)
        committed_mw = quicksum(numbers(v.plant.max_mw) * v.on[t] for v in a.plants)
        committed_mw -= quicksum(mw[t] for mw in a.unbacked_mw)
        yield Each(t, committed_mw - a.output_mw[t] + a.short_mw("up-reserve", t) >= needed_mw)


def down_reserve(a: AreaVariables) -> Iterator[Relation]:
    """Output lies above the committed minimum by the reserve (Hu et al., eq. 8)."""
    if a.area.down_reserve_mw is not None:
        t, needed_mw = a.periods, numbers(a.area.down_reserve_mw)
        minimum_mw = quicksum(v.plant.min_mw * v.on[t] for v in a.plants)
        yield Each(t, a.output_mw[t] - minimum_mw + a.short_mw("down-reserve", t) >= needed_mw)


def spinning_reserve(a: AreaVariables, supply: Supply) -> Iterator[Relation]:
    """Where plants hold reserve within their ramps, it adds up to the need (PGLib-UC eq. 3)."""
    t, held = a.periods, [v.spinning for v in a.plants if v.spinning]
    if not held or a.area.up_reserve_mw is None:
        return
    if any(v.with_output for v in a.plants):
        available_mw = quicksum(v.available_mw(t) for v in a.plants)
        held_mw = available_mw + supply.mw(a.name) - a.net_load_mw[t]
    else:
        held_mw = quicksum(mw[t] for mw in held)
    yield Each(t, held_mw + a.short_mw("up-reserve", t) >= numbers(a.area.up_reserve_mw))


AREA_CONSTRAINTS = (total_output, up_reserve, down_reserve)
