"""Provincial prices."""

from collections.abc import Iterator

import numpy as np

from tieline.auditor.compare import PRODUCT_ERROR, TOLERANCE, Array, Flags, at_least, at_most, equal
from tieline.auditor.context import Context
from tieline.auditor.dispatch import dispatch, unit_limits
from tieline.auditor.rule import Finding, rule
from tieline.auditor.units import UnitLimits
from tieline_shared.schema.daily_stages import REAL_TIME
from tieline_shared.schema.feed import SpotOffers, UnitOffer
from tieline_shared.schema.schedules import Schedule


@rule("price-limits", on=Schedule)
def price_limits(schedule: Schedule, context: Context) -> Iterator[Finding]:
    """Every bus of the province has a price, between its floor and its cap."""
    rules = context.system.province(schedule.province)
    buses = {bus.name for bus in context.system.network.buses if bus.province == rules.name}
    for bus in sorted(buses ^ schedule.price_yuan_per_mwh.keys()):
        yield Finding("its prices and the province's buses differ in this bus", bus)
    for bus, price in schedule.price_yuan_per_mwh.items():
        yield from at_most(price, rules.price_cap_yuan_per_mwh, "{} is over the cap of {}", bus)
        yield from at_least(
            price, rules.price_floor_yuan_per_mwh, "{} is under the floor of {}", bus
        )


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


def _unhindered(limits: UnitLimits, on: Flags, mw: Array, stage: str | None) -> Flags:
    """Periods in which no ramp, start, stop or midnight ties a unit's output."""
    if limits.ramp_up_mw > np.max(limits.max_mw):
        return on & (np.isinf(limits.ramp_up_mw) or np.arange(len(on)) > 0)
    # Real time ramps toward expectations that it never publishes.
    if stage == REAL_TIME:
        return np.zeros_like(on)
    loose = on[1:] & on[:-1] & (np.abs(np.diff(mw)) < limits.ramp_up_mw - TOLERANCE)
    return np.append(False, loose) & np.append(loose, False)


def _offer_at(offer: UnitOffer, mw: Array) -> Array:
    tops_mw = np.cumsum([segment.mw for segment in offer.segments])[:-1]
    return np.array([each.price_yuan_per_mwh for each in offer.segments])[tops_mw.searchsorted(mw)]


@rule("marginal-prices", on=Schedule)
def marginal_prices(schedule: Schedule, context: Context) -> Iterator[Finding]:
    """A unit that is free to move would gain nothing by moving, at its bus's price."""
    found, limits = context.derived(dispatch), context.derived(unit_limits)
    rules, offers = context.system.province(schedule.province), context.inputs.one(SpotOffers)
    bounds = (rules.price_floor_yuan_per_mwh, rules.price_cap_yuan_per_mwh)
    # A reserve that binds has a price of its own, which the bus price then includes.
    easy = np.minimum(*found.spare_mw(schedule.province)) > TOLERANCE
    for unit in (u for u in found.units() if u.dispatch == "market" and u.name in offers.units):
        name, mw, ids = unit.name, found.mw[unit.name], context.inputs.ids(offers)
        free = easy
        if not unit.renewable:
            free = easy & _unhindered(limits[name], found.on[name], mw, context.event.stage)
        can_fall = free & (mw > unit.min_mw * (not unit.renewable) + TOLERANCE)
        can_rise = free & (mw < found.day.available_mw(unit) - TOLERANCE)
        last = np.clip(_offer_at(offers.units[name], mw - TOLERANCE), *bounds)
        following = np.clip(_offer_at(offers.units[name], mw + TOLERANCE), *bounds)
        price = np.array(schedule.price_yuan_per_mwh[unit.bus])
        message = "its bus is priced at {}, under the {} of a segment that it runs"
        yield from at_least(price, np.where(can_fall, last, -np.inf), message, name, ids)
        message = "its bus is priced at {}, over the {} of a segment that it leaves idle"
        yield from at_most(price, np.where(can_rise, following, np.inf), message, name, ids)


@rule("solver-gap", on=Schedule)
def solver_gap(schedule: Schedule, context: Context) -> Iterator[Finding]:
    """A schedule's bound does not exceed its objective, and it states no gap that is too small."""
    solve = schedule.solve
    apart_yuan = solve.objective_yuan - solve.bound_yuan
    size_yuan = max(abs(solve.objective_yuan), abs(solve.bound_yuan), 1)
    yield from at_least(apart_yuan, 0, "its objective is {} yuan off its bound", None)
    message = "objective and bound are {} yuan apart, but its gap allows {}"
    yield from at_most(apart_yuan, (solve.gap + PRODUCT_ERROR) * size_yuan, message, None)
