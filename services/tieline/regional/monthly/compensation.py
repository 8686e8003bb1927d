"""From a cleared order book to each participant's barrier compensation.

An offer's price stands for its cost, and a bid's for its value.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from tieline.regional.monthly.auction import ClearedAuction
from tieline.regional.monthly.barriers import ProvinceGains, share_gains
from tieline.regional.monthly.merit import fill_orders
from tieline_shared.market.sharing import pro_rata
from tieline_shared.schema.base import Side
from tieline_shared.schema.monthly import Barriers, ClearedOrder
from tieline_shared.schema.monthly_inputs import OrderBook
from tieline_shared.schema.system import System
from tieline_shared.tolerances import rounded


@dataclass(frozen=True)
class HomeMarket:
    """A province's orders as the region cleared them, and as it would have by itself."""

    price_yuan_per_mwh: float
    home_mwh: Mapping[ClearedOrder, float]

    def orders(self, side: Side) -> list[ClearedOrder]:
        return [order for order in self.home_mwh if order.side == side]

    def traded_mwh(self, side: Side) -> float:
        return math.fsum(order.accepted_mwh for order in self.orders(side))

    def gains_yuan(self, side: Side, price: float) -> list[float]:
        """For each order: its surplus in the regional market, less that at home (eq. 12 to 15)."""
        sign = 1 if side == "sell" else -1
        return [
            sign * (price - order.price_yuan_per_mwh) * order.accepted_mwh
            - sign * (self.price_yuan_per_mwh - order.price_yuan_per_mwh) * self.home_mwh[order]
            for order in self.orders(side)
        ]


def home_markets(
    system: System,
    book: OrderBook,
    orders: Sequence[ClearedOrder],
    alone: Mapping[str, ClearedAuction],
) -> dict[str, HomeMarket]:
    homes = {}
    for province in (province for province in system.provinces if province.name in alone):
        own, auction = [o for o in orders if o.province == province.name], alone[province.name]
        if book.home_price == "band-top":
            top = (1 + book.band) * province.benchmark_price_yuan_per_mwh
            homes[province.name] = HomeMarket(top, _serving_own_buyers(own))
        else:
            home_mwh = dict(zip(own, auction.accepted_mwh, strict=True))
            homes[province.name] = HomeMarket(auction.price_yuan_per_mwh or 0, home_mwh)
    return homes


def _serving_own_buyers(orders: Sequence[ClearedOrder]) -> dict[ClearedOrder, float]:
    """Buyers take what they do in the region, from their own province's offers in merit order."""
    bought_mwh = {order: order.accepted_mwh for order in orders if order.side == "buy"}
    offers = [order for order in orders if order.side == "sell"]
    sold_mwh = fill_orders(offers, math.fsum(bought_mwh.values()))
    return bought_mwh | dict(zip(offers, sold_mwh, strict=True))


def compensate(
    homes: Mapping[str, HomeMarket], prices: Mapping[str, float], wheeling: float
) -> tuple[Barriers, dict[str, float]]:
    """The barriers, and what each participant receives."""
    gains = {name: _gains(home, prices.get(name, 0)) for name, home in homes.items()}
    barriers = share_gains(gains, wheeling)
    if not barriers.pareto_improvement:
        return barriers, {}
    due_yuan: dict[str, float] = defaultdict(float)
    for name, result in barriers.provinces.items():
        home = homes[name]
        final_yuan: dict[Side, float] = {
            "sell": result.final_generator_gain_yuan,
            "buy": result.final_user_saving_yuan,
        }
        # Each order is first set back to its surplus at home, and then shares its group's gain.
        for side, yuan in final_yuan.items():
            orders, own_yuan = home.orders(side), home.gains_yuan(side, prices.get(name, 0))
            shares_yuan = pro_rata(yuan, [order.accepted_mwh for order in orders])
            for order, gain, share in zip(orders, own_yuan, shares_yuan, strict=True):
                due_yuan[order.participant] += share - gain
    return barriers, {name: rounded(yuan) for name, yuan in due_yuan.items() if rounded(yuan)}


def _gains(home: HomeMarket, price: float) -> ProvinceGains:
    return ProvinceGains(
        generation_mwh=home.traded_mwh("sell"),
        consumption_mwh=home.traded_mwh("buy"),
        generator_price=price,
        user_price=price,
        generator_gain_yuan=math.fsum(home.gains_yuan("sell", price)),
        user_saving_yuan=math.fsum(home.gains_yuan("buy", price)),
    )
