"""Merit order, and sharing a volume among one side's orders, exactly and without a solver."""

import math
from collections.abc import Iterable, Sequence

from tieline_shared.market.sharing import fill
from tieline_shared.schema.monthly_inputs import MonthlyOrder
from tieline_shared.tolerances import RELATIVE_ROUND_OFF, rounded

Accepted = dict[MonthlyOrder, float]


def merit(order: MonthlyOrder) -> float:
    """Lower is better, on either side."""
    return order.price_yuan_per_mwh * (1 if order.side == "sell" else -1)


def least_mwh(order: MonthlyOrder) -> float:
    return order.min_accept * order.mwh


def fill_orders(
    orders: Sequence[MonthlyOrder], volume_mwh: float, floors_mwh: Sequence[float] | None = None
) -> list[float]:
    """The MWh that each order of one side gets, the best price first."""
    return fill([(merit(order), order.mwh) for order in orders], volume_mwh, floors_mwh)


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


def by_side(orders: Iterable[MonthlyOrder]) -> tuple[list[MonthlyOrder], list[MonthlyOrder]]:
    orders = list(orders)
    return [o for o in orders if o.side == "buy"], [o for o in orders if o.side == "sell"]


def by_merit(book: Sequence[MonthlyOrder]) -> Accepted:
    """The optimum with no minimums. Where it happens to meet them all, no MILP is needed."""
    sides = by_side(book)
    volume_mwh = crossing_mwh(*sides)
    return {
        order: mwh
        for side in sides
        for order, mwh in zip(side, fill_orders(side, volume_mwh), strict=True)
        if mwh
    }


def welfare_yuan(accepted: Accepted) -> float:
    return rounded(math.fsum(-merit(order) * mwh for order, mwh in accepted.items()))


def below_minimum(accepted: Accepted) -> set[MonthlyOrder]:
    return {o for o, mwh in accepted.items() if mwh < least_mwh(o) * (1 - RELATIVE_ROUND_OFF)}
