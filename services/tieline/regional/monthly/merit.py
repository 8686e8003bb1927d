"""Sharing a volume among one side's orders, exactly and without a solver."""

import math
from collections.abc import Sequence
from itertools import groupby

from tieline_shared.schema.monthly_inputs import MonthlyOrder
from tieline_shared.tolerances import RELATIVE_ROUND_OFF


def merit(order: MonthlyOrder) -> float:
    """Lower is better, on either side."""
    return order.price_yuan_per_mwh * (1 if order.side == "sell" else -1)


def least_mwh(order: MonthlyOrder) -> float:
    return order.min_accept * order.mwh


def price_levels(orders: Sequence[MonthlyOrder]) -> list[list[int]]:
    """Positions of one side's orders, grouped by price, the best first."""
    ranked = sorted(range(len(orders)), key=lambda i: merit(orders[i]))
    return [list(level) for _, level in groupby(ranked, key=lambda i: merit(orders[i]))]


def fill(
    orders: Sequence[MonthlyOrder], volume_mwh: float, floors_mwh: Sequence[float] | None = None
) -> list[float]:
    """Each order gets its floor, and the rest goes by price. Equal prices share pro rata."""
    accepted = list(floors_mwh or [0.0] * len(orders))
    left_mwh = volume_mwh - math.fsum(accepted)
    for level in price_levels(orders):
        if left_mwh <= RELATIVE_ROUND_OFF * volume_mwh:
            break
        held_mwh = math.fsum(accepted[i] for i in level)
        taken_mwh = min(left_mwh, math.fsum(orders[i].mwh for i in level) - held_mwh)
        sizes = [(accepted[i], orders[i].mwh) for i in level]
        for i, mwh in zip(level, _pro_rata(sizes, held_mwh + taken_mwh), strict=True):
            accepted[i] = mwh
        left_mwh -= taken_mwh
    return accepted


def _pro_rata(sizes: Sequence[tuple[float, float]], volume_mwh: float) -> list[float]:
    """For (floor, size) pairs: one common share of each size, or the floor if that is more."""
    free_mwh = math.fsum(size for _, size in sizes)
    share = 0.0
    for floor, size in sorted((s for s in sizes if s[1]), key=lambda s: -s[0] / s[1]):
        share = min(volume_mwh / free_mwh, 1.0)
        if share * size >= floor:
            break
        volume_mwh, free_mwh = volume_mwh - floor, free_mwh - size
    return [max(floor, share * size) for floor, size in sizes]


def crossing_mwh(bids: Sequence[MonthlyOrder], offers: Sequence[MonthlyOrder]) -> float:
    """The most that can trade at one price, if every order were divisible."""
    demand_mwh, supply_mwh, best_mwh = math.fsum(bid.mwh for bid in bids), 0.0, 0.0
    noise_mwh = RELATIVE_ROUND_OFF * demand_mwh
    # Going up in price, an offer joins at its price and a bid leaves just above its own.
    for order in sorted((*offers, *bids), key=lambda o: (o.price_yuan_per_mwh, o.side == "buy")):
        if order.side == "sell":
            supply_mwh += order.mwh
            best_mwh = max(best_mwh, min(supply_mwh, demand_mwh))
        else:
            demand_mwh -= order.mwh
    return best_mwh if best_mwh > noise_mwh else 0.0
