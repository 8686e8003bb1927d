"""Orders from the scenario's tables, as they are."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date

from tieline.scenario.model import OrderSegment
from tieline_shared.market.bidding.steps import order_of
from tieline_shared.schema.base import Side
from tieline_shared.schema.orders import OrderCurve


def table_orders(segments: Iterable[OrderSegment], day: date, periods: int) -> list[OrderCurve]:
    """A participant's rows for this very day replace its undated ones on the same side."""
    rows_of: dict[tuple[str, str, Side], list[OrderSegment]] = defaultdict(list)
    for segment in segments:
        if segment.day in (None, day):
            rows_of[segment.participant, segment.node, segment.side].append(segment)
    orders = []
    for (participant, node, side), rows in rows_of.items():
        todays = [row for row in rows if row.day] or rows
        by_period = [
            [(r.price_yuan_per_mwh, r.mw) for r in todays if r.first_period <= t <= r.last_period]
            for t in range(1, periods + 1)
        ]
        orders.append(order_of(participant, node, side, by_period))
    return orders
