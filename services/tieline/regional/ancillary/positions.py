"""What each province needs of a service, and what each unit has left to sell."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from tieline_shared.array_types import Array
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.market.sales import Sales, import_since_mw
from tieline_shared.schema.assets import Unit
from tieline_shared.schema.plans import Trade
from tieline_shared.schema.schedules import Schedule, UnitSchedule
from tieline_shared.tolerances import MISMATCH_MW, NEGLIGIBLE_MW

Service = Literal["peak-regulation", "reserve"]


@dataclass(frozen=True)
class Offer:
    unit: Unit
    mw: Array
    price_yuan_per_mwh: float
    most_mwh: float
    """For the whole day."""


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
    sales = Sales(day.system, trades)
    needed_mw, spare_mw, offers = {}, {}, []
    for province, schedule in sorted(schedules.items()):
        units = day.market_units(province)
        thermal = sorted((unit for unit in units if not unit.renewable), key=lambda u: u.name)
        if service == "reserve":
            margin_mw = np.array(schedule.spare_up_mw) + import_since_mw(day, schedule)
            most_mw = np.maximum(day.up_reserve_mw(province), 0)
        else:
            margin_mw = _down_margin_mw(schedule, thermal) - import_since_mw(day, schedule)
            most_mw = np.full(day.system.periods, np.inf)
        needed_mw[province] = np.minimum(-margin_mw, most_mw) * (margin_mw < -MISMATCH_MW)
        spare_mw[province] = np.maximum(margin_mw, 0)
        for unit in thermal:
            scheduled = schedule.units[unit.name]
            room_mw = _room_mw(service, day, sales, unit, scheduled)
            most_mwh = sales.unsold_mwh(unit, scheduled.mw) if service == "reserve" else np.inf
            room_mw = np.minimum(room_mw, most_mwh / day.system.period_h)
            room_mw = room_mw * ((room_mw > NEGLIGIBLE_MW) & (margin_mw > 0))
            offers.append(Offer(unit, room_mw, day.service_ask(service, unit), most_mwh))
    return Positions(service, needed_mw, spare_mw, offers)


def _down_margin_mw(schedule: Schedule, thermal: list[Unit]) -> Array:
    """Negative if it lacks downward reserve, or curtails more than its units can back down."""
    room_mw = np.zeros(len(schedule.load_mw))
    for unit in thermal:
        scheduled = schedule.units[unit.name]
        room_mw += np.array(scheduled.mw) - unit.min_mw * np.array(scheduled.on)
    return np.minimum(schedule.spare_down_mw, room_mw - schedule.curtailed_mw)


def _room_mw(
    service: Service, day: OperatingDay, sales: Sales, unit: Unit, scheduled: UnitSchedule
) -> Array:
    if service == "reserve":
        room_mw = day.max_mw(unit) - sales.taken_mw(unit.name, scheduled.mw)
    else:
        room_mw = scheduled.mw - sales.floor_mw(unit.name, unit.min_mw)
    return np.maximum(room_mw, 0) * scheduled.on
