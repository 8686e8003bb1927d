"""The quantities and prices on which each province's day is settled."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tieline.auditor.context import Context
from tieline_shared.array_types import Array
from tieline_shared.schema.daily_stages import REAL_TIME
from tieline_shared.schema.feed import Actuals, Forecast
from tieline_shared.schema.regional import NetworkCheck
from tieline_shared.schema.schedules import Schedule
from tieline_shared.schema.stages import SETTLED_AHEAD, SETTLED_REAL
from tieline_shared.schema.system import Province, System


@dataclass(frozen=True)
class Meter:
    """One stage's schedule, after the region's check of it."""

    schedule: Schedule
    given_mw: dict[str, Array]
    """By participant; negative for a consumer."""
    price: dict[str, Array]
    """By participant."""
    load_share: dict[str, float]
    uniform_price: Array
    consumers_uniform_price: Array


class Meters(NamedTuple):
    ahead: Meter
    real: Meter


def meters(context: Context) -> dict[str, Meters]:
    """By province, for those with a schedule. The nearest stage stands in for a missing one."""
    found = {}
    for province in context.system.provinces:
        ahead = _meter(context, province, *SETTLED_AHEAD)
        real = _meter(context, province, *SETTLED_REAL)
        if ahead and real:
            declared = context.inputs.one(Forecast).declared_mw
            for name in declared.keys() & ahead.load_share.keys():
                ahead.given_mw[name] = -np.array(declared[name])
            found[province.name] = Meters(ahead, real)
    return found


def _meter(context: Context, province: Province, *stages: str) -> Meter | None:
    inputs = context.inputs
    for stage in stages:
        for schedule in inputs.all(Schedule, stage=stage):
            if schedule.province == province.name:
                actuals = inputs.latest(Actuals) if stage == REAL_TIME else None
                shares = _shares(context.system, province, actuals.metered_share if actuals else {})
                check = inputs.latest(NetworkCheck, stage=stage)
                given_mw = _given_mw(schedule, check, shares)
                return _priced(context.system, schedule, given_mw, shares)
    return None


def _shares(system: System, province: Province, metered: dict[str, float]) -> dict[str, float]:
    """Consumers with no reading share what the others leave."""
    own = [consumer for consumer in system.consumers if consumer.province == province.name]
    left = max(1 - sum(metered.get(consumer.name, 0) for consumer in own), 0)
    unread = sum(consumer.load_share for consumer in own if consumer.name not in metered) or 1
    shares = np.array([metered.get(c.name, left * c.load_share / unread) for c in own])
    if not shares.any():
        shares = np.array([consumer.kind == "grid" for consumer in own])
    return {c.name: share / shares.sum() for c, share in zip(own, shares, strict=True)}


def _given_mw(
    schedule: Schedule, check: NetworkCheck | None, shares: dict[str, float]
) -> dict[str, Array]:
    given_mw = {name: np.array(unit.mw) for name, unit in schedule.units.items()}
    for name, storage in schedule.storages.items():
        given_mw[name] = np.subtract(storage.discharge_mw, storage.charge_mw)
    if check:
        for name in given_mw.keys() & check.redispatch_mw.keys():
            given_mw[name] += check.redispatch_mw[name]
    served_mw = np.array(schedule.load_mw)
    for short in (check or schedule).shortfalls:
        if (short.what, short.province) == ("shortage", schedule.province):
            served_mw[short.period - 1] -= short.mw
    return given_mw | {name: -share * served_mw for name, share in shares.items()}


def periods_together(rules: Province, periods: int) -> int:
    """How many periods make one of those in which consumers are settled."""
    hourly = rules.hourly_consumers and rules.settlement != "nodal"
    return {48: 2, 72: 3, 96: 4}.get(periods, 1) if hourly else 1


def _priced(
    system: System, schedule: Schedule, given_mw: dict[str, Array], shares: dict[str, float]
) -> Meter:
    rules, uniform = (
        system.province(schedule.province),
        np.array(schedule.uniform_price_yuan_per_mwh),
    )
    output_mw = sum((np.array(unit.mw) for unit in schedule.units.values()), 0 * uniform)
    cap, mean = rules.second_price_cap_yuan_per_mwh, _means(uniform, output_mw, system.periods)[0]
    scale = cap / max(mean, cap) if cap else 1
    hourly = _means(uniform, output_mw, periods_together(rules, system.periods))
    prices = {}
    for parties, common, at_bus in (
        (system.units, uniform, rules.settlement != "uniform"),
        (system.storages, uniform, rules.settlement != "uniform"),
        (system.consumers, hourly, rules.settlement == "nodal"),
    ):
        for party in (party for party in parties if party.province == rules.name):
            own = _bus_price(schedule, party.bus) if at_bus else common
            prices[party.name] = scale * own
    return Meter(schedule, given_mw, prices, shares, scale * uniform, scale * hourly)


def _bus_price(schedule: Schedule, bus: str | None) -> Array:
    return np.array(schedule.price_yuan_per_mwh[bus] if bus else schedule.energy_price_yuan_per_mwh)


def _means(price: Array, mw: Array, size: int) -> Array:
    """For each period, the mean price of its run of `size` periods: by output, if there is any."""
    weights = mw.reshape(-1, size)
    weights = np.where(weights.sum(axis=1, keepdims=True) > 0, weights, 1)
    return np.repeat((price.reshape(-1, size) * weights).sum(axis=1) / weights.sum(axis=1), size)
