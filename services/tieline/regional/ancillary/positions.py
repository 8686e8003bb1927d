"""What each province needs of a service, and what each unit has left to sell."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from tieline.regional.book import DUST_MW
from tieline.regional.redispatch import MISMATCH_MW
from tieline_shared.market.operating_day import Array, OperatingDay
from tieline_shared.schema.assets import Unit
from tieline_shared.schema.plans import Trade
from tieline_shared.schema.schedules import Schedule

Service = Literal["peak-regulation", "reserve"]


@dataclass(frozen=True)
class Offer:
    unit: Unit
    mw: Array
    price_yuan_per_mwh: float


@dataclass(frozen=True)
class Positions:
    """A province that needs the service in a period has none of it to spare."""

    service: Service
    needed_mw: dict[str, Array]
    spare_mw: dict[str, Array]
    offers: list[Offer]


def positions(
    service: Service, day: OperatingDay, schedules: Mapping[str, Schedule], trades: Iterable[Trade]
) -> Positions:
    """From the pre-cleared schedules, and whatever `day`'s plan has moved since."""
    sales = _Sales(day, trades)
    needed_mw, spare_mw, offers = {}, {}, []
    for province, schedule in sorted(schedules.items()):
        units = [u for u in day.system.units_of(province) if u.dispatch == "market"]
        thermal = sorted((unit for unit in units if not unit.renewable), key=lambda u: u.name)
        if service == "reserve":
            margin_mw = np.array(schedule.spare_up_mw) + _moved_mw(day, schedule)
            most_mw = np.maximum(day.up_reserve_mw(province), 0)
        else:
            margin_mw = _down_margin_mw(schedule, thermal) - _moved_mw(day, schedule)
            most_mw = np.full(day.system.periods, np.inf)
        needed_mw[province] = np.minimum(-margin_mw, most_mw) * (margin_mw < -MISMATCH_MW)
        spare_mw[province] = np.maximum(margin_mw, 0)
        for unit in thermal:
            room_mw = sales.room_mw(service, unit, schedule)
            room_mw = room_mw * ((room_mw > DUST_MW) & (margin_mw > 0))
            offers.append(Offer(unit, room_mw, _ask(service, day, unit)))
    return Positions(service, needed_mw, spare_mw, offers)


def _moved_mw(day: OperatingDay, schedule: Schedule) -> Array:
    """How much less its market units must give than when it pre-cleared."""
    province = schedule.province
    now_mw = day.import_mw(province) + day.dc_import_mw(province)
    return now_mw - np.add(schedule.import_mw, schedule.dc_import_mw)


def _down_margin_mw(schedule: Schedule, thermal: list[Unit]) -> Array:
    """Negative if it lacks downward reserve, or curtails more than its own units could give way."""
    room_mw = np.zeros(len(schedule.load_mw))
    for unit in thermal:
        scheduled = schedule.units[unit.name]
        room_mw += np.array(scheduled.mw) - unit.min_mw * np.array(scheduled.on)
    return np.minimum(schedule.spare_down_mw, room_mw - schedule.curtailed_mw)


def _ask(service: Service, day: OperatingDay, unit: Unit) -> float:
    field = f"{service.replace('-', '_')}_price_yuan_per_mwh"
    own = getattr(day.offers.get(unit.name), field, None)
    return getattr(day.system.region, field) if own is None else own


class _Sales:
    """The energy that units have sold across borders, before the pre-clearing and since."""

    def __init__(self, day: OperatingDay, trades: Iterable[Trade]) -> None:
        self._day = day
        self._mw: dict[tuple[str, str], Array] = {}
        for trade in trades:
            for deal in (deal for deal in trade.deals if deal.side == "sell"):
                key = (trade.market, deal.participant)
                self._mw[key] = self._mw.get(key, 0.0) + np.array(deal.mw)

    def room_mw(self, service: Service, unit: Unit, schedule: Schedule) -> Array:
        scheduled = schedule.units[unit.name]
        d2_mw = self._mw.get(("d2", unit.name), 0.0)
        if service == "reserve":
            spot_mw = self._mw.get(("interprovincial", unit.name), 0.0)
            room_mw = self._day.max_mw(unit) - np.maximum(scheduled.mw, d2_mw) - spot_mw
        else:
            room_mw = np.array(scheduled.mw) - np.maximum(unit.min_mw, d2_mw)
        return np.maximum(room_mw, 0) * scheduled.on
