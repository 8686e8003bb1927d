"""What a province assumes of the others, whose flows cross its lines."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from tieline_shared.array_types import Array
from tieline_shared.bus.inputs import Inputs
from tieline_shared.clearing.from_day import problem_of
from tieline_shared.clearing.midnight import Midnight, checked_schedules
from tieline_shared.formulation.problem import CommitmentProblem
from tieline_shared.grid.injections import load_shares, market_injection_mw, tie_import_mw
from tieline_shared.grid.topology import Grid
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.market.schedules import net_discharge_mw
from tieline_shared.schema.regional import D2Result
from tieline_shared.tolerances import ROUND_OFF_MW


@dataclass(frozen=True)
class Estimate:
    """The best published output of units, and net discharge of storage."""

    unit_mw: Mapping[str, ArrayLike] = field(default_factory=dict)
    storage_mw: Mapping[str, ArrayLike] = field(default_factory=dict)

    @classmethod
    def published(cls, inputs: Inputs) -> "Estimate":
        """Each province's latest schedule with its redispatch, or else the D-2 schedule."""
        d2 = inputs.latest(D2Result)
        units: dict[str, ArrayLike] = {n: unit.mw for n, unit in d2.units.items()} if d2 else {}
        storages: dict[str, ArrayLike] = dict(d2.storage_mw) if d2 else {}
        for schedule, moved_mw in checked_schedules(inputs):
            units |= {n: np.add(u.mw, moved_mw.get(n, 0)) for n, u in schedule.units.items()}
            storages |= net_discharge_mw(schedule.storages)
        return cls(units, storages)


def province_problem(
    day: OperatingDay, grid: Grid, province: str, midnight: Midnight, others: Estimate
) -> CommitmentProblem:
    """The province's own problem, with every other province held at its tie-line plan."""
    problem = problem_of(day, grid, midnight, province)
    inside = grid.inside(province)
    market_mw = market_injection_mw(day, grid, _unit_output(day, others), others.storage_mw)
    fixed_mw = problem.fixed_mw + market_mw * ~inside[:, None]
    for topology, periods in grid.spans(problem.lines_out):
        joined = np.isin(topology.island, topology.island[inside])
        fixed_mw[np.ix_(np.flatnonzero(~joined), np.array(periods))] = 0
        for other in sorted(p.name for p in day.system.provinces if p.name != province):
            buses = joined & grid.inside(other)
            weights = np.abs(load_shares(grid, other))
            _spread(fixed_mw, buses, weights, periods, -tie_import_mw(day, other))
        # A province that is cut off leaves its share of the plan to those that are not.
        _spread(
            fixed_mw, joined & ~inside, np.ones(len(inside)), periods, tie_import_mw(day, province)
        )
    return replace(problem, fixed_mw=fixed_mw)


def _unit_output(day: OperatingDay, others: Estimate) -> dict[str, Array]:
    """With nothing published, a province's net load is spread over its units by capability."""
    output_mw = {}
    for province in day.system.provinces:
        max_mw = {unit.name: day.max_mw(unit) for unit in day.market_units(province.name)}
        share = day.net_load_mw(province.name) / np.maximum(sum(max_mw.values()), ROUND_OFF_MW)
        for name, mw in max_mw.items():
            output_mw[name] = np.clip(others.unit_mw.get(name, share * mw), 0, mw)
    return output_mw


def _spread(
    injection_mw: Array, buses: np.ndarray, weights: Array, periods: list[int], total_mw: Array
) -> None:
    """Move the buses' injections, by weight, until they add up to the total."""
    if buses.any():
        at = np.ix_(np.flatnonzero(buses), np.array(periods))
        shares = weights[buses] if weights[buses].any() else np.ones(buses.sum())
        missing_mw = total_mw[periods] - injection_mw[at].sum(axis=0)
        injection_mw[at] += np.outer(shares / shares.sum(), missing_mw)
