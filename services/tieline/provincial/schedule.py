"""A clearing's result as the schedule that a province publishes."""

from collections.abc import Mapping

import numpy as np

from tieline_shared.array_types import Array
from tieline_shared.clearing.from_day import unit_schedule
from tieline_shared.clearing.market import ClearedSchedule
from tieline_shared.clearing.midnight import Midnight, end_state
from tieline_shared.grid.injections import lines_out, load_shares
from tieline_shared.grid.topology import Grid
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.market.water import unbacked_mw
from tieline_shared.schema.base import Curve
from tieline_shared.schema.schedules import Schedule, UnitSchedule
from tieline_shared.tolerances import NOISE_MW, clean, curves_of


def schedule_of(
    day: OperatingDay, grid: Grid, province: str, midnight: Midnight, cleared: ClearedSchedule
) -> Schedule:
    rules, zero = day.system.province(province), np.zeros(day.system.periods)
    units = sorted(day.system.units_of(province), key=lambda unit: unit.name)
    schedules = {unit.name: unit_schedule(day, cleared, unit) for unit in units}
    green = [unit for unit in units if unit.renewable and unit.dispatch == "market"]
    curtailed_mw = sum((day.max_mw(unit) - cleared.mw[unit.name] for unit in green), zero)
    spare_up_mw, spare_down_mw = _spare_mw(day, province, cleared)
    price = np.clip(
        cleared.price_yuan_per_mwh, rules.price_floor_yuan_per_mwh, rules.price_cap_yuan_per_mwh
    )
    energy_price = load_shares(grid, province) @ price
    buses = np.flatnonzero(grid.inside(province)).tolist()
    return Schedule(
        province=province,
        units=schedules,
        storages=cleared.storages,
        load_mw=day.load_mw(province).tolist(),
        import_mw=clean(day.import_mw(province)),
        dc_import_mw=clean(day.dc_import_mw(province)),
        tie_flow_mw=_tie_flows(day, grid, buses, cleared),
        curtailed_mw=clean(np.maximum(curtailed_mw, 0)),
        spare_up_mw=clean(spare_up_mw),
        spare_down_mw=clean(spare_down_mw),
        price_yuan_per_mwh={grid.buses[i]: clean(price[i]) for i in buses},
        energy_price_yuan_per_mwh=clean(energy_price),
        uniform_price_yuan_per_mwh=clean(_uniform_price(day, grid, schedules, price, energy_price)),
        shortfalls=cleared.shortfalls,
        congestion=cleared.congestion,
        end_state={u.name: end_state(midnight.unit(u), schedules[u.name]) for u in units},
        solve=cleared.solve,
        water_value_yuan_per_mwh={
            name: clean(value) for name, value in cleared.water_value_yuan_per_mwh.items()
        },
        constraints=cleared.constraints,
        constraint_cost_yuan_per_mwh=curves_of(cleared.constraint_cost_yuan_per_mwh),
    )


def _spare_mw(day: OperatingDay, province: str, cleared: ClearedSchedule) -> tuple[Array, Array]:
    needed_mw = day.net_load_mw(province)
    for storage in cleared.storages.values():
        needed_mw = needed_mw + storage.charge_mw - storage.discharge_mw
    up_mw = -needed_mw - day.up_reserve_mw(province)
    down_mw = needed_mw - day.down_reserve_mw(province)
    for name, on in cleared.on.items():
        unit = day.system.unit_by_name[name]
        max_mw = day.max_mw(unit) * on
        up_mw += max_mw - unbacked_mw(unit, max_mw, cleared.mw[name])
        down_mw -= 0 if unit.renewable else unit.min_mw * on
    return up_mw, down_mw


def _uniform_price(
    day: OperatingDay, grid: Grid, units: Mapping[str, UnitSchedule], price: Array, otherwise: Array
) -> Array:
    """The generation-weighted mean, where anything generates."""
    mw = np.array([unit.mw for unit in units.values()]).reshape(len(units), len(otherwise))
    buses = [grid.bus_index[day.system.unit_by_name[name].bus] for name in units]
    paid, total_mw = (mw * price[buses]).sum(axis=0), mw.sum(axis=0)
    return np.divide(paid, total_mw, out=otherwise.copy(), where=total_mw > NOISE_MW)


def _tie_flows(
    day: OperatingDay, grid: Grid, buses: list[int], cleared: ClearedSchedule
) -> dict[str, Curve]:
    flow_mw = grid.flows(cleared.injection_mw, lines_out(day))
    ties = np.flatnonzero(np.isin(grid.ends, buses).sum(axis=1) == 1)
    return {grid.elements[line]: clean(flow_mw[line]) for line in ties}
