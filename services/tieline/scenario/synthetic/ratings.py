"""Line ratings that always leave a feasible dispatch, though not always the cheapest one."""

import math
from itertools import product

import numpy as np

from tieline.scenario.synthetic.fleet import DC_SHARE, STORAGE_MW, Fleet
from tieline.scenario.synthetic.shapes import LOWEST_LOAD_SHARE
from tieline_shared.array_types import Array
from tieline_shared.grid.injections import load_shares
from tieline_shared.grid.topology import Grid
from tieline_shared.schema.network import Line, Network

# Load as a share of its peak, and the DC link's use. Every hour lies between these corners.
_CORNERS = list(product((LOWEST_LOAD_SHARE, 1.0), (0.0, 1.0)))
_LINES_FOR_EACH_TIGHT_ONE = 150


def rated_lines(network: Network, fleets: list[Fleet]) -> list[Line]:
    """Every line can carry the `_even` dispatch. A few in each province block the `_cheap` one."""
    grid = Grid(network)
    even_mw = _largest_flow_mw(grid, fleets, None)
    windless_mw, windy_mw = (_largest_flow_mw(grid, fleets, weather) for weather in (0.0, 0.6))
    typical_mw = np.maximum(windless_mw, windy_mw)
    limit_mw = 1.5 * np.maximum(even_mw, typical_mw) + 3 * STORAGE_MW
    # Room for trades between provinces, which flow through their neighbours too.
    limit_mw += 0.03 * max(each.peak_mw for each in fleets)
    safe_mw = 1.1 * even_mw + 50
    wanted_mw = np.minimum(windless_mw, windy_mw)
    for each in fleets:
        inside = [i for i, owner in enumerate(grid.owners) if owner == each.province]
        inside.sort(key=lambda i: safe_mw[i] - wanted_mw[i])
        for i in inside[: 1 + len(inside) // _LINES_FOR_EACH_TIGHT_ONE]:
            if wanted_mw[i] > safe_mw[i]:
                limit_mw[i] = (safe_mw[i] + wanted_mw[i]) / 2
    return [
        line.model_copy(update={"limit_mw": math.ceil(round(mw, 3) / 10) * 10})
        for line, mw in zip(network.lines, limit_mw.tolist(), strict=True)
    ]


def _largest_flow_mw(grid: Grid, fleets: list[Fleet], weather: float | None) -> Array:
    """By line, with each province in balance by itself."""
    injection_mw = np.zeros((len(grid.buses), len(_CORNERS)))
    for each, (corner, (load, dc)) in product(fleets, enumerate(_CORNERS)):
        load_mw, dc_mw = each.peak_mw * load, each.peak_mw * DC_SHARE * dc
        injection_mw[:, corner] -= load_shares(grid, each.province) * load_mw
        injection_mw[grid.bus_index[each.dc_bus], corner] += dc_mw
        net_mw = load_mw - dc_mw
        output = _even(each, net_mw) if weather is None else _cheap(each, net_mw, weather)
        for bus, mw in output:
            injection_mw[grid.bus_index[bus], corner] += mw
    return np.abs(grid.topology().flows(injection_mw)).max(axis=1)


def _even(each: Fleet, net_mw: float) -> list[tuple[str, float]]:
    """All thermal units at one share of their capacity, with wind and solar curtailed."""
    units = [plant.unit for plant in each.plants if not plant.unit.renewable]
    share = net_mw / sum(unit.max_mw for unit in units)
    return [(unit.bus, unit.max_mw * share) for unit in units]


def _cheap(each: Fleet, net_mw: float, weather: float) -> list[tuple[str, float]]:
    output = []
    for plant in sorted(each.plants, key=lambda plant: plant.cost_yuan_per_mwh):
        mw = min(plant.unit.max_mw * (weather if plant.unit.renewable else 1), net_mw)
        output.append((plant.unit.bus, mw))
        net_mw -= mw
    return output
