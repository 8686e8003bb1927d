"""The D-2 paper's tables 2 and 3, from its traded energy and the regional service's own pricing."""

import numpy as np

from tieline.papers.figures import Section, side_by_side
from tieline.regional.d2.booking import d2_trade
from tieline.regional.d2.orders import LandedOrders
from tieline.regional.d2.pricing import Priced
from tieline.regional.d2.screening import Admitted
from tieline.scenario.load import load_scenario
from tieline_shared.market.bidding.order_arrays import order_arrays
from tieline_shared.schema.base import Side
from tieline_shared.schema.orders import OrderCurve
from tieline_shared.schema.regional import D2Price
from tieline_shared.tolerances import rounded

# Table 2: energy in MWh, and money in 万元.
_DEALS: dict[str, tuple[str, Side, float, float]] = {
    "G1": ("A", "sell", 1200, 40.77),
    "G3": ("A", "sell", 854, 29.09),
    "G10": ("B", "sell", 126, 4.30),
    "C user": ("C", "buy", 920, 33.89),
    "C agent": ("C", "buy", 1260, 46.44),
}
_PUBLISHED = {
    **{f"{name} {side}s for": money for name, (_, side, _, money) in _DEALS.items()},
    "Fee of A": 2.05,
    "Fee of B": 0.19,
    "Fee of the region": 3.92,
    "Fee of C": 2.83,
    "Sellers receive": 74.16,
    "Buyers pay, with C's fee (table 4)": 83.17,
    "Left over": 0.0,
}
_DIFFER = (
    "The paper's hourly prices are not published, so all its energy trades at the mean that its "
    "buyers paid. That moves single deals by up to 0.09; it also adds up rounded figures. Its "
    "table 2 leaves C's own fee out of what buyers pay, and its table 4 includes it."
)


def fee_identities() -> Section:
    system = load_scenario("three-provinces").system.model_copy(update={"periods": 1})
    bought = [(mwh, money) for _, side, mwh, money in _DEALS.values() if side == "buy"]
    traded_mwh, paid = np.sum(bought, axis=0).tolist()
    price = D2Price(period=1, price_yuan_per_mwh=paid * 1e4 / traded_mwh, traded_mw=traded_mwh / 24)
    orders = LandedOrders.of(system, [_order(name, *deal[:3]) for name, deal in _DEALS.items()])
    for_all = Priced([price], np.full((len(_DEALS), 1), price.price_yuan_per_mwh), {})
    trade = d2_trade(system, orders, orders.mw, for_all)
    deals = [24 * deal.mw[0] * deal.price_yuan_per_mwh[0] for deal in trade.deals]
    sold, paid = sum(deals[:3]), sum(deals[3:])
    fees = {fee.payee: fee.yuan[0] for fee in trade.fees}
    delivery = traded_mwh * system.province("C").tariff_yuan_per_mwh
    ours = [
        *deals,
        *(fees["A"], fees["B"], fees["region"], delivery),
        *(sold, paid + delivery, paid - sold - sum(fees.values())),
    ]
    figures = side_by_side(_PUBLISHED, _PUBLISHED.values(), [rounded(y / 1e4) for y in ours])
    return Section("Tables 2 and 3: payments and fees, in 万元", figures, _DIFFER)


def _order(name: str, province: str, side: Side, mwh: float) -> Admitted:
    curve = OrderCurve(
        participant=name, province=province, side=side, mw=[[mwh / 24]], price_yuan_per_mwh=[[0]]
    )
    return Admitted(curve, standing=order_arrays(curve)[2])
