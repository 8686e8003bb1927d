"""Checks of one unit's or storage's schedule, as plain functions that need no log."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf

import numpy as np
from numpy.typing import ArrayLike

from tieline.auditor.compare import TOLERANCE, TOLERANCE_H, Flags, at_least, at_most, equal
from tieline.auditor.rule import Finding
from tieline_shared.array_types import Array
from tieline_shared.schema.assets import Storage, UnitState
from tieline_shared.schema.schedules import StorageSchedule


@dataclass(frozen=True)
class UnitLimits:
    """A limit is one number, or one for each period. Ramps are in MW a period."""

    name: str
    min_mw: ArrayLike
    max_mw: ArrayLike
    ramp_up_mw: float = inf
    ramp_down_mw: float = inf
    start_mw: float = inf
    """The most it gives in the period of a start."""
    stop_mw: float = inf
    """The most it gives in the period before a stop."""
    min_up_h: float = 0
    min_down_h: float = 0
    must_run: bool = False
    initial: UnitState | None = None
    out: ArrayLike = False
    """Where it has failed. That overrides its ramp, its minimum up time and must-run."""


def check_output(limits: UnitLimits, on: Flags, mw: Array) -> Iterator[Finding]:
    high_mw, low_mw = np.where(on, limits.max_mw, 0), np.where(on, limits.min_mw, 0)
    yield from at_most(mw, high_mw, "it gives {} MW, over its limit of {}", limits.name)
    yield from at_least(mw, low_mw, "it gives {} MW, under its minimum of {}", limits.name)
    for t in np.flatnonzero(on & np.asarray(limits.out))[:1]:
        yield Finding("it is on while out of service", limits.name, t + 1)


def check_ramps(limits: UnitLimits, on: Flags, mw: Array) -> Iterator[Finding]:
    name, state = limits.name, limits.initial
    was_on = np.append(state.on if state else on[0], on[:-1])
    # Where yesterday's last output is unknown, the first period is free.
    known = np.append(state is not None and state.mw is not None, np.ones(len(on) - 1, dtype=bool))
    was_mw = np.append(state.mw or 0 if state else 0, mw[:-1])
    stays, stops = was_on & on & known, was_on & ~on & known & ~np.asarray(limits.out)
    rise_mw, ceiling_mw = (mw - was_mw) * stays, np.asarray(limits.max_mw)
    # A loss of capability pulls a unit down, however fast that is.
    fall_mw = np.where(mw < ceiling_mw - TOLERANCE, -rise_mw, 0)
    yield from at_most(rise_mw, limits.ramp_up_mw, "it rises {} MW, over its ramp of {}", name)
    yield from at_most(fall_mw, limits.ramp_down_mw, "it falls {} MW, over its ramp of {}", name)
    yield from at_most(mw * (on & ~was_on), limits.start_mw, "it starts at {} MW, over {}", name)
    yield from at_most(was_mw * stops, limits.stop_mw, "it stops from {} MW, over {}", name)


def hours_before(initial: UnitState | None, on: Flags, period_h: float) -> Array:
    """By period, and once more for the day's end: how long the state just before it had lasted."""
    hours = [initial.hours if initial else inf]
    was_on = initial.on if initial else on[0]
    for now in on.tolist():
        hours.append(period_h + (hours[-1] if now == was_on else 0))
        was_on = now
    return np.array(hours)


def check_commitment(limits: UnitLimits, on: Flags, period_h: float) -> Iterator[Finding]:
    """Minimum up and down times, counted in hours and across midnight, and must-run."""
    state, free = limits.initial, ~np.broadcast_to(limits.out, on.shape)
    was_on = np.append(state.on if state else on[0], on[:-1])
    hours = hours_before(state, on, period_h)[:-1]
    for changes, least_h, verb in (
        (was_on & ~on & free, limits.min_up_h, "stops"),
        (~was_on & on, limits.min_down_h, "starts"),
    ):
        for t in np.flatnonzero(changes & (hours < least_h - TOLERANCE_H)).tolist():
            message = f"it {verb} after {hours[t]:g} h, sooner than its {least_h:g}"
            yield Finding(message, limits.name, t + 1, least_h - hours[t])
    if limits.must_run:
        # A unit that is out at the start of its first day has just gone down.
        down_h = hours if state else np.minimum(hours, period_h * np.arange(len(on)))
        resting = (
            ~was_on & (down_h < limits.min_down_h - TOLERANCE_H) & bool(state or not free.all())
        )
        for t in np.flatnonzero(~on & free & ~resting)[:1]:
            yield Finding("it must run, but is off", limits.name, t + 1)


def unbacked_mw(limit_mwh: float, idle_mw: Array, mw: Array, period_h: float) -> Array:
    """The idle capacity that the rest of a daily limit could not keep going for one hour."""
    return idle_mw - np.clip(limit_mwh - period_h * np.cumsum(mw), 0, idle_mw)


def check_storage(
    storage: Storage,
    schedule: StorageSchedule,
    opening_mwh: float,
    period_h: float,
    planned: bool = False,
) -> Iterator[Finding]:
    """The account of a `planned` storage stops at empty and at full."""
    name, energy_mwh = storage.name, np.array(schedule.energy_mwh)
    charge_mw, discharge_mw = np.array(schedule.charge_mw), np.array(schedule.discharge_mw)
    for what, values, most in (
        ("charges {} MW", charge_mw, storage.power_mw),
        ("discharges {} MW", discharge_mw, storage.power_mw),
        ("holds {} MWh", energy_mwh, storage.energy_mwh),
    ):
        yield from at_most(values, most, f"it {what}, over {{}}", name)
        yield from at_least(values, 0, f"it {what}, under {{}}", name)
    both_mw = np.minimum(charge_mw, discharge_mw)
    yield from at_most(both_mw, 0, "it charges and discharges {} MW at once", name)
    stored_mw = charge_mw * storage.charge_efficiency - discharge_mw / storage.discharge_efficiency
    gain_mwh = np.diff(energy_mwh, prepend=opening_mwh)
    due_mwh, before_mwh = stored_mw * period_h, energy_mwh - gain_mwh
    if planned:
        due_mwh = np.clip(due_mwh, -before_mwh, storage.energy_mwh - before_mwh)
    yield from equal(gain_mwh, due_mwh, "it gains {} MWh, not {}", name)


def implied_schedule(
    storage: Storage, net_mw: Array, opening_mwh: float, period_h: float
) -> StorageSchedule:
    """What a storage does when only its net discharge is known."""
    charge_mw, discharge_mw = np.maximum(-net_mw, 0), np.maximum(net_mw, 0)
    stored_mw = charge_mw * storage.charge_efficiency - discharge_mw / storage.discharge_efficiency
    return StorageSchedule(
        charge_mw=charge_mw.tolist(),
        discharge_mw=discharge_mw.tolist(),
        energy_mwh=(opening_mwh + period_h * np.cumsum(stored_mw)).tolist(),
    )
