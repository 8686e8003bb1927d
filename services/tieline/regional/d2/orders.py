"""Admitted orders at landed prices and landed MW, and what each of them traded."""

from dataclasses import dataclass

import numpy as np

from tieline.regional.book import PriceLevels
from tieline.regional.d2.screening import Admitted
from tieline_shared.array_types import Array
from tieline_shared.market.bidding.order_arrays import as_segments, order_arrays
from tieline_shared.market.border import border_charges, landed_price
from tieline_shared.schema.assets import Unit
from tieline_shared.schema.orders import MAX_SEGMENTS
from tieline_shared.schema.regional import ClearedCurve
from tieline_shared.schema.segments import Segments
from tieline_shared.schema.system import System


@dataclass(frozen=True)
class LandedOrders:
    """Arrays run by order, period and segment.

    The book's traders are the `provinces`, each for all its buyers, and then the `sellers`.
    """

    admitted: list[Admitted]
    provinces: list[str]
    sellers: list[Unit]
    mw: Array
    price_yuan_per_mwh: Array
    book: PriceLevels

    @classmethod
    def of(cls, system: System, admitted: list[Admitted]) -> "LandedOrders":
        shape = (len(admitted), system.periods, MAX_SEGMENTS)
        mw, price = np.empty(shape), np.empty(shape)
        provinces = sorted(province.name for province in system.provinces)
        sellers: list[Unit] = []
        border = border_charges(system)
        trader = np.empty(len(admitted), dtype=np.intp)
        for i, order in enumerate(each.order for each in admitted):
            mw[i], price[i], _ = order_arrays(order)
            mw[i] *= admitted[i].standing
            if order.side == "buy":
                trader[i] = provinces.index(order.province)
                continue
            trader[i] = len(provinces) + len(sellers)
            sellers.append(system.unit_by_name[order.participant])
            mw[i] *= 1 - system.region.loss_rate
            price[i] = landed_price(border, order.province, price[i])
        buys = np.arange(len(provinces) + len(sellers)) < len(provinces)

        def book_of(t: int) -> PriceLevels:
            live = mw[:, t] > 0
            traders = trader[np.nonzero(live)[0]]
            segments = traders, np.full(len(traders), t), price[:, t][live], mw[:, t][live]
            return PriceLevels.of(system.periods, buys, *segments)

        # Sorting a long book whole takes many times its own room.
        book = PriceLevels.joined([book_of(t) for t in range(system.periods)])
        return cls(admitted, provinces, sellers, mw, price, book)

    def by_order(self, level_mw: Array) -> Array:
        # The book has its segments period by period.
        mw, accepted_mw = self.mw.swapaxes(0, 1), np.zeros(self.mw.shape)
        live = mw > 0
        accepted_mw.swapaxes(0, 1)[live] = self.book.by_segment(level_mw, mw[live])
        return accepted_mw

    def cleared(self, accepted_mw: Array) -> list[ClearedCurve]:
        rows = zip(self.admitted, self.price_yuan_per_mwh, self.mw, accepted_mw, strict=True)
        return [_cleared(*row) for row in rows]


def _cleared(each: Admitted, landed: Array, mw: Array, accepted_mw: Array) -> ClearedCurve:
    order, counts = each.order, each.standing.sum(axis=1).tolist()

    def standing(padded: Array) -> Segments:
        return as_segments(padded[each.standing], counts)

    if order.side == "buy" and tuple(counts) == order.segment_counts("mw"):
        # Most of a large gate is whole bids, whose own text serves again.
        offered_mw = order.segments("mw")
        price = landed_price = order.segments("price_yuan_per_mwh")
    else:
        offered_mw, price = standing(mw), standing(order_arrays(order)[1])
        landed_price = standing(landed)
    tables = {
        "price_yuan_per_mwh": price,
        "landed_price_yuan_per_mwh": landed_price,
        "offered_mw": offered_mw,
        "accepted_mw": standing(accepted_mw),
    }
    who = {"participant": order.participant, "province": order.province, "side": order.side}
    return ClearedCurve.model_validate(who | tables)
