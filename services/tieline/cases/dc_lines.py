"""A case's DC lines, as MATPOWER's `toggle_dcline` dispatches them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tieline.files.matpower import case as mp
from tieline_shared.clearing.market import Market
from tieline_shared.grid.topology import Grid


@dataclass(frozen=True)
class DcLine:
    """It takes `min_mw` to `max_mw` at one bus, and gives that less its losses at the other."""

    from_bus: int
    to_bus: int
    min_mw: float
    max_mw: float
    fixed_loss_mw: float
    loss_rate: float


def dc_lines_of(case: mp.Case, grid: Grid) -> list[DcLine]:
    lines = []
    for row in case.dcline[case.dcline_in_service].tolist():
        ends = (grid.bus_index[mp.bus_name(row[end])] for end in (mp.F_BUS, mp.T_BUS))
        fixed_mw, rate = row[mp.LOSS0], row[mp.LOSS1]
        # A negative limit is on a flow backwards, and holds at the other end.
        limits = (row[mp.DC_PMIN], row[mp.DC_PMAX])
        min_mw, max_mw = (mw if mw >= 0 else (mw + fixed_mw) / (1 - rate) for mw in limits)
        lines.append(DcLine(next(ends), next(ends), min_mw, max_mw, fixed_mw, rate))
    return lines


def add_dc_lines(market: Market, lines: Sequence[DcLine]) -> None:
    """Their fixed losses must already be in the problem's loads."""
    for k, line in enumerate(lines, 1):
        most_mw = np.full(market.problem.periods, line.max_mw)
        taken_mw = market.model.variables("dc_line_mw", (k,), line.min_mw, most_mw)
        market.supply.inject(taken_mw, {line.from_bus: -1})
        market.supply.inject(taken_mw, {line.to_bus: 1 - line.loss_rate})


def joined_islands(island: NDArray[np.int_], lines: Sequence[DcLine]) -> NDArray[np.int_]:
    """By bus: its island, where those that a DC line joins count as one."""
    for line in lines:
        island = np.where(island == island[line.to_bus], island[line.from_bus], island)
    return island
