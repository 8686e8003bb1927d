"""A province's orders in the inter-provincial spot market, from its pre-clearing."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby, pairwise
from math import floor

import numpy as np

from tieline_shared.market.bidding.import_value import import_value
from tieline_shared.market.bidding.outlook import Segment, between, is_on, outlook_from
from tieline_shared.market.bidding.steps import Steps, first_mw, order_of
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.market.sales import Sales, with_room_left
from tieline_shared.market.sharing import fill
from tieline_shared.market.water import scaled_to
from tieline_shared.schema.base import Side
from tieline_shared.schema.daily_stages import INTERPROVINCIAL_SPOT
from tieline_shared.schema.orders import MAX_SEGMENTS, DayOutlook, OrderCurve
from tieline_shared.schema.plans import Trade
from tieline_shared.schema.schedules import Schedule
from tieline_shared.tolerances import ROUND_OFF_MW

# (price, MW)
Step = tuple[float, float]
# The smallest segment of an order: one kW.
_LEAST_MW = 1e-3
_ROUND_OFF_W = ROUND_OFF_MW * 1e6


def spot_orders(
    day: OperatingDay,
    schedule: Schedule,
    trades: Sequence[Trade] = (),
    others: Iterable[Schedule] = (),
) -> list[OrderCurve]:
    """It buys when tight, or when its price is above its benchmark. Otherwise it sells.

    The `others` are the other provinces' pre-clearings, which show what reserve they can spare.
    """
    system, province = day.system, schedule.province
    outlooks = {s.province: outlook_from(day, with_room_left(day, s)) for s in (*others, schedule)}
    outlook = outlooks[province]
    values = import_value(day, INTERPROVINCIAL_SPOT, outlooks, province)
    can_buy_mw = sum(link.max_mw for link in system.links if link.to_node == province)
    can_sell = any(link.from_node == province for link in system.links)
    spare = _spare(day, outlook, Sales(system, trades))
    benchmark = system.province(province).benchmark_price_yuan_per_mwh
    dear = np.array(schedule.energy_price_yuan_per_mwh) > benchmark
    bids: dict[int, list[Step]] = {}
    offers: dict[str, dict[int, list[Step]]] = defaultdict(dict)
    for t, (lacking, saved) in enumerate(values):
        if outlook.shed_mw[t] > 0 or outlook.spare_up_mw[t] < 0 or (dear[t] and can_buy_mw):
            dear_output = [(price, mw) for price, mw in saved if price > benchmark]
            bids[t] = _bid(lacking, dear_output, min(can_buy_mw, schedule.load_mw[t]))
        elif can_sell:
            for name, offer in _offers(spare, outlook, t).items():
                offers[name][t] = offer
    orders = [_order(day, province, name, "sell", offers[name]) for name in sorted(offers)]
    if any(bids.values()):
        orders.append(_order(day, province, system.grid_company(province).name, "buy", bids))
    return [order for order in orders if any(order.mw)]


def _bid(lacking: Steps, dear_output: Steps, most_mw: float) -> list[Step]:
    """The first step keeps its own price however small it is, as it may be load to be shed."""
    steps = first_mw([*lacking, *dear_output], most_mw)
    need = _at_most(1, steps[:1] if lacking else [])
    return need + _at_most(MAX_SEGMENTS - len(need), steps[bool(lacking) :])


def _spare(day: OperatingDay, outlook: DayOutlook, sales: Sales) -> list[Segment]:
    """The committed units' offers above what they have scheduled or sold, cheapest first."""
    spare: list[Segment] = []
    for name, cleared in outlook.units.items():
        unit = day.system.unit_by_name[name]
        most_mw = day.max_mw(unit) * is_on(unit, outlook)
        taken_mw = sales.taken_mw(name, cleared.mw)
        if unit.daily_energy_mwh is not None:
            idle_mw = np.maximum(most_mw - taken_mw, 0)
            most_mw = taken_mw + scaled_to(idle_mw, sales.unsold_mwh(unit, cleared.mw))
        spare += between(day, outlook, unit, taken_mw, most_mw)
    return sorted(spare, key=lambda segment: segment[:2])


def _offers(spare: Iterable[Segment], outlook: DayOutlook, t: int) -> dict[str, list[Step]]:
    """The cheapest MW that the province can spare. A sale is settled against its spot price."""
    live = [(price, name, float(mw[t])) for price, name, mw in spare if mw[t] >= _LEAST_MW]
    taken = fill([(price, mw) for price, _, mw in live], outlook.spare_up_mw[t], least=_LEAST_MW)
    steps: dict[str, list[Step]] = defaultdict(list)
    for (price, name, _), mw in zip(live, taken, strict=True):
        if mw:
            steps[name].append((max(price, outlook.price_yuan_per_mwh[t]), mw))
    return {name: _at_most(MAX_SEGMENTS, each) for name, each in steps.items()}


def _at_most(count: int, steps: Steps) -> list[Step]:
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
