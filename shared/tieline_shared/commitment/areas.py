"""Each area's balance and reserves."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

from pyomo.core import quicksum

from tieline_shared.commitment.problem import Area
from tieline_shared.commitment.variables import PlantVariables, Relation, Term
from tieline_shared.grid.topology import Array

SlackKind = Literal["shortage", "surplus", "up-reserve", "down-reserve"]


@dataclass
class AreaVariables:
    """Lists run by period."""

    name: str
    area: Area
    plants: list[PlantVariables]
    output_mw: list[Any]
    """Of all its plants."""
    other_supply: list[list[Term]]
    reserve_slack: dict[str, list[list[Any]]] = field(default_factory=dict)
    """By direction, then by step of its price."""
    unbacked_mw: list[list[Any]] = field(default_factory=list)
    """By plant with a limit on its energy: spare capacity that is no reserve."""

    def short_mw(self, what: SlackKind, t: int) -> Term:
        return quicksum(mw[t] for mw in self.reserve_slack.get(what, ()))


def total_output(a: AreaVariables) -> Iterator[Relation]:
    for t, output_mw in enumerate(a.output_mw):
        yield quicksum(v.mw[t] for v in a.plants) - output_mw == 0


def balance(a: AreaVariables, fixed_mw: Array) -> Iterator[Relation]:
    """Plants, storage, trades and slack meet net load (PGLib-UC eq. 2; Hu et al., eq. 5)."""
    net_load_mw = -fixed_mw[list(a.area.buses)].sum(axis=0) - a.area.import_mw
    for t, mw in enumerate(net_load_mw.tolist()):
        yield quicksum([a.output_mw[t], *a.other_supply[t]]) == mw


def up_reserve(a: AreaVariables) -> Iterator[Relation]:
    """Committed capacity covers output plus reserve (Hu et al., eq. 7)."""
    if a.area.up_reserve_mw is not None:
        for t, needed_mw in enumerate(a.area.up_reserve_mw.tolist()):
            committed_mw = quicksum(float(v.plant.max_mw[t]) * v.on[t] for v in a.plants)
            committed_mw -= quicksum(mw[t] for mw in a.unbacked_mw)
            yield committed_mw - a.output_mw[t] + a.short_mw("up-reserve", t) >= needed_mw


def down_reserve(a: AreaVariables) -> Iterator[Relation]:
    """Output lies above the committed minimum by the reserve (Hu et al., eq. 8)."""
    if a.area.down_reserve_mw is not None:
        for t, needed_mw in enumerate(a.area.down_reserve_mw.tolist()):
            minimum_mw = quicksum(v.plant.min_mw * v.on[t] for v in a.plants)
            yield a.output_mw[t] - minimum_mw + a.short_mw("down-reserve", t) >= needed_mw


def spinning_reserve(a: AreaVariables) -> Iterator[Relation]:
    """Where plants hold reserve within their ramps, it adds up to the need (PGLib-UC eq. 3)."""
    holders = [v for v in a.plants if v.spinning]
    if holders and a.area.up_reserve_mw is not None:
        for t, needed_mw in enumerate(a.area.up_reserve_mw.tolist()):
            held_mw = quicksum(v.spinning[t] for v in holders)
            yield held_mw + a.short_mw("up-reserve", t) >= needed_mw


AREA_CONSTRAINTS = (total_output, up_reserve, down_reserve, spinning_reserve)
