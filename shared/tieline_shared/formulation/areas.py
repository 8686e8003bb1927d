"""Each area's balance and reserves."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from tieline_shared.array_types import Positions
from tieline_shared.formulation.problem import Area
from tieline_shared.formulation.supply import Supply
from tieline_shared.formulation.variables import PlantVariables
from tieline_shared.solve.arrays.linear import Each, Equation, Linear, add_up
from tieline_shared.solve.arrays.model import Series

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

    def short_mw(self, what: SlackKind, t: Positions) -> Linear:
        return add_up((mw[t] for mw in self.reserve_slack.get(what, ())), len(t))


def total_output(a: AreaVariables) -> Iterator[Equation]:
    """An area's output is that of its plants."""
    t = a.periods
    yield Each(t, add_up((v.mw[t] for v in a.plants), len(t)) - a.output_mw[t] == 0)


def balance(a: AreaVariables, supply: Supply) -> Iterator[Equation]:
    """Plants, storage, trades and slack meet net load (PGLib-UC eq. 2; Hu et al., eq. 5)."""
    t = a.periods
    yield Each(t, a.output_mw[t] + supply.mw(a.name) == a.net_load_mw[t])


def up_reserve(a: AreaVariables) -> Iterator[Equation]:
    """Committed capacity covers output plus reserve (Hu et al., eq. 7)."""
    if a.area.up_reserve_mw is not None:
        t, needed_mw = a.periods, a.area.up_reserve_mw
        committed_mw = add_up((v.plant.max_mw * v.on[t] for v in a.plants), len(t))
        committed_mw -= add_up((mw[t] for mw in a.unbacked_mw), len(t))
        yield Each(t, committed_mw - a.output_mw[t] + a.short_mw("up-reserve", t) >= needed_mw)


def down_reserve(a: AreaVariables) -> Iterator[Equation]:
    """Output lies above the committed minimum by the reserve (Hu et al., eq. 8)."""
    if a.area.down_reserve_mw is not None:
        t, needed_mw = a.periods, a.area.down_reserve_mw
        minimum_mw = add_up((v.plant.min_mw * v.on[t] for v in a.plants), len(t))
        yield Each(t, a.output_mw[t] - minimum_mw + a.short_mw("down-reserve", t) >= needed_mw)


def spinning_reserve(a: AreaVariables, supply: Supply) -> Iterator[Equation]:
    """Where plants hold reserve within their ramps, it adds up to the need (PGLib-UC eq. 3)."""
    t, held = a.periods, [v.spinning for v in a.plants if v.spinning]
    if not held or a.area.up_reserve_mw is None:
        return
    if any(v.with_output for v in a.plants):
        available_mw = add_up((v.available_mw(t) for v in a.plants), len(t))
        held_mw = available_mw + supply.mw(a.name) - a.net_load_mw[t]
    else:
        held_mw = add_up((mw[t] for mw in held), len(t))
    yield Each(t, held_mw + a.short_mw("up-reserve", t) >= a.area.up_reserve_mw)
