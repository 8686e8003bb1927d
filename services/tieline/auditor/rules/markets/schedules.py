"""Physical feasibility, unit by unit and province by province."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from tieline.auditor.compare import TOLERANCE, at_least, at_most, equal
from tieline.auditor.context import Context
from tieline.auditor.expected.day import Day, day_before_step
from tieline.auditor.expected.dispatch import (
    DISPATCHES,
    Dispatch,
    committed,
    dispatch,
    midnight,
    unit_limits,
)
from tieline.auditor.expected.units import (
    check_commitment,
    check_output,
    check_ramps,
    check_storage,
    hours_before,
    implied_schedule,
    unbacked_mw,
)
from tieline.auditor.rule import Finding, rule
from tieline_shared.array_types import Array
from tieline_shared.schema.assets import Unit
from tieline_shared.schema.base import Payload
from tieline_shared.schema.daily_stages import PRE_CLEARING, REAL_TIME
from tieline_shared.schema.orders import Role
from tieline_shared.schema.plans import Trade
from tieline_shared.schema.regional import D2Result, NetworkCheck
from tieline_shared.schema.schedules import Schedule
from tieline_shared.schema.stages import MARKETS


def _answers_for(result: Payload, name: str) -> bool:
    """A network check answers only for the units that it moved."""
    return not isinstance(result, NetworkCheck) or name in result.redispatch_mw


def _since_midnight(findings: Iterable[Finding], context: Context) -> Iterator[Finding]:
    return (replace(finding, events=context.derived(midnight).ids) for finding in findings)


@rule("balance", on=DISPATCHES)
def balance(result: Payload, context: Context) -> Iterator[Finding]:
    """In each province, output, storage, imports and declared shortage meet the load."""
    found = context.derived(dispatch)
    day, system = found.day, context.system
    for name in found.provinces:
        plants = [
            p.name for ps in (system.units, system.storages) for p in ps if p.province == name
        ]
        mw = sum(
            (found.mw[plant] for plant in plants), day.import_mw(name) + day.dc_import_mw(name)
        )
        mw += day.curve(found.unplanned_mw, name)
        mw += found.declared_mw("shortage", name) - found.declared_mw("surplus", name)
        yield from equal(mw, day.load_mw(name), "{} MW meet a load of {}", name, day.ids)
    unplanned_mw = sum(day.curve(found.unplanned_mw, name) for name in found.unplanned_mw)
    yield from equal(unplanned_mw, 0, "unplanned imports sum to {} MW, not {}", None)
    for short in found.shortfalls:
        if short.mw < 0:
            yield Finding(f"it declares a negative {short.what}", short.place, short.period)


@rule("unit-limits", on=DISPATCHES)
def limits_of_units(result: Payload, context: Context) -> Iterator[Finding]:
    """A unit gives nothing when off or out, keeps its limits when on, and follows a set curve."""
    found, limits = context.derived(dispatch), context.derived(unit_limits)
    for unit in (unit for unit in found.units() if _answers_for(result, unit.name)):
        name, mw, ids = unit.name, found.mw[unit.name], found.day.ids
        if committed(unit):
            yield from check_output(limits[name], found.on[name], mw)
        elif unit.dispatch == "market":
            high_mw = found.day.available_mw(unit)
            yield from at_most(mw, high_mw, "it gives {} MW, with {} available", name, ids)
            yield from at_least(mw, 0, "it gives {} MW, under {}", name)
        else:
            yield from equal(mw, found.day.set_mw(unit), "it gives {} MW, not its {}", name, ids)


@rule("unit-ramps", on=DISPATCHES)
def unit_ramps(result: Payload, context: Context) -> Iterator[Finding]:
    """A unit keeps its ramp and its start and stop limits, across midnight too."""
    found = context.derived(dispatch)
    for name, limits in context.derived(unit_limits).items():
        if _answers_for(result, name):
            yield from _since_midnight(check_ramps(limits, found.on[name], found.mw[name]), context)
    if isinstance(result, D2Result):
        yield from _sales_within_ramps(context.derived(day_before_step), found)


def _sales_within_ramps(before: Day, found: Dispatch) -> Iterator[Finding]:
    """A region-dispatched unit's base curve may be steeper than its ramp; a sale adds nothing."""
    for unit in found.units():
        if unit.dispatch == "region" and unit.ramp_mw_per_h is not None:
            curves_mw = np.array([before.set_mw(unit), found.mw[unit.name]])
            planned_mw, step_mw = np.abs(np.diff(curves_mw, prepend=curves_mw[:, :1]))
            limit_mw = np.maximum(unit.ramp_mw_per_h * before.system.period_h, planned_mw)
            step_mw *= ~before.failed(unit)
            yield from at_most(step_mw, limit_mw, "a sale moves it {} MW, over {}", unit.name)


@rule("up-and-down-times", on=(D2Result, Schedule))
def up_and_down_times(result: Payload, context: Context) -> Iterator[Finding]:
    """Minimum up and down times hold in hours, across midnight too, and must-run units run."""
    on, period_h = context.derived(dispatch).on, context.system.period_h
    for name, limits in context.derived(unit_limits).items():
        yield from _since_midnight(check_commitment(limits, on[name], period_h), context)


@rule("end-state", on=Schedule)
def end_state(schedule: Schedule, context: Context) -> Iterator[Finding]:
    """The state that a schedule hands to the next day is the one it ends in."""
    found, opening = context.derived(dispatch), context.derived(midnight)
    for name, handed in schedule.end_state.items():
        yield from equal(handed.mw or 0, found.mw[name][-1], "it hands on {} MW, not {}", name)
    for name in (unit.name for unit in found.units() if committed(unit)):
        state, on = schedule.end_state.get(name), found.on[name]
        if state is None or state.on != on[-1]:
            yield Finding(f"it ends {'on' if on[-1] else 'off'}, but hands on {state}", name)
            continue
        hours = hours_before(opening.units[name], on, context.system.period_h)[-1]
        # A unit with no known past has kept its state for this day, at least.
        due_h = 24 if np.isinf(hours) else hours
        yield from equal(state.hours, due_h, "it hands on {} h, not {}", name, opening.ids)


@rule("storage", on=(D2Result, Schedule))
def storage(result: D2Result | Schedule, context: Context) -> Iterator[Finding]:
    """Storage keeps its limits, accounts for its energy since midnight, and never does both.

    One with a fixed plan follows it.
    """
    found, opening = context.derived(dispatch), context.derived(midnight).storage_mwh
    period_h = context.system.period_h
    for each in (s for s in context.system.storages if s.province in found.provinces):
        plan_mw = found.day.conditions.storage_mw.get(each.name)
        if plan_mw is not None:
            message = "it gives {} MW, but its plan is {}"
            yield from equal(found.mw[each.name], plan_mw, message, each.name, found.day.ids)
        if isinstance(result, Schedule):
            schedule = result.storages[each.name]
        elif plan_mw is None:
            schedule = implied_schedule(each, found.mw[each.name], opening[each.name], period_h)
        else:
            continue
        faults = check_storage(each, schedule, opening[each.name], period_h, plan_mw is not None)
        yield from _since_midnight(faults, context)


def backed_spare_mw(found: Dispatch, province: str) -> tuple[Array, Array]:
    """The room beyond the reserve, upward and downward, without what has no energy behind it."""
    (up_mw, down_mw), day = found.spare_mw(province), found.day
    for unit in found.units(province):
        if unit.dispatch == "market" and unit.daily_energy_mwh is not None:
            mw = found.mw[unit.name]
            idle_mw = day.available_mw(unit) * (found.on[unit.name] | unit.renewable) - mw
            up_mw -= unbacked_mw(unit.daily_energy_mwh, idle_mw, mw, day.system.period_h)
    return up_mw, down_mw


@rule("daily-energy", on=(*DISPATCHES, Role, Trade))
def daily_energy(result: Payload, context: Context) -> Iterator[Finding]:
    """No unit generates or sells more than its daily limit, and energy left over has no value."""
    limited = [unit for unit in context.system.units if unit.daily_energy_mwh is not None]
    for unit in limited:
        name, limit_mwh = unit.name, unit.daily_energy_mwh or 0
        mwh = context.system.period_h * float(np.sum(_spoken_for_mw(result, context, unit)))
        yield from at_most(mwh, limit_mwh, "it uses {} MWh, over its daily limit of {}", name)
        if isinstance(result, Schedule) and name in result.water_value_yuan_per_mwh:
            value = result.water_value_yuan_per_mwh[name]
            yield from at_least(value, 0, "its energy is valued at {}, under {}", name)
            # Energy may also be kept for reserve, and in real time for a day that goes otherwise.
            easy = min(result.spare_up_mw) > TOLERANCE and context.event.stage != REAL_TIME
            if easy and mwh < limit_mwh - TOLERANCE:
                yield from at_most(value, 0, "energy that it leaves is valued at {}, not {}", name)


def _spoken_for_mw(result: Payload, context: Context, unit: Unit) -> ArrayLike:
    if isinstance(result, Role):
        expected = result.outlook.units.get(unit.name) if result.outlook else None
        return expected.mw if expected else 0
    if not isinstance(result, Trade):
        return context.derived(dispatch).mw.get(unit.name, 0)
    if not _sold_mw([result], unit):
        return 0
    stages, trades = context.record.stages, context.published.all(Trade)
    early = [t for t in trades if stages.precedes(MARKETS[t.market].stage, PRE_CLEARING)]
    cleared = context.published.all(Schedule, stage=PRE_CLEARING)
    output_mw = next((s.units[unit.name].mw for s in cleared if unit.name in s.units), 0)
    # A sale before the pre-clearing is part of the unit's output. A later one comes on top.
    taken_mw = np.maximum(output_mw, sum(_sold_mw(early, unit)))
    return taken_mw + sum(_sold_mw([t for t in trades if t not in early], unit))


def _sold_mw(trades: Iterable[Trade], unit: Unit) -> list[Array]:
    upward = (trade for trade in trades if MARKETS[trade.market].product in ("energy", "reserve"))
    deals = (deal for trade in upward for deal in trade.deals if deal.side == "sell")
    return [np.array(deal.mw) for deal in deals if deal.participant == unit.name]


@rule("reserves", on=(D2Result, Schedule))
def reserves(result: D2Result | Schedule, context: Context) -> Iterator[Finding]:
    """A plan holds each province's reserves or declares the shortfall, and states its true room."""
    found = context.derived(dispatch)
    for name in found.provinces:
        up_mw, down_mw = backed_spare_mw(found, name)
        unmet_mw = found.declared_mw("shortage", name) - found.declared_mw("surplus", name)
        if isinstance(result, Schedule):
            message = "it states {} MW of room, not {}"
            yield from equal(result.spare_up_mw, up_mw - unmet_mw, f"upward, {message}", name)
            yield from equal(result.spare_down_mw, down_mw + unmet_mw, f"downward, {message}", name)
        # Real time is what reserve is held for.
        if context.event.stage != REAL_TIME:
            for what, spare_mw in (("up-reserve", up_mw), ("down-reserve", down_mw)):
                message = f"it is {{}} MW short of {what}, and declares {{}}"
                short_mw = np.maximum(-spare_mw, 0)
                yield from equal(short_mw, found.declared_mw(what, name), message, name)


@rule("curtailment", on=Schedule)
def curtailment(schedule: Schedule, context: Context) -> Iterator[Finding]:
    """A schedule reports all the wind and solar that was available and not used."""
    found = context.derived(dispatch)
    weather = (unit for unit in found.units() if unit.renewable and unit.dispatch == "market")
    unused_mw = sum(found.day.available_mw(unit) - found.mw[unit.name] for unit in weather)
    message = "it reports {} MW curtailed, not {}"
    yield from equal(schedule.curtailed_mw, unused_mw, message, schedule.province, found.day.ids)
