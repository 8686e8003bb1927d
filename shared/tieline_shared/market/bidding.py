"""How a consumer with a `BidRule` buys in the D-2 market. The agent and the feed both use it."""

import math
from collections.abc import Collection, Iterable, Sequence

import numpy as np

from tieline_shared.market.merit_order import MeritOrder, merit_order
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.schema.base import Side
from tieline_shared.schema.orders import MAX_SEGMENTS, OrderCurve, Role

# (price, MW), in the order in which they are taken.
Steps = Sequence[tuple[float, float]]


def rule_bids(day: OperatingDay, roles: Iterable[Role], kinds: Collection[str]) -> list[OrderCurve]:
    """The bids of the consumers of these kinds, at the provincial cost that each MW avoids."""
    bids = []
    for role in roles:
        rules = [
            (consumer, consumer.bid_rule)
            for consumer in day.system.consumers
            if consumer.province == role.province and consumer.bid_rule
        ]
        # All of a province's buyers push down the same supply curve, and each expects the rest to.
        together = sum(consumer.load_share * rule.load_share for consumer, rule in rules)
        ours = [(consumer, rule) for consumer, rule in rules if consumer.kind in kinds]
        if not ours or not together:
            continue
        demand = _joint_demand(day, role, together)
        for consumer, rule in ours:
            part = consumer.load_share * rule.load_share / together
            premium = rule.premium_yuan_per_mwh
            steps = [[(price + premium, mw * part) for price, mw in period] for period in demand]
            bids += order_curve(consumer.name, role.province, "buy", steps)
    return bids


def _joint_demand(day: OperatingDay, role: Role, load_share: float) -> list[Steps]:
    merit = merit_order(day, role.province)
    wanted_mw = day.load_mw(role.province) * load_share
    return [
        five_steps(first_mw(_avoided(day, role.province, merit, t), wanted_mw[t]))
        if side == "buy"
        else []
        for t, side in enumerate(role.side)
    ]


def _avoided(day: OperatingDay, province: str, merit: MeritOrder, t: int) -> Steps:
    """The dearest running offers go first. Missing supply or reserve is worth the price cap."""
    rules = day.system.province(province)
    floor, cap = rules.price_floor_yuan_per_mwh, rules.price_cap_yuan_per_mwh
    idle_mw = merit.offered_mw[:, t].sum() - merit.used_mw[:, t].sum()
    no_reserve_mw = max(day.up_reserve_mw(province)[t] - idle_mw, 0)
    running = [(min(max(price, floor), cap), mw) for price, mw in merit.in_use(t)]
    return [(cap, merit.short_mw[t] + no_reserve_mw), *after_mw(running, no_reserve_mw)]


def first_mw(steps: Steps, mw: float) -> Steps:
    taken = []
    for price, width in steps:
        if mw <= 0:
            break
        taken.append((price, min(width, mw)))
        mw -= width
    return taken


def after_mw(steps: Steps, mw: float) -> Steps:
    left = []
    for price, width in steps:
        if width > mw:
            left.append((price, width - max(mw, 0)))
        mw -= width
    return left


def five_steps(steps: Steps) -> Steps:
    """The steps as they are if they fit an order; else five of equal width, at mean prices."""
    by_price: dict[float, float] = {}
    for price, mw in steps:
        if mw > 0:
            by_price[price] = by_price.get(price, 0) + mw
    if len(by_price) <= MAX_SEGMENTS:
        return list(by_price.items())
    prices, widths = np.array(list(by_price.items())).T
    edges = np.linspace(0, widths.sum(), MAX_SEGMENTS + 1)
    value = np.interp(edges, np.cumsum([0, *widths]), np.cumsum([0, *(prices * widths)]))
    # Rounded first, so that noise cannot put two equal means out of order.
    means = np.round(np.diff(value) / edges[1], 6)
    return [(price, float(edges[1])) for price in means.tolist()]


def order_curve(
    participant: str, province: str, side: Side, periods: Sequence[Steps]
) -> list[OrderCurve]:
    """The order, or none if it is empty. MW round down to the kW, so that no cap is passed."""
    kept = [
        [(round(price, 2) + 0.0, kw / 1000) for price, mw in steps if (kw := math.floor(mw * 1000))]
        for steps in periods
    ]
    if not any(kept):
        return []
    curve = OrderCurve(
        participant=participant,
        province=province,
        side=side,
        mw=[[mw for _, mw in steps] for steps in kept],
        price_yuan_per_mwh=[[price for price, _ in steps] for steps in kept],
    )
    return [curve]
