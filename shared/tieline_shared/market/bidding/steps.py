"""Price and quantity steps, the order that they make, and its refusal."""

from collections.abc import Sequence
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from tieline_shared.market.bidding.order_arrays import as_segments
from tieline_shared.schema.base import Side
from tieline_shared.schema.orders import MAX_SEGMENTS, OrderCurve, Refusal
from tieline_shared.tolerances import DECIMALS, each_rounded

# (price, MW), in the order in which they are taken.
Steps = Sequence[tuple[float, float]]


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
    means = np.round(np.diff(value) / edges[1], DECIMALS)
    return [(price, float(edges[1])) for price in means.tolist()]


def order_curve(
    participant: str, province: str, side: Side, periods: Sequence[Steps]
) -> list[OrderCurve]:
    """The order, or none if it is empty. MW round down to the kW, so that no cap is passed."""
    counts = list(map(len, periods))
    numbers = np.fromiter(chain.from_iterable(chain.from_iterable(periods)), float, 2 * sum(counts))
    price, kw = numbers[::2], np.floor(numbers[1::2] * 1000)
    kept = kw != 0
    if not kept.any():
        return []
    if not kept.all():
        period = np.repeat(np.arange(len(periods)), counts)
        counts = np.bincount(period[kept], minlength=len(periods)).tolist()
    order = OrderCurve(
        participant=participant,
        province=province,
        side=side,
        mw=as_segments(kw[kept] / 1000, counts),  # type: ignore[arg-type]
        price_yuan_per_mwh=as_segments(each_rounded(price[kept], 2), counts),  # type: ignore[arg-type]
    )
    return [order]


def order_of(participant: str, province: str, side: Side, periods: Sequence[Steps]) -> OrderCurve:
    """The order with exactly these steps."""
    return OrderCurve(
        participant=participant,
        province=province,
        side=side,
        mw=[[mw for _, mw in steps] for steps in periods],
        price_yuan_per_mwh=[[price for price, _ in steps] for steps in periods],
    )


def refusal_of(order: OrderCurve, refused: NDArray[np.bool_], rule: str, reason: str) -> Refusal:
    """`refused` has one flag for each period."""
    periods = (np.flatnonzero(refused) + 1).tolist()
    return Refusal(
        participant=order.participant, side=order.side, periods=periods, rule=rule, reason=reason
    )
