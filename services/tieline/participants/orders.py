"""Participants' orders: from the scenario's tables as they are, or by its rules."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import date

from tieline.scenario.model import OrderSegment, SaleRule
from tieline_shared.market.bidding import Steps, after_mw, first_mw, five_steps, order_curve
from tieline_shared.market.merit_order import offer_segments
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.schema.assets import Unit
from tieline_shared.schema.base import Side
from tieline_shared.schema.orders import OrderCurve, Role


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
            [row for row in todays if row.first_period <= period <= row.last_period]
            for period in range(1, periods + 1)
        ]
        order = OrderCurve(
            participant=participant,
            province=node,
            side=side,
            mw=[[row.mw for row in period] for period in by_period],
            price_yuan_per_mwh=[[row.price_yuan_per_mwh for row in period] for period in by_period],
        )
        orders.append(order)
    return orders


def rule_offers(
    day: OperatingDay, roles: Iterable[Role], rules: Mapping[str, SaleRule]
) -> list[OrderCurve]:
    """Units offer spare capacity at their provincial offer's prices (Hu et al., 4.1.1)."""
    offers = []
    for role in roles:
        for unit in day.system.units_of(role.province):
            if unit.name in rules and unit.name in role.spare_mw:
                steps = _spare_steps(day, role, unit, rules[unit.name])
                offers += order_curve(unit.name, unit.province, "sell", steps)
    return offers


def _spare_steps(day: OperatingDay, role: Role, unit: Unit, rule: SaleRule) -> list[Steps]:
    """What is spare is the top of its curve, of which it offers the cheapest part."""
    curve = [(price + rule.premium_yuan_per_mwh, mw) for price, mw in offer_segments(day, unit)]
    periods = zip(role.side, role.spare_mw[unit.name], day.max_mw(unit).tolist(), strict=True)
    return [
        five_steps(first_mw(after_mw(curve, max_mw - spare_mw), spare_mw * rule.spare_share))
        if side == "sell" or unit.dispatch == "region"
        else []
        for side, spare_mw, max_mw in periods
    ]
