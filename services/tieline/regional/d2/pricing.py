"""Applies the region's price rule to each period that traded."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from pydantic import TypeAdapter

from tieline.regional.d2.orders import LandedOrders
from tieline.regional.d2.price_rules import ClearedPeriod, PeriodOrder, Segment
from tieline.regional.d2.zones import Zones
from tieline_shared.array_types import Array
from tieline_shared.market.bidding.order_checks import Price
from tieline_shared.plugins import Plugin
from tieline_shared.schema.regional import D2Price
from tieline_shared.schema.system import System
from tieline_shared.tolerances import FINE_DECIMALS, rounded

_PRICE: TypeAdapter[float] = TypeAdapter(Price)


@dataclass(frozen=True)
class Priced:
    periods: list[D2Price]
    by_order: Array
    """Landed prices, by order and period."""
    left_yuan: dict[str, Array]
    """By the `cause` of its fee: what buyers pay beyond what sellers get and the tariffs."""


def set_prices(
    rule: Plugin, orders: LandedOrders, level_mw: Array, zones: Sequence[Zones], system: System
) -> Priced:
    book, accepted_mw = orders.book, orders.by_order(level_mw)
    bids, offers = (book.last_prices(level_mw, buying).tolist() for buying in (True, False))
    traded_mw = book.by_trader(level_mw)[book.buys].sum(axis=0).round(FINE_DECIMALS).tolist()
    buys = np.array([each.order.side == "buy" for each in orders.admitted], dtype=bool)
    priced = Priced(
        [], np.zeros(accepted_mw.shape[:2]), defaultdict(lambda: np.zeros(book.periods))
    )
    for t, (bid, offer, mw) in enumerate(zip(bids, offers, traded_mw, strict=True)):
        if mw <= 0:
            priced.periods.append(D2Price(period=t + 1))
            continue
        list_orders = partial(_period_orders, orders, accepted_mw, t)
        period = ClearedPeriod(
            t + 1, bid, offer, mw, zones[t], list_orders, rule.parameters(system)
        )
        answer = rule.ask(None, period, f"period {t + 1}", partial(_checked, period=period))
        if isinstance(answer, float):
            priced.by_order[:, t], mean_price, by_province = answer, answer, {}
        else:
            by_province = {key: price for key, price in answer.items() if isinstance(key, str)}
            priced.by_order[:, t] = _order_prices(orders, answer)
            yuan_per_h = priced.by_order[:, t] * accepted_mw[:, t].sum(axis=1)
            mean_price = rounded(yuan_per_h[buys].sum() / mw, FINE_DECIMALS)
            left_yuan = (yuan_per_h[buys].sum() - yuan_per_h[~buys].sum()) * system.period_h
            priced.left_yuan["congestion-rent" if by_province else "surplus"][t] = rounded(
                left_yuan
            )
        priced.periods.append(_published(period, mean_price, by_province))
    return priced


def _period_orders(orders: LandedOrders, accepted_mw: Array, t: int) -> list[PeriodOrder]:
    table = np.stack([orders.price_yuan_per_mwh[:, t], orders.mw[:, t], accepted_mw[:, t]], axis=2)
    return [
        PeriodOrder(order.participant, order.province, order.side, segments)
        for order, rows in zip(
            (each.order for each in orders.admitted), table.tolist(), strict=True
        )
        if (segments := tuple(Segment(*row) for row in rows if row[1] > 0))
    ]


def _checked(answer: object, period: ClearedPeriod) -> float | dict[str | tuple[str, str], float]:
    """A dict comes back by province, or by participant and side, for those that traded."""
    if not isinstance(answer, Mapping):
        return _price(answer)
    by_order = any(isinstance(key, PeriodOrder) for key in answer)
    prices: dict[str | tuple[str, str], float] = {}
    for order in (order for order in period.orders if order.accepted_mw > 0):
        key = order if by_order else order.province
        if key not in answer:
            missing = f"the order of {order.participant}" if by_order else f"the province {key}"
            raise ValueError(f"no price for {missing}, which traded")
        price = _price(answer[key])
        prices[(order.participant, order.side) if by_order else order.province] = price
    return prices


def _order_prices(
    orders: LandedOrders, prices: Mapping[str | tuple[str, str], float]
) -> list[float]:
    placed = (each.order for each in orders.admitted)
    return [prices.get((o.participant, o.side), prices.get(o.province, 0.0)) for o in placed]


def _published(period: ClearedPeriod, price: float, by_province: dict[str, float]) -> D2Price:
    return D2Price(
        period=period.period,
        last_bid_yuan_per_mwh=period.last_bid_yuan_per_mwh,
        last_offer_yuan_per_mwh=period.last_offer_yuan_per_mwh,
        price_yuan_per_mwh=price,
        traded_mw=period.traded_mw,
        out_of_merit=period.last_bid_yuan_per_mwh < period.last_offer_yuan_per_mwh,
        province_price_yuan_per_mwh=dict(sorted(by_province.items())),
    )


def _price(answer: object) -> float:
    return rounded(_PRICE.validate_python(answer), FINE_DECIMALS)
