"""Provincial prices."""

from collections.abc import Iterator

import numpy as np

from tieline.auditor.compare import PRODUCT_ERROR, TOLERANCE, Flags, at_least, at_most, equal
from tieline.auditor.context import Context
from tieline.auditor.expected.dispatch import dispatch, unit_limits
from tieline.auditor.expected.price_limits import floor_and_cap
from tieline.auditor.expected.units import UnitLimits
from tieline.auditor.rule import Finding, rule
from tieline.auditor.rules.markets.schedules import backed_spare_mw
from tieline_shared.array_types import Array
from tieline_shared.schema.assets import Unit
from tieline_shared.schema.daily_stages import REAL_TIME
from tieline_shared.schema.feed import SpotOffers, UnitOffer
from tieline_shared.schema.regional import D2Result
from tieline_shared.schema.schedules import Schedule


@rule("price-limits", on=Schedule)
def price_limits(schedule: Schedule, context: Context) -> Iterator[Finding]:
    """Every bus of the province has a price, between its floor and its cap."""
    floor, cap = floor_and_cap(context, schedule.province)
    buses = {bus.name for bus in context.system.network.buses if bus.province == schedule.province}
    for bus in sorted(buses ^ schedule.price_yuan_per_mwh.keys()):
        yield Finding("its prices and the province's buses differ in this bus", bus)
    for bus, price in schedule.price_yuan_per_mwh.items():
        yield from at_most(price, cap, "{} is over the cap of {}", bus)
        yield from at_least(price, floor, "{} is under the floor of {}", bus)


@rule("uniform-price", on=Schedule)
def uniform_price(schedule: Schedule, context: Context) -> Iterator[Finding]:
    """The uniform price is the bus prices' mean by generation, and the energy price by load."""
    name, found = schedule.province, context.derived(dispatch)
    price = {bus: np.array(curve) for bus, curve in schedule.price_yuan_per_mwh.items()}
    buses = [bus for bus in context.system.network.buses if bus.province == name]
    by_load = sum(bus.load_share * price[bus.name] for bus in buses)
    yield from equal(schedule.energy_price_yuan_per_mwh, by_load, "energy is at {}, not {}", name)
    mw = sum((found.mw[unit.name] for unit in found.units()), found.day.zeros())
    yuan_per_h = sum(found.mw[unit.name] * price[unit.bus] for unit in found.units())
    due = np.where(mw > 0, yuan_per_h / np.where(mw > 0, mw, 1), by_load)
    yield from equal(schedule.uniform_price_yuan_per_mwh, due, "it is {}, not {}", name)


def _free_to_move(limits: UnitLimits, on: Flags, mw: Array) -> tuple[Flags, Flags]:
    """Periods in which no ramp, start, stop or midnight keeps a unit from falling; and rising."""
    if np.isinf(limits.ramp_up_mw):
        return on, on
    ramp_mw, state = limits.ramp_up_mw - TOLERANCE, limits.initial
    was_on = np.append(state.on if state else True, on[:-1])
    rise_mw = np.diff(mw, prepend=mw[0] if state is None or state.mw is None else state.mw)
    within_start = mw < limits.start_mw - TOLERANCE
    falls = ~was_on | (rise_mw > -ramp_mw)
    rises = np.where(was_on, rise_mw < ramp_mw, within_start)
    stays, next_rise_mw = np.append(on[1:], True), np.append(rise_mw[1:], 0)
    falls &= ~stays | (next_rise_mw < ramp_mw)
    rises &= np.where(stays, next_rise_mw > -ramp_mw, within_start)
    return on & falls, on & rises


def _free_in_real_time(
    schedule: Schedule, unit: Unit, limits: UnitLimits, on: Flags, mw: Array
) -> tuple[Flags, Flags]:
    """Real time ramps toward what it expects next, which need not be what then happens."""
    falls, rises = _free_to_move(limits, on, mw)
    if schedule.looking_ahead is None:
        # Not stated, so it is free only where it could reach any output in the next period.
        falls &= mw + limits.ramp_up_mw > unit.max_mw + TOLERANCE
        return falls, rises & (mw < limits.ramp_down_mw - TOLERANCE)
    held = np.isin(np.arange(1, len(on) + 1), schedule.looking_ahead.get(unit.name, []))
    return falls & ~held, rises & ~held


def _offer_at(offer: UnitOffer, mw: Array) -> Array:
    tops_mw = np.cumsum([segment.mw for segment in offer.segments])[:-1]
    return np.array([each.price_yuan_per_mwh for each in offer.segments])[tops_mw.searchsorted(mw)]


@rule("marginal-prices", on=Schedule)
def marginal_prices(schedule: Schedule, context: Context) -> Iterator[Finding]:
    """A unit that is free to move would gain nothing by moving, at its bus's price."""
    found, limits = context.derived(dispatch), context.derived(unit_limits)
    bounds, offers = floor_and_cap(context, schedule.province), context.inputs.one(SpotOffers)
    # A reserve that binds has a price of its own, which the bus price then includes.
    real_time = context.event.stage == REAL_TIME
    easy = np.minimum(*backed_spare_mw(found, schedule.province)) > TOLERANCE
    # Real time releases the reserve.
    easy |= real_time and schedule.looking_ahead is not None
    for unit in (u for u in found.units() if u.dispatch == "market" and u.name in offers.units):
        name, mw, ids = unit.name, found.mw[unit.name], context.inputs.ids(offers)
        falls = rises = easy
        if not unit.renewable:
            state = (limits[name], found.on[name], mw)
            falls, rises = (
                _free_in_real_time(schedule, unit, *state) if real_time else _free_to_move(*state)
            )
        can_fall = easy & falls & (mw > unit.min_mw * (not unit.renewable) + TOLERANCE)
        can_rise = easy & rises & (mw < found.day.available_mw(unit) - TOLERANCE)
        added = found.day.curve(schedule.water_value_yuan_per_mwh, name)
        if context.system.constraints:
            added = added + found.day.curve(schedule.constraint_cost_yuan_per_mwh, name)
        last = np.clip(_offer_at(offers.units[name], mw - TOLERANCE) + added, *bounds)
        following = np.clip(_offer_at(offers.units[name], mw + TOLERANCE) + added, *bounds)
        price = np.array(schedule.price_yuan_per_mwh[unit.bus])
        message = "its bus is priced at {}, under the {} of a segment that it runs"
        yield from at_least(price, np.where(can_fall, last, -np.inf), message, name, ids)
        message = "its bus is priced at {}, over the {} of a segment that it leaves idle"
        yield from at_most(price, np.where(can_rise, following, np.inf), message, name, ids)


@rule("solver-gap", on=(Schedule, D2Result))
def solver_gap(result: Schedule | D2Result, context: Context) -> Iterator[Finding]:
    """No objective is better than its bound, and a schedule states no gap that is too small."""
    solve = result.solve
    if isinstance(result, D2Result):
        # Welfare is maximised, and the gap is relative to a scale that is not published.
        yield from at_most(solve.objective_yuan, solve.bound_yuan, "{} beats its bound of {}", None)
        return
    apart_yuan = solve.objective_yuan - solve.bound_yuan
    size_yuan = max(abs(solve.objective_yuan), abs(solve.bound_yuan), 1)
    yield from at_least(apart_yuan, 0, "its objective is {} yuan off its bound", None)
    message = "objective and bound are {} yuan apart, but its gap allows {}"
    yield from at_most(apart_yuan, (solve.gap + PRODUCT_ERROR) * size_yuan, message, None)
