"""The energy that crossed each border, from a power flow of the final dispatch."""

from collections import defaultdict
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tieline.results import outcome
from tieline.results.batch import Batch
from tieline.results.economics.final_day import FinalDay, final_day
from tieline_shared.array_types import Array
from tieline_shared.grid.injections import fixed_injection_mw, lines_out, market_injection_mw
from tieline_shared.grid.topology import Grid
from tieline_shared.market.schedules import net_discharge_mw


class Route(NamedTuple):
    sender: str
    receiver: str
    kind: str
    """`ac` for all the tie-lines of one border, or `dc` for its DC links."""


# Tables and totals ask for the same batch in turn.
@lru_cache(maxsize=1)
def border_flows_mwh(batch: Batch) -> dict[Route, float]:
    """Each direction has its own sum. DC energy counts where it lands."""
    final = final_day(batch)
    if final is None or not final.whole:
        return {}
    try:
        flows_mw = _ac_mw(batch, final) | _dc_mw(final)
    except (KeyError, IndexError, ValueError):
        # An altered message can leave a day that no power flow fits. The audit reports that.
        return {}
    energy_mwh = {route: float(mw.sum()) * batch.system.period_h for route, mw in flows_mw.items()}
    return {route: round(mwh, 3) for route, mwh in sorted(energy_mwh.items()) if round(mwh, 3)}


def _ac_mw(batch: Batch, final: FinalDay) -> dict[Route, Array]:
    day, grid = final.day, Grid(batch.system.network)
    injection_mw = fixed_injection_mw(day, grid)
    injection_mw += market_injection_mw(day, grid, final.mw, net_discharge_mw(final.storages))
    for _, slack in outcome.final_shortfalls(batch):
        if sign := {"shortage": 1, "surplus": -1}.get(slack.what):
            injection_mw[grid.bus_index[slack.place], slack.period - 1] += sign * slack.mw
    home = {bus.name: bus.province for bus in grid.network.buses}
    net_mw: dict[tuple[str, str], Array] = defaultdict(lambda: np.zeros(batch.system.periods))
    line_mw = grid.flows(injection_mw, lines_out(day))
    for line, mw in zip(grid.network.lines, line_mw, strict=False):
        one, other = home[line.from_bus], home[line.to_bus]
        if one != other:
            net_mw[one, other] += mw
            net_mw[other, one] -= mw
    return {Route(*ends, "ac"): np.maximum(mw, 0) for ends, mw in net_mw.items()}


def _dc_mw(final: FinalDay) -> dict[Route, Array]:
    day, found = final.day, dict[Route, Array]()
    for link in (link for link in day.system.links if link.kind == "dc"):
        route = Route(link.from_node, link.to_node, "dc")
        landed_mw = day.curve(day.plan.link_mw, link.name) * day.in_service("link", link.name)
        found[route] = found.get(route, 0) + landed_mw
    return found
