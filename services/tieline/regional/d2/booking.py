"""The plan's new block, and the money behind it (Hu et al., 2.2.2, 3d to 3g)."""

import numpy as np

from tieline.regional.d2.orders import LandedOrders
from tieline.regional.d2.pricing import Priced
from tieline_shared.array_types import Array
from tieline_shared.market.border import border_charges, sent_price
from tieline_shared.schema.orders import OrderCurve
from tieline_shared.schema.plans import Block, Deal, Fee, Trade
from tieline_shared.schema.system import System
from tieline_shared.tolerances import curves_of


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


def d2_trade(system: System, orders: LandedOrders, accepted_mw: Array, priced: Priced) -> Trade:
    """The region's tariff falls on landed energy and a province's on sent, so the funds balance."""
    rows = zip(orders.admitted, accepted_mw.sum(axis=2), priced.by_order, strict=True)
    deals = [_deal(system, each.order, mw, price) for each, mw, price in rows if mw.any()]
    landed_mwh = np.array([each.traded_mw for each in priced.periods]) * system.period_h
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
    fees += [
        Fee(payee="region", payee_kind="region", yuan=yuan, cause=cause)  # type: ignore[arg-type]
        for cause, yuan in curves_of(priced.left_yuan).items()
    ]
    return Trade(block="d2", market="d2", deals=deals, fees=fees)


def _deal(system: System, order: OrderCurve, mw: Array, price: Array) -> Deal:
    if order.side == "sell":
        mw = mw / (1 - system.region.loss_rate)
        price = sent_price(border_charges(system), order.province, price)
    return Deal(
        participant=order.participant,
        province=order.province,
        side=order.side,
        mw=mw.tolist(),
        price_yuan_per_mwh=(np.where(mw > 0, price, 0.0) + 0.0).tolist(),
    )
