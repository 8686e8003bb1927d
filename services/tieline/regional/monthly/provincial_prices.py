"""The monthly auction where energy bears tariffs and losses between provinces.

Each province exports, imports or stays alone. The orders of an exporter are converted to landed
prices and quantities, and cleared with the importers' at one price. A province that stays alone
clears its own orders at a price of its own.
"""

import math
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from tieline.regional.monthly.auction import ClearedAuction, clear_auction
from tieline_shared.market.border import landed_price, sent_price
from tieline_shared.schema.monthly_inputs import MonthlyOrder, PriceRule
from tieline_shared.schema.plans import BorderCharges
from tieline_shared.tolerances import FINE_DECIMALS, RELATIVE_ROUND_OFF, rounded

Role = Literal["exports", "imports", "alone"]
Roles = dict[str, Role]


@dataclass(frozen=True)
class ClearedRegion:
    accepted_mwh: dict[MonthlyOrder, float]
    price_yuan_per_mwh: dict[str, float]
    """By province in which something traded."""
    welfare_yuan: float
    """Accepted bids less accepted offers, less the tariffs."""


class RegionalAuction:
    def __init__(
        self, orders: Sequence[MonthlyOrder], border: BorderCharges, price_rule: PriceRule
    ) -> None:
        self._border, self._price_rule = border, price_rule
        self._books: dict[str, list[MonthlyOrder]] = {}
        for order in sorted(orders, key=lambda order: order.province):
            self._books.setdefault(order.province, []).append(order)
        self._landed = {order: self._as_landed(order) for order in orders}
        self._noise_mwh = RELATIVE_ROUND_OFF * math.fsum(order.mwh for order in orders)
        self.alone = {name: clear_auction(book, price_rule) for name, book in self._books.items()}
        """Each province's result if nothing could cross a border, for its orders as given."""

    def clear(self) -> ClearedRegion:
        roles = self._divisible_roles()
        best = self._clear_as(roles)
        if not any(order.min_accept for order in self._landed):
            return best
        # A minimum acceptance can make another role better. Change one at a time while it does.
        while True:
            others = [
                roles | {name: role}
                for name in roles
                for role in ("exports", "imports", "alone")
                if role != roles[name]
            ]
            cleared, better = max(
                ((self._clear_as(each), each) for each in others), key=lambda x: x[0].welfare_yuan
            )
            if cleared.welfare_yuan <= best.welfare_yuan + RELATIVE_ROUND_OFF * best.welfare_yuan:
                return best
            best, roles = cleared, better

    def _as_landed(self, order: MonthlyOrder) -> MonthlyOrder:
        price = landed_price(self._border, order.province, order.price_yuan_per_mwh)
        mwh = order.mwh * (1 - self._border.loss_rate)
        return order.model_copy(
            update={"price_yuan_per_mwh": round(price, FINE_DECIMALS), "mwh": mwh}
        )

    def _divisible_roles(self) -> Roles:
        """At the lowest landed price at which exports cover imports, with no minimums."""
        landed = {name: [self._landed[o] for o in book] for name, book in self._books.items()}

        def net_exports_mwh(price: float) -> float:
            exports = (max(_surplus_mwh(book, price), 0) for book in landed.values())
            imports = (min(_surplus_mwh(book, price), 0) for book in self._books.values())
            return math.fsum((*exports, *imports))

        prices = sorted({o.price_yuan_per_mwh for pair in self._landed.items() for o in pair})
        if not prices:
            return {}
        price = prices[
            bisect_left(prices, -self._noise_mwh, hi=len(prices) - 1, key=net_exports_mwh)
        ]
        return {
            name: "exports" if _surplus_mwh(landed[name], price) > self._noise_mwh else "imports"
            for name in self._books
        }

    def _clear_as(self, roles: Roles) -> ClearedRegion:
        """A province whose trade runs against its role stays alone instead."""
        roles = dict(roles)
        while True:
            joint = {
                order: self._landed[order] if role == "exports" else order
                for name, role in roles.items()
                if role != "alone"
                for order in self._books[name]
            }
            auction = clear_auction(list(joint.values()), self._price_rule)
            landed_mwh = dict(zip(joint, auction.accepted_mwh, strict=True))
            wrong_mwh = {name: self._wrong_way_mwh(name, roles[name], landed_mwh) for name in roles}
            worst = max(wrong_mwh, key=wrong_mwh.__getitem__, default=None)
            if worst is None or wrong_mwh[worst] == -math.inf:
                return self._result(roles, auction, landed_mwh)
            roles[worst] = "alone"

    def _wrong_way_mwh(
        self, name: str, role: Role, landed_mwh: Mapping[MonthlyOrder, float]
    ) -> float:
        """Minus infinity if it keeps to its role. Trading nothing across the border does not."""
        if role == "alone":
            return -math.inf
        book = self._books[name]
        export_mwh = math.fsum(landed_mwh[o] * (1 if o.side == "sell" else -1) for o in book)
        if all(self._landed[order] == order for order in book):
            return -math.inf
        wrong_mwh = -export_mwh if role == "exports" else export_mwh
        return wrong_mwh if wrong_mwh > -self._noise_mwh else -math.inf

    def _result(
        self, roles: Roles, joint: ClearedAuction, landed_mwh: Mapping[MonthlyOrder, float]
    ) -> ClearedRegion:
        accepted_mwh: dict[MonthlyOrder, float] = {}
        prices, welfare_yuan = {}, joint.welfare_yuan
        for name, role in roles.items():
            book, price = self._books[name], joint.price_yuan_per_mwh
            if role == "alone":
                own = self.alone[name]
                mwh, price = own.accepted_mwh, own.price_yuan_per_mwh
                welfare_yuan += own.welfare_yuan
            elif role == "exports" and price is not None:
                kept = 1 - self._border.loss_rate
                mwh = [min(round(landed_mwh[o] / kept, FINE_DECIMALS), o.mwh) for o in book]
                price = rounded(sent_price(self._border, name, price), FINE_DECIMALS)
            else:
                mwh = [landed_mwh[order] for order in book]
            accepted_mwh.update(zip(book, mwh, strict=True))
            if price is not None and any(mwh):
                prices[name] = price
        return ClearedRegion(accepted_mwh, prices, rounded(welfare_yuan))


def _surplus_mwh(book: Sequence[MonthlyOrder], price: float) -> float:
    """The most by which offers can exceed bids at this price."""
    offered = (o.mwh for o in book if o.side == "sell" and o.price_yuan_per_mwh <= price)
    wanted = (-o.mwh for o in book if o.side == "buy" and o.price_yuan_per_mwh > price)
    return math.fsum((*offered, *wanted))
