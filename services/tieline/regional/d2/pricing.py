"""From acceptances to prices, money and the plan's new block (Hu et al., 2.2.2, 3d to 3g)."""

import numpy as np

from tieline.regional.book import Book
from tieline.regional.curves import curves_of
from tieline.regional.d2.orders import LandedOrders
from tieline_shared.market.operating_day import Array
from tieline_shared.schema.orders import OrderCurve
from tieline_shared.schema.plans import Block, Deal, Fee, Trade
from tieline_shared.schema.regional import D2Price
from tieline_shared.schema.system import System


def midpoint_prices(book: Book, level_mw: Array) -> list[D2Price]:
    bids, offers = (book.last_prices(level_mw, buying).tolist() for buying in (True, False))
    traded_mw = book.by_trader(level_mw)[book.buys].sum(axis=0).round(9).tolist()
    return [
        D2Price(
            period=period,
            last_bid_yuan_per_mwh=bid,
            last_offer_yuan_per_mwh=offer,
            price_yuan_per_mwh=round((bid + offer) / 2, 9) + 0.0,
            traded_mw=mw,
            out_of_merit=bid < offer,
        )
        if mw > 0
        else D2Price(period=period)
        for period, (bid, offer, mw) in enumerate(zip(bids, offers, traded_mw, strict=True), 1)
    ]


def d2_block(system: System, orders: LandedOrders, level_mw: Array) -> Block:
    """Provinces import what their buyers land, and export what their sellers send (eq. 6)."""
    landed_mw = orders.book.by_trader(level_mw)
    names = orders.provinces
    import_mw = dict(zip(names, landed_mw, strict=False))
    loss_mw = {name: np.zeros(system.periods) for name in names}
    regional_unit_mw = {}
    for unit, mw in zip(orders.sellers, landed_mw[len(names) :], strict=True):
        sent_mw = mw / (1 - system.region.loss_rate)
        import_mw[unit.province] -= sent_mw
        loss_mw[unit.province] += sent_mw - mw
        if unit.dispatch == "region":
            regional_unit_mw[unit.name] = sent_mw
    return Block(
        name="d2",
        market="d2",
        import_mw=curves_of(import_mw),
        loss_mw=curves_of(loss_mw),
        regional_unit_mw=curves_of(regional_unit_mw),
    )


def d2_trade(
    system: System, orders: LandedOrders, accepted_mw: Array, prices: list[D2Price]
) -> Trade:
    """The region's tariff falls on landed energy and a province's on sent, so the funds balance."""
    price = np.array([each.price_yuan_per_mwh or 0.0 for each in prices])
    deals = [
        _deal(system, each.order, mw, price)
        for each, mw in zip(orders.admitted, accepted_mw.sum(axis=2), strict=True)
        if mw.any()
    ]
    landed_mwh = np.array([each.traded_mw for each in prices]) * system.period_h
    region_yuan = {"region": landed_mwh * system.region.tariff_yuan_per_mwh}
    province_yuan = {province.name: np.zeros(system.periods) for province in system.provinces}
    for deal in deals:
        if deal.side == "sell":
            tariff = system.province(deal.province).export_tariff_yuan_per_mwh
            province_yuan[deal.province] += np.array(deal.mw) * system.period_h * tariff
    fees = [
        Fee(payee=n, payee_kind="province", yuan=y) for n, y in curves_of(province_yuan).items()
    ]
    fees += [Fee(payee=n, payee_kind="region", yuan=y) for n, y in curves_of(region_yuan).items()]
    return Trade(block="d2", market="d2", deals=deals, fees=fees)


def _deal(system: System, order: OrderCurve, mw: Array, price: Array) -> Deal:
    if order.side == "sell":
        kept = 1 - system.region.loss_rate
        tariff = system.province(order.province).export_tariff_yuan_per_mwh
        mw, price = mw / kept, (price - system.region.tariff_yuan_per_mwh) * kept - tariff
    return Deal(
        participant=order.participant,
        province=order.province,
        side=order.side,
        mw=mw.tolist(),
        price_yuan_per_mwh=(np.where(mw > 0, price, 0.0) + 0.0).tolist(),
    )
