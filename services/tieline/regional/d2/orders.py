"""Admitted orders at landed prices and landed MW, and what each of them traded."""

from dataclasses import dataclass

import numpy as np

from tieline.regional.book import PriceLevels
from tieline.regional.d2.screening import Admitted
from tieline_shared.market.border import border_charges, landed_price
from tieline_shared.market.operating_day import Array
from tieline_shared.schema.assets import Unit
from tieline_shared.schema.orders import MAX_SEGMENTS, OrderCurve
from tieline_shared.schema.regional import ClearedCurve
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
        mw = np.array([each.mw for each in admitted]).reshape(shape)
        price = np.array([each.price_yuan_per_mwh for each in admitted]).reshape(shape)
        provinces = sorted(province.name for province in system.provinces)
        sellers: list[Unit] = []
        border = border_charges(system)
        trader = np.empty(len(admitted), dtype=np.intp)
        for i, order in enumerate(each.order for each in admitted):
            if order.side == "buy":
                trader[i] = provinces.index(order.province)
                continue
            trader[i] = len(provinces) + len(sellers)
            sellers.append(system.unit_by_name[order.participant])
            mw[i] *= 1 - system.region.loss_rate
            price[i] = landed_price(border, order.province, price[i])
        buys = np.arange(len(provinces) + len(sellers)) < len(provinces)
        live = mw > 0
        row, period, _ = np.nonzero(live)
        book = PriceLevels.of(system.periods, buys, trader[row], period, price[live], mw[live])
        return cls(admitted, provinces, sellers, mw, price, book)

    def by_order(self, level_mw: Array) -> Array:
        live = self.mw > 0
        accepted_mw = np.zeros(self.mw.shape)
        accepted_mw[live] = self.book.by_segment(level_mw, self.mw[live])
        return accepted_mw

    def cleared(self, accepted_mw: Array) -> list[ClearedCurve]:
        rows = zip(self.admitted, self.price_yuan_per_mwh, self.mw, accepted_mw, strict=True)
        return [_cleared(*row) for row in rows]


def _cleared(each: Admitted, landed: Array, mw: Array, accepted_mw: Array) -> ClearedCurve:
    """A large gate has millions of numbers, so a bid's own lists are reused, and not checked."""
    order: OrderCurve = each.order
    counts = [0 if out else len(row) for row, out in zip(order.mw, each.refused, strict=True)]

    def ragged(padded: Array) -> list[list[float]]:
        return [row[:count] for row, count in zip(padded.tolist(), counts, strict=True)]

    def kept(rows: list[list[float]]) -> list[list[float]]:
        return [row if count else [] for row, count in zip(rows, counts, strict=True)]

    price, buys = kept(order.price_yuan_per_mwh), order.side == "buy"
    return ClearedCurve.model_construct(
        participant=order.participant,
        province=order.province,
        side=order.side,
        price_yuan_per_mwh=price,
        landed_price_yuan_per_mwh=price if buys else ragged(landed),
        offered_mw=kept(order.mw) if buys else ragged(mw),
        accepted_mw=ragged(accepted_mw),
    )
