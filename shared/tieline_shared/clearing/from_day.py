"""An operating day as a problem to clear, and the result as the units' schedules."""

from collections.abc import Collection
from math import ceil, inf

import numpy as np

from tieline_shared.clearing.market import ClearedSchedule
from tieline_shared.clearing.midnight import Midnight
from tieline_shared.formulation.problem import (
    Area,
    CommitmentProblem,
    State,
    Store,
    UnitModel,
    Water,
)
from tieline_shared.grid.injections import fixed_injection_mw, lines_out, tie_import_mw
from tieline_shared.grid.security import Security
from tieline_shared.grid.topology import Grid
from tieline_shared.market.merit_order import offer_segments
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.schema.assets import Unit, UnitState
from tieline_shared.schema.schedules import UnitSchedule
from tieline_shared.tolerances import LAST_DIGIT, ROUND_OFF_MW, clean


def problem_of(
    day: OperatingDay, grid: Grid, midnight: Midnight, province: str | None = None
) -> CommitmentProblem:
    """One province, watching its own lines, or else the whole region.

    For one province, the caller adds the other provinces' market output to `fixed_mw`.
    Everything is in the order of its name, so that the order of a file decides nothing.
    """
    system = day.system
    names = sorted(p.name for p in system.provinces if province in (None, p.name))
    units = sorted((u for u in system.units if u.province in names), key=lambda u: u.name)
    secure = [name for name in names if system.province(name).n_minus_1]
    return CommitmentProblem(
        period_h=system.period_h,
        plants=[plant_of(day, grid, u, midnight.unit(u)) for u in units if u.dispatch == "market"],
        areas={name: _area(day, grid, name) for name in names},
        grid=grid,
        fixed_mw=fixed_injection_mw(day, grid),
        lines_out=lines_out(day),
        security=Security.of(grid, province, secure),
        stores=_stores(day, grid, midnight, names),
        slack=system.solver,
        step=max(round(system.solver.commitment_step_h / system.period_h), 1),
    )


def plant_of(day: OperatingDay, grid: Grid, unit: Unit, state: UnitState | None) -> UnitModel:
    """A unit that cannot give its minimum counts as out."""
    bus, max_mw, period_h = grid.bus_index[unit.bus], day.max_mw(unit), day.system.period_h
    always = np.ones(len(max_mw), dtype=bool)
    water = None if unit.daily_energy_mwh is None else Water(unit.daily_energy_mwh)
    if unit.renewable:
        segments = _above(day, unit, 0)[1]
        return UnitModel(unit.name, bus, 0, max_mw, segments, always, ~always, water=water)
    offer = day.offers.get(unit.name)
    start_cost, no_load = (offer.start_cost_yuan, offer.no_load_yuan_per_h) if offer else (0, 0)
    minimum_cost, segments = _above(day, unit, unit.min_mw)
    ramp_mw = inf if unit.ramp_mw_per_h is None else unit.ramp_mw_per_h * period_h
    out = ~day.in_service("unit", unit.name) | (max_mw < unit.min_mw)
    # A unit with no minimum output and no fixed costs may as well be always on.
    stays_on = unit.must_run or not (unit.min_mw or start_cost or no_load)
    return UnitModel(
        name=unit.name,
        bus=bus,
        min_mw=unit.min_mw,
        max_mw=np.where(out, 0, max_mw),
        segments=segments,
        must_run=always & stays_on,
        out=out,
        optional=not stays_on,
        running_cost_per_h=no_load + minimum_cost,
        start_costs=((0, start_cost),),
        ramp_up_mw=ramp_mw,
        ramp_down_mw=ramp_mw,
        start_mw=max(unit.min_mw, ramp_mw),
        stop_mw=max(unit.min_mw, ramp_mw),
        min_up=_periods(unit.min_up_h, period_h),
        min_down=_periods(unit.min_down_h, period_h),
        initial=_state(unit, state, period_h) if state else None,
        water=water,
    )


def _above(day: OperatingDay, unit: Unit, min_mw: float) -> tuple[float, list[tuple[float, float]]]:
    """The hourly cost of the offer up to `min_mw`, and its segments above, one to a price."""
    cost, left_mw = 0.0, min_mw
    widths: dict[float, float] = {}
    for price, width_mw in offer_segments(day, unit):
        below_mw = min(width_mw, left_mw)
        cost, left_mw = cost + price * below_mw, left_mw - below_mw
        if width_mw - below_mw > ROUND_OFF_MW:
            widths[price] = widths.get(price, 0) + width_mw - below_mw
    return cost, list(widths.items())


def _periods(hours: float, period_h: float) -> int:
    return max(ceil(hours / period_h - LAST_DIGIT), 1)


def _state(unit: Unit, state: UnitState, period_h: float) -> State:
    """Its time in the state is found from the minimum time that is left, rounded up."""
    least_h = unit.min_up_h if state.on else unit.min_down_h
    owed = ceil((least_h - state.hours) / period_h - LAST_DIGIT)
    periods = _periods(least_h, period_h) - owed if owed > 0 else inf
    mw = None if state.mw is None else min(max(state.mw, unit.min_mw), unit.max_mw)
    return State(state.on, periods, mw)


def _area(day: OperatingDay, grid: Grid, province: str) -> Area:
    buses = np.flatnonzero(grid.inside(province)).tolist()
    reserves = day.up_reserve_mw(province), day.down_reserve_mw(province)
    return Area(buses, tie_import_mw(day, province), *reserves)


def _stores(
    day: OperatingDay, grid: Grid, midnight: Midnight, provinces: Collection[str]
) -> list[Store]:
    """Energy missing at the end is valued at the price cap, so only scarcity leaves any missing."""
    return [
        Store(
            storage,
            grid.bus_index[storage.bus],
            midnight.stored_mwh(storage),
            min(storage.initial_mwh, storage.energy_mwh),
            max(day.system.province(storage.province).price_cap_yuan_per_mwh, 0)
            / storage.charge_efficiency,
            day.planned_storage_mw(storage.name),
        )
        for storage in sorted(day.system.storages, key=lambda storage: storage.name)
        if storage.province in provinces
    ]


def unit_schedule(day: OperatingDay, cleared: ClearedSchedule, unit: Unit) -> UnitSchedule:
    """A unit with no commitment is on where it gives power."""
    market = unit.dispatch == "market"
    mw = clean(np.maximum(cleared.mw[unit.name] if market else day.scheduled_mw(unit), 0))
    on = cleared.on[unit.name] if market and not unit.renewable else np.array(mw) > 0
    return UnitSchedule(on=on.tolist(), mw=mw)
