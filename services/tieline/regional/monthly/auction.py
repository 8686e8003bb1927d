"""The monthly auction: most welfare at one price, with minimum acceptance ratios."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from tieline.regional.monthly.merit import (
    Accepted,
    below_minimum,
    by_merit,
    by_side,
    fill_orders,
    least_mwh,
    merit,
    welfare_yuan,
)
from tieline_shared.errors import InputError, RunError
from tieline_shared.schema.monthly_inputs import MonthlyOrder, PriceRule
from tieline_shared.solve.time_limit import time_limit
from tieline_shared.tolerances import FINE_DECIMALS, RELATIVE_ROUND_OFF


@dataclass(frozen=True)
class ClearedAuction:
    price_yuan_per_mwh: float | None
    """None where nothing traded."""
    welfare_yuan: float
    accepted_mwh: list[float]
    """For each order, as they were given."""
    gap: float = 0.0
    """The most by which `welfare_yuan` may fall short of the best, as a share of the best."""
    time_limited: bool = False


def clear_auction(
    orders: Sequence[MonthlyOrder],
    price_rule: PriceRule = "lowest",
    time_limit_s: float | None = None,
) -> ClearedAuction:
    """Clear a monthly auction for the most welfare at one price.

    Among results of equal welfare, it takes the one with most energy, and then the lowest price.

    Args:
        orders: Bids and offers, in MWh and yuan/MWh. Each may have a minimum accepted share.
        price_rule: "lowest" takes the highest accepted offer. "midpoint" takes the mean of
            that offer and the lowest accepted bid.
        time_limit_s: The search among orders with a minimum stops after this long.

    Returns:
        `price_yuan_per_mwh` (None if nothing trades), `welfare_yuan`, and `accepted_mwh` by order.
        If the search was `time_limited`, they are the best found, and `gap` says how near.

    Raises:
        InputError: A participant has two orders with the same segment number.
        RunError: The orders' sizes differ by less than the solver can tell apart.
    """
    counts = Counter((order.participant, order.segment) for order in orders)
    if repeated := sorted({name for (name, _), count in counts.items() if count > 1}):
        raise InputError(f"more than one order for the same segment from {', '.join(repeated)}")
    # Sorted, so that the order of the file can decide nothing.
    book = sorted((o for o in orders if o.mwh), key=lambda o: (merit(o), o.participant, o.segment))
    accepted = by_merit(book)
    with time_limit(time_limit_s) as limit:
        if below_minimum(accepted):
            accepted = _with_minimums(book)
    return ClearedAuction(
        _price(accepted, price_rule),
        welfare_yuan(accepted),
        [round(accepted.get(order, 0.0), FINE_DECIMALS) for order in orders],
        gap=round(limit.stopped_gap or 0.0, FINE_DECIMALS),
        time_limited=limit.stopped_gap is not None,
    )


def _with_minimums(book: Sequence[MonthlyOrder]) -> Accepted:
    """The solver only chooses the orders. Their quantities are then computed exactly."""
    from tieline.regional.monthly.selection import best_selections

    candidates = [_quantities(chosen) for chosen in best_selections(book)]
    sound = [accepted for accepted in candidates if accepted is not None]
    if not sound:
        raise RunError("the orders' sizes differ too little for the solver to tell them apart")
    top_yuan = max(map(welfare_yuan, sound))
    noise_yuan = RELATIVE_ROUND_OFF * sum(
        abs(order.price_yuan_per_mwh) * order.mwh for order in book
    )
    best = [accepted for accepted in sound if welfare_yuan(accepted) >= top_yuan - noise_yuan][-1]
    return _share_ties(book, best)


def _quantities(chosen: Sequence[MonthlyOrder]) -> Accepted | None:
    """All chosen bids are at or above all chosen offers, so the shorter side trades in full."""
    sides = by_side(chosen)
    volume_mwh = min(math.fsum(order.mwh for order in side) for side in sides)
    accepted: Accepted = {}
    for side in sides:
        floors_mwh = list(map(least_mwh, side))
        if math.fsum(floors_mwh) > volume_mwh * (1 + RELATIVE_ROUND_OFF):
            return None
        accepted.update(zip(side, fill_orders(side, volume_mwh, floors_mwh), strict=True))
    return {order: mwh for order, mwh in accepted.items() if mwh}


def _share_ties(book: Sequence[MonthlyOrder], accepted: Accepted) -> Accepted:
    """Let in every order at an accepted price whose minimum still fits, the smallest first."""
    levels: dict[tuple[str, float], list[MonthlyOrder]] = {}
    for order in sorted(book, key=least_mwh):
        levels.setdefault((order.side, order.price_yuan_per_mwh), []).append(order)
    shared: Accepted = {}
    for level in levels.values():
        members = [order for order in level if order in accepted]
        if not members:
            continue
        volume_mwh = math.fsum(accepted[order] for order in members)
        room_mwh = volume_mwh * (1 + RELATIVE_ROUND_OFF) - math.fsum(map(least_mwh, members))
        for order in level:
            if order not in accepted and least_mwh(order) <= room_mwh:
                members.append(order)
                room_mwh -= least_mwh(order)
        floors_mwh = list(map(least_mwh, members))
        shared.update(zip(members, fill_orders(members, volume_mwh, floors_mwh), strict=True))
    return {order: mwh for order, mwh in shared.items() if mwh > RELATIVE_ROUND_OFF * order.mwh}


def _price(accepted: Accepted, rule: PriceRule) -> float | None:
    bids, offers = by_side(accepted)
    if not offers:
        return None
    lowest = max(offer.price_yuan_per_mwh for offer in offers)
    highest = min(bid.price_yuan_per_mwh for bid in bids)
    return lowest if rule == "lowest" else (lowest + highest) / 2
