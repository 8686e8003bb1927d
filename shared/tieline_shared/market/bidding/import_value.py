"""What an import is worth to a province, MW by MW. Buyers by rule bid this."""

from collections.abc import Mapping

import numpy as np

from tieline_shared.array_types import Array
from tieline_shared.market.bidding.outlook import avoidable
from tieline_shared.market.bidding.steps import Steps, after_mw, first_mw
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.market.reserve_price import shortfall_steps
from tieline_shared.market.sharing import fill_each_period
from tieline_shared.market.water import scaled_to, unused_mwh
from tieline_shared.schema.daily_stages import ANCILLARY
from tieline_shared.schema.feed import Forecast
from tieline_shared.schema.orders import DayOutlook
from tieline_shared.tolerances import ROUND_OFF_MW


def import_value(
    day: OperatingDay, stage: str, outlooks: Mapping[str, DayOutlook], province: str
) -> list[tuple[Steps, Steps]]:
    """By period: steps for what the province lacks, and then for the output that it would save.

    Missing energy is worth the price cap. So is missing reserve, unless a later market is expected
    to supply it: an import then saves that market's price, on top of the output that it replaces.
    Where missing reserve has a graded price, it saves that price in the same way.
    """
    outlook, rules = outlooks[province], day.system.province(province)
    floor, cap = rules.price_floor_yuan_per_mwh, rules.price_cap_yuan_per_mwh
    covered_share, reserve_price = _later_reserve(day, stage, outlooks)
    lacking_mw = np.maximum(np.negative(outlook.spare_up_mw) - outlook.shed_mw, 0)
    *graded, _ = shortfall_steps(
        day.system.solver, day.up_reserve_mw(province), lacking_mw * (1 - covered_share)
    )
    by_period = []
    for t, running in enumerate(avoidable(day, outlook)):
        shed_mw = outlook.shed_mw[t]
        no_reserve_mw = float(lacking_mw[t])
        later_mw = no_reserve_mw * covered_share[t]
        freed = first_mw(after_mw(running, no_reserve_mw - later_mw), later_mw)
        dearest = running[0][0] if running else 0.0
        cheap = [(dearest + price, mw[t]) for price, mw in reversed(graded) if mw[t] > 0]
        lacking = [(cap, shed_mw + no_reserve_mw - later_mw - sum(mw for _, mw in cheap)), *cheap]
        lacking += [(price + reserve_price[t], mw) for price, mw in freed]
        lacking.sort(key=lambda step: -min(step[0], cap))
        room_mw = (outlook.room_mw or outlook.spare_down_mw)[t] - shed_mw - no_reserve_mw
        saved = first_mw(after_mw(running, no_reserve_mw), room_mw)
        by_period.append((_within(lacking, floor, cap), _within(saved, floor, cap)))
    return by_period


def _within(steps: Steps, floor: float, cap: float) -> Steps:
    return [(float(min(max(price, floor), cap)), float(mw)) for price, mw in steps if mw > 0]


def _later_reserve(
    day: OperatingDay, stage: str, outlooks: Mapping[str, DayOutlook]
) -> tuple[Array, Array]:
    """By period: the share of all missing reserve that the others can spare, and its price."""
    held = isinstance(day.conditions, Forecast) and day.conditions.ancillary_held
    offers = [offer for outlook in outlooks.values() for offer in _spare_reserve(day, outlook)]
    zeros = np.zeros(day.system.periods)
    if not (held and offers and day.system.stages.precedes(stage, ANCILLARY)):
        return zeros, zeros
    needed_mw = sum((np.maximum(np.negative(o.spare_up_mw), 0) for o in outlooks.values()), zeros)
    asks, offered_mw = np.array([ask for ask, _ in offers]), np.array([mw for _, mw in offers])
    taken_mw = np.zeros(offered_mw.shape)
    short_mw = fill_each_period(asks, offered_mw, taken_mw, needed_mw)
    price = np.where(taken_mw > 0, asks[:, None], 0).max(axis=0)
    return 1 - short_mw / np.maximum(needed_mw, ROUND_OFF_MW), price


def _spare_reserve(day: OperatingDay, outlook: DayOutlook) -> list[tuple[float, Array]]:
    """(ask, MW) for each running unit: its part of what its province does not need itself."""
    units = [day.system.unit_by_name[name] for name in outlook.units]
    room_mw = {}
    for unit in (unit for unit in units if not unit.renewable):
        expected = outlook.units[unit.name]
        idle_mw = np.maximum(day.max_mw(unit) - expected.mw, 0) * expected.on
        room_mw[unit.name] = scaled_to(idle_mw, unused_mwh(unit, expected.mw))
    total_mw = np.maximum(sum(room_mw.values()), ROUND_OFF_MW)
    share = np.clip(np.array(outlook.spare_up_mw) / total_mw, 0, 1)
    return [
        (day.service_ask("reserve", unit), room_mw[unit.name] * share)
        for unit in units
        if not unit.renewable
    ]
