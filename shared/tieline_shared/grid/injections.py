"""What a day puts into the network. Arrays run by bus, then period."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from tieline_shared.array_types import Array
from tieline_shared.grid.topology import Grid, Outages
from tieline_shared.market.operating_day import OperatingDay


def lines_out(day: OperatingDay) -> list[Outages]:
    outages = [outage for outage in day.conditions.outages if outage.element == "line"]
    return [
        frozenset(o.name for o in outages if o.first_period <= period <= o.last_period)
        for period in range(1, day.system.periods + 1)
    ]


def load_shares(grid: Grid, province: str) -> Array:
    """By bus; zero outside the province."""
    return np.array([bus.load_share for bus in grid.network.buses]) * grid.inside(province)


def fixed_injection_mw(day: OperatingDay, grid: Grid) -> Array:
    """Load, trade losses, DC links, and fixed and region-dispatched units."""
    injection_mw = np.zeros((len(grid.buses), day.system.periods))
    for province in day.system.provinces:
        taken_mw = day.load_mw(province.name) + day.curve(day.plan.loss_mw, province.name)
        injection_mw -= np.outer(load_shares(grid, province.name), taken_mw)
    for bus, mw in day.dc_injection_mw().items():
        injection_mw[grid.bus_index[bus]] += mw
    for unit in day.system.units:
        if unit.dispatch != "market":
            injection_mw[grid.bus_index[unit.bus]] += day.scheduled_mw(unit)
    return injection_mw


def market_injection_mw(
    day: OperatingDay,
    grid: Grid,
    unit_mw: Mapping[str, ArrayLike],
    storage_mw: Mapping[str, ArrayLike],
) -> Array:
    """The named market units' output and storages' net discharge. Other units are left out."""
    injection_mw = np.zeros((len(grid.buses), day.system.periods))
    for unit in day.system.units:
        if unit.dispatch == "market" and unit.name in unit_mw:
            injection_mw[grid.bus_index[unit.bus]] += np.asarray(unit_mw[unit.name])
    for storage in day.system.storages:
        if storage.name in storage_mw:
            injection_mw[grid.bus_index[storage.bus]] += np.asarray(storage_mw[storage.name])
    return injection_mw


def tie_import_mw(day: OperatingDay, province: str) -> Array:
    """What crosses the province's tie-lines: a trade's loss is taken before it leaves."""
    return day.import_mw(province) + day.curve(day.plan.loss_mw, province)
