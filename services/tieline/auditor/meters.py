"""The quantities and prices on which each province's day is settled."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tieline.auditor.compare import Array
from tieline.auditor.context import Context
from tieline_shared.schema.daily_stages import REAL_TIME
from tieline_shared.schema.feed import Actuals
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

    @property
    def uniform_price(self) -> Array:
        return np.array(self.schedule.uniform_price_yuan_per_mwh)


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
                return Meter(schedule, given_mw, _prices(context.system, schedule), shares)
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


def _prices(system: System, schedule: Schedule) -> dict[str, Array]:
    buses: dict[str, str | None] = {
        party.name: party.bus
        for parties in (system.units, system.storages, system.consumers)
        for party in parties
        if party.province == schedule.province
    }
    if system.province(schedule.province).settlement == "uniform":
        return dict.fromkeys(buses, np.array(schedule.uniform_price_yuan_per_mwh))
    nodal, mean = schedule.price_yuan_per_mwh, schedule.energy_price_yuan_per_mwh
    return {name: np.array(nodal[bus] if bus else mean) for name, bus in buses.items()}
