"""A province's expected day, and the offers on either side of its expected output."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tieline_shared.array_types import Array
from tieline_shared.market.bidding.steps import Steps
from tieline_shared.market.merit_order import merit_order, stacked_offer
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.market.schedules import shortfall_mw
from tieline_shared.schema.assets import Unit
from tieline_shared.schema.orders import DayOutlook, Role
from tieline_shared.schema.schedules import Schedule, UnitSchedule
from tieline_shared.tolerances import NEGLIGIBLE_MW, clean


class Segment(NamedTuple):
    """Part of a unit's offer."""

    price_yuan_per_mwh: float
    unit: str
    mw: Array


def outlook_from(day: OperatingDay, schedule: Schedule) -> DayOutlook:
    names = sorted(unit.name for unit in day.market_units(schedule.province))
    cap = max(day.system.province(schedule.province).price_cap_yuan_per_mwh, 0)
    return DayOutlook(
        units={name: schedule.units[name] for name in names},
        price_yuan_per_mwh=schedule.uniform_price_yuan_per_mwh,
        spare_up_mw=schedule.spare_up_mw,
        spare_down_mw=schedule.spare_down_mw,
        shed_mw=clean(shortfall_mw(schedule, "shortage", schedule.shortfalls)),
        water_value_yuan_per_mwh={
            name: min(value[0], cap) for name, value in schedule.water_value_yuan_per_mwh.items()
        },
    )


def outlook_of(day: OperatingDay, role: Role) -> DayOutlook:
    """The province's own, or else its merit order with every unit on."""
    if role.outlook:
        return role.outlook
    name, merit = role.province, merit_order(day, role.province)
    margin_mw = merit.usable_mw.sum(axis=0) - day.net_load_mw(name)
    on = [True] * day.system.periods
    return DayOutlook(
        units={
            unit.name: UnitSchedule(on=on, mw=clean(merit.output_mw(unit.name)))
            for unit in day.market_units(name)
        },
        price_yuan_per_mwh=clean(merit.price(day.system.province(name))),
        spare_up_mw=clean(margin_mw - day.up_reserve_mw(name)),
        spare_down_mw=clean(day.net_load_mw(name) - day.down_reserve_mw(name)),
        shed_mw=clean(merit.short_mw),
        water_value_yuan_per_mwh=merit.water_values(day.system.province(name)),
    )


def between(
    day: OperatingDay, outlook: DayOutlook, unit: Unit, low_mw: Array | float, high_mw: Array
) -> Iterator[Segment]:
    """The unit's offer between two outputs, cheapest first, with the value of its water."""
    water_value = outlook.water_value_yuan_per_mwh.get(unit.name, 0.0)
    for price, bottom_mw, width_mw in stacked_offer(day, unit):
        inside_mw = np.minimum(high_mw, bottom_mw + width_mw) - np.maximum(low_mw, bottom_mw)
        yield Segment(price + water_value, unit.name, np.maximum(inside_mw, 0))


def is_on(unit: Unit, outlook: DayOutlook) -> NDArray[np.bool_]:
    return np.array(outlook.units[unit.name].on) | unit.renewable


def avoidable(day: OperatingDay, outlook: DayOutlook) -> list[Steps]:
    """By period: the output that an import would replace, dearest first.

    Output that costs more than the price is held up by a ramp or a line, so it saves only the
    price.
    """
    stack: list[Segment] = []
    for name, expected in outlook.units.items():
        unit = day.system.unit_by_name[name]
        stack += between(
            day, outlook, unit, 0 if unit.renewable else unit.min_mw, np.array(expected.mw)
        )
    stack.sort(key=lambda segment: (-segment.price_yuan_per_mwh, segment.unit))
    return [
        [(min(price, spot), float(mw[t])) for price, _, mw in stack if mw[t] > NEGLIGIBLE_MW]
        for t, spot in enumerate(outlook.price_yuan_per_mwh)
    ]
