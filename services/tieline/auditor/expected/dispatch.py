"""One shape for the three results that say who generates what."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from math import inf

import numpy as np

from tieline.auditor.compare import Flags
from tieline.auditor.context import Context, Payloads, Uncheckable
from tieline.auditor.expected.day import Day, day_after_step
from tieline.auditor.expected.units import UnitLimits
from tieline_shared.array_types import Array
from tieline_shared.schema.assets import Unit, UnitState
from tieline_shared.schema.regional import D2Result, NetworkCheck
from tieline_shared.schema.schedules import Schedule, Shortfall, UnitSchedule

DISPATCHES = (D2Result, Schedule, NetworkCheck)


@dataclass(frozen=True)
class Dispatch:
    day: Day
    provinces: list[str]
    """Those that it covers."""
    on: dict[str, Flags]
    mw: dict[str, Array]
    """By unit, and by storage as net discharge."""
    unplanned_mw: dict[str, list[float]]
    shortfalls: list[Shortfall]

    def units(self, province: str | None = None) -> list[Unit]:
        covered = [province] if province else self.provinces
        return [unit for unit in self.day.system.units if unit.province in covered]

    def declared_mw(self, what: str, province: str) -> Array:
        mw = self.day.zeros()
        for short in self.shortfalls:
            if (short.what, short.province) == (what, province):
                mw[short.period - 1] += short.mw
        return mw

    def spare_mw(self, province: str) -> tuple[Array, Array]:
        """The market units' room beyond the reserve, upward and downward."""
        day, rules = self.day, self.day.system.province(province)
        bought_mw, load_mw = day.curve(day.plan.reserve_import_mw, province), day.load_mw(province)
        up_mw = bought_mw - rules.up_reserve_share * load_mw
        down_mw = -rules.down_reserve_share * load_mw
        for unit in (unit for unit in self.units(province) if unit.dispatch == "market"):
            on, mw = self.on[unit.name] | unit.renewable, self.mw[unit.name]
            up_mw += day.available_mw(unit) * on - mw
            down_mw += mw - unit.min_mw * on * committed(unit)
        return up_mw, down_mw

    def injection_mw(self) -> Array:
        """By bus and period. The buses of provinces that it does not cover get nothing."""
        day, system = self.day, self.day.system
        at_bus: dict[str, Array] = defaultdict(day.zeros)
        for plants in (system.units, system.storages):
            for plant in plants:
                at_bus[plant.bus] += self.mw.get(plant.name, 0)
        for _, bus_name, mw in day.dc_ends:
            at_bus[bus_name] += mw
        for short in self.shortfalls:
            sign = {"shortage": 1, "surplus": -1}.get(short.what, 0)
            at_bus[short.place][short.period - 1] += sign * short.mw
        taken_mw = {p: day.load_mw(p) + day.curve(day.plan.loss_mw, p) for p in self.provinces}
        return np.array(
            [
                at_bus[bus.name] - bus.load_share * taken_mw[bus.province]
                if bus.province in taken_mw
                else day.zeros()
                for bus in system.network.buses
            ]
        )


def latest_schedules(
    known: Payloads, day: date | None = None
) -> dict[str, tuple[Schedule, NetworkCheck]]:
    """By province: its latest schedule, and the check that was made on top of that one."""
    found = {}
    for schedule in known.all(Schedule, day):
        check = known.latest(NetworkCheck, day, known.event_of(schedule).stage)
        found[schedule.province] = schedule, check or NetworkCheck()
    return found


def dispatch(context: Context) -> Dispatch:
    day, result = context.derived(day_after_step), context.event.payload
    if isinstance(result, D2Result):
        traded = any(price.traded_mw for price in result.prices)
        if len(day.system.provinces) == 1 and not (result.units or traded):
            # A province on its own, with nothing to trade, is not scheduled here.
            return Dispatch(day, [], {}, {}, {}, result.shortfalls)
        provinces = [province.name for province in day.system.provinces]
        storage_mw = {s.name: day.curve(result.storage_mw, s.name) for s in day.system.storages}
        return _dispatch(day, provinces, result.units, storage_mw, result)
    assert isinstance(result, Schedule | NetworkCheck)
    latest = (schedule for schedule, _ in latest_schedules(context.inputs).values())
    schedules = [result] if isinstance(result, Schedule) else list(latest)
    units = {name: unit for schedule in schedules for name, unit in schedule.units.items()}
    storage_mw = {
        name: np.subtract(storage.discharge_mw, storage.charge_mw)
        for schedule in schedules
        for name, storage in schedule.storages.items()
    }
    return _dispatch(day, [schedule.province for schedule in schedules], units, storage_mw, result)


def _dispatch(
    day: Day,
    provinces: list[str],
    units: dict[str, UnitSchedule],
    storage_mw: dict[str, Array],
    result: D2Result | Schedule | NetworkCheck,
) -> Dispatch:
    on = {name: np.array(unit.on) for name, unit in units.items()}
    mw = {name: np.array(unit.mw) for name, unit in units.items()} | storage_mw
    system = day.system
    due = {p.name for ps in (system.units, system.storages) for p in ps if p.province in provinces}
    if odd := sorted(due ^ mw.keys()):
        raise Uncheckable(f"its plants and the system's differ in {odd[0]}")
    if not isinstance(result, NetworkCheck):
        return Dispatch(day, provinces, on, mw, {}, result.shortfalls)
    for name in result.redispatch_mw:
        mw[name] = mw[name] + day.curve(result.redispatch_mw, name)
    # A schedule that stands in for a missed one knows nothing of later failures.
    for unit in (unit for unit in system.units if unit.name in on):
        on[unit.name] &= ~day.failed(unit)
    return Dispatch(day, provinces, on, mw, result.unplanned_import_mw, result.shortfalls)


@dataclass(frozen=True)
class OpeningState:
    """How yesterday ended, as far as the step was told."""

    units: dict[str, UnitState | None]
    storage_mwh: dict[str, float]
    ids: tuple[str, ...]


def midnight(context: Context) -> OpeningState:
    units = {unit.name: unit.initial for unit in context.system.units}
    storage_mwh = {s.name: min(s.initial_mwh, s.energy_mwh) for s in context.system.storages}
    latest = latest_schedules(context.inputs, context.yesterday).values()
    for schedule, check in latest:
        storage_mwh |= {name: each.energy_mwh[-1] for name, each in schedule.storages.items()}
        for name, state in schedule.end_state.items():
            last_mw = schedule.units[name].mw[-1] + check.redispatch_mw.get(name, [0])[-1]
            units[name] = UnitState(on=state.on, hours=state.hours, mw=max(last_mw, 0))
    return OpeningState(
        units, storage_mwh, context.inputs.ids(*(p for pair in latest for p in pair))
    )


def committed(unit: Unit) -> bool:
    return unit.dispatch == "market" and not unit.renewable


def unit_limits(context: Context) -> dict[str, UnitLimits]:
    """For the dispatch's units that have a commitment."""
    found, opening = context.derived(dispatch), context.derived(midnight).units
    limits = {}
    for unit in filter(committed, found.units()):
        max_mw, state = found.day.available_mw(unit), opening[unit.name]
        ramp_mw = (
            inf if unit.ramp_mw_per_h is None else unit.ramp_mw_per_h * context.system.period_h
        )
        if state and state.on and state.mw is not None:
            state = state.model_copy(update={"mw": np.clip(state.mw, unit.min_mw, unit.max_mw)})
        limits[unit.name] = UnitLimits(
            name=unit.name,
            min_mw=unit.min_mw,
            max_mw=max_mw,
            ramp_up_mw=ramp_mw,
            ramp_down_mw=ramp_mw,
            start_mw=max(unit.min_mw, ramp_mw),
            stop_mw=max(unit.min_mw, ramp_mw),
            min_up_h=unit.min_up_h,
            min_down_h=unit.min_down_h,
            must_run=unit.must_run,
            initial=state,
            out=found.day.failed(unit),
        )
    return limits
