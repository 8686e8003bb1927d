"""A province's orders in the inter-provincial spot market, from its pre-clearing."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby, pairwise
from math import floor

import numpy as np

from tieline_shared.market.merit_order import stacked_offer
from tieline_shared.market.operating_day import Array, OperatingDay
from tieline_shared.market.sales import Sales, with_room_left
from tieline_shared.market.schedules import shortfall_mw
from tieline_shared.market.sharing import fill
from tieline_shared.market.steps import order_of
from tieline_shared.schema.assets import Unit
from tieline_shared.schema.base import Side
from tieline_shared.schema.orders import MAX_SEGMENTS, OrderCurve
from tieline_shared.schema.plans import Trade
from tieline_shared.schema.schedules import Schedule
from tieline_shared.tolerances import ROUND_OFF_MW

# (price, MW)
Step = tuple[float, float]
# (price, unit, MW by period)
_Segment = tuple[float, str, Array]
# The smallest segment of an order: one kW.
_LEAST_MW = 1e-3
_ROUND_OFF_W = ROUND_OFF_MW * 1e6


def spot_orders(
    day: OperatingDay, schedule: Schedule, trades: Sequence[Trade] = ()
) -> list[OrderCurve]:
    """It buys when tight, or when its price is above its benchmark. Otherwise it sells."""
    system, province = day.system, schedule.province
    schedule = with_room_left(day, schedule)
    can_buy_mw = sum(link.max_mw for link in system.links if link.to_node == province)
    can_sell = any(link.from_node == province for link in system.links)
    stack = _Stack(day, schedule, Sales(system, trades))
    # Missing reserve and load, or load shed behind a congested line if that is more.
    shed_mw = shortfall_mw(schedule, "shortage", schedule.shortfalls)
    short_mw = np.maximum(shed_mw, np.negative(schedule.spare_up_mw))
    benchmark = system.province(province).benchmark_price_yuan_per_mwh
    dear = np.array(schedule.energy_price_yuan_per_mwh) > benchmark
    bids: dict[int, list[Step]] = {}
    offers: dict[str, dict[int, list[Step]]] = defaultdict(dict)
    for t in range(system.periods):
        if short_mw[t] > 0 or (dear[t] and can_buy_mw):
            bids[t] = _bid(day, schedule, stack, t, short_mw[t], can_buy_mw)
        elif can_sell:
            for name, steps in _offers(stack, t, schedule.spare_up_mw[t]).items():
                offers[name][t] = steps
    orders = [_order(day, province, name, "sell", offers[name]) for name in sorted(offers)]
    if any(bids.values()):
        orders.append(_order(day, province, system.grid_company(province).name, "buy", bids))
    return [order for order in orders if any(order.mw)]


class _Stack:
    """The committed units' offers, on either side of their pre-cleared output."""

    def __init__(self, day: OperatingDay, schedule: Schedule, sales: Sales) -> None:
        self.in_use: list[_Segment] = []
        self.spare: list[_Segment] = []
        for unit in day.market_units(schedule.province):
            cleared = schedule.units[unit.name]
            mw, on = np.array(cleared.mw), np.array(cleared.on) | unit.renewable
            self.in_use += _between(day, unit, 0 if unit.renewable else unit.min_mw, mw)
            self.spare += _between(day, unit, sales.taken_mw(unit.name, mw), day.max_mw(unit) * on)
        self.in_use.sort(key=lambda segment: (-segment[0], segment[1]))
        self.spare.sort(key=lambda segment: segment[:2])


def _between(
    day: OperatingDay, unit: Unit, low_mw: Array | float, high_mw: Array
) -> Iterator[_Segment]:
    for price, bottom_mw, width_mw in stacked_offer(day, unit):
        inside_mw = np.minimum(high_mw, bottom_mw + width_mw) - np.maximum(low_mw, bottom_mw)
        yield price, unit.name, np.maximum(inside_mw, 0)


def _bid(
    day: OperatingDay, schedule: Schedule, stack: _Stack, t: int, short_mw: float, most_mw: float
) -> list[Step]:
    """What is short at the cap, then output above the benchmark at the cost that it would save."""
    rules = day.system.province(schedule.province)
    cap, benchmark = rules.price_cap_yuan_per_mwh, rules.benchmark_price_yuan_per_mwh
    needed_mw = min(short_mw, most_mw, schedule.load_mw[t])
    room_mw = min(most_mw, schedule.load_mw[t], schedule.spare_down_mw[t]) - needed_mw
    dear = (segment for segment in stack.in_use if segment[0] > benchmark)
    steps = [(min(price, cap), mw) for price, _, mw in _first(dear, t, room_mw, sign=-1)]
    need = [(cap, needed_mw)] if needed_mw >= _LEAST_MW else []
    return need + _at_most(MAX_SEGMENTS - len(need), steps)


def _offers(stack: _Stack, t: int, most_mw: float) -> dict[str, list[Step]]:
    steps: dict[str, list[Step]] = defaultdict(list)
    for price, name, mw in _first(stack.spare, t, most_mw):
        steps[name].append((price, mw))
    return {name: _at_most(MAX_SEGMENTS, each) for name, each in steps.items()}


def _first(
    segments: Iterable[_Segment], t: int, volume_mw: float, sign: int = 1
) -> list[tuple[float, str, float]]:
    """The cheapest MW of a stack in one period, or with a `sign` of -1 the dearest."""
    live = [(price, name, float(mw[t])) for price, name, mw in segments if mw[t] >= _LEAST_MW]
    taken = fill([(sign * price, mw) for price, _, mw in live], volume_mw, least=_LEAST_MW)
    return [(price, name, mw) for (price, name, _), mw in zip(live, taken, strict=True) if mw]


def _at_most(count: int, steps: list[Step]) -> list[Step]:
    """Neighbouring prices merge at the later one, at which neither would trade at a loss."""
    levels = [(price, sum(mw for _, mw in same)) for price, same in groupby(steps, lambda s: s[0])]
    while len(levels) > count:
        given_up = [abs(a[0] - b[0]) * a[1] for a, b in pairwise(levels)]
        i = given_up.index(min(given_up))
        levels[i : i + 2] = [(levels[i + 1][0], levels[i][1] + levels[i + 1][1])]
    return [(price, mw) for price, mw in levels if mw >= _LEAST_MW]


def _order(
    day: OperatingDay, province: str, participant: str, side: Side, steps: Mapping[int, list[Step]]
) -> OrderCurve:
    """Widths round down to the watt, so that their sum never passes a cap."""
    periods = [
        [(price, floor(mw * 1e6 + _ROUND_OFF_W) / 1e6) for price, mw in steps.get(t, [])]
        for t in range(day.system.periods)
    ]
    return order_of(participant, province, side, periods)
