"""The monthly auction where energy bears tariffs and losses between provinces.

Exporters' orders are converted to landed prices and quantities, and cleared with the importers'
at one price. A province that trades with no other, or whose exports reach their limit, clears its
own orders at a price of its own.
"""

import math
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from tieline.regional.monthly.auction import ClearedAuction, clear_auction
from tieline.regional.monthly.merit import merit, welfare_yuan
from tieline_shared.market.border import landed_price, sent_price
from tieline_shared.schema.base import Side
from tieline_shared.schema.monthly_inputs import MonthlyOrder, PriceRule
from tieline_shared.schema.plans import BorderCharges
from tieline_shared.tolerances import FINE_DECIMALS, RELATIVE_ROUND_OFF, rounded

Role = Literal["exports", "imports", "limited", "alone"]
Roles = dict[str, Role]
Accepted = dict[MonthlyOrder, float]


@dataclass
class ClearedRegion:
    accepted_mwh: Accepted = field(default_factory=dict)
    price_yuan_per_mwh: dict[str, float] = field(default_factory=dict)
    """By province in which something traded."""
    limited: list[str] = field(default_factory=list)
    """The provinces whose exports were held to their limit."""
    rent_yuan: float = 0
    """What importers pay for those exports beyond their landed price."""
    welfare_yuan: float = 0
    """Accepted bids less accepted offers, less the tariffs."""
    auctions: dict[str, tuple[list[MonthlyOrder], float]] = field(default_factory=dict)
    """The orders and the welfare of the auction between provinces, and of each one held alone."""


class RegionalAuction:
    def __init__(
        self,
        orders: Sequence[MonthlyOrder],
        border: BorderCharges,
        price_rule: PriceRule,
        export_room_mwh: Mapping[str, float],
    ) -> None:
        self._border, self._price_rule, self._room_mwh = border, price_rule, export_room_mwh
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
        # A minimum acceptance can make another role better. Change one at a time while it does.
        while any(order.min_accept for order in self._landed):
            choices: tuple[Role, ...] = ("exports", "imports", "alone")
            others = (roles | {n: role} for n in roles for role in choices if role != roles[n])
            cleared, better = max(
                ((self._clear_as(each), each) for each in others), key=lambda x: x[0].welfare_yuan
            )
            if cleared.welfare_yuan <= best.welfare_yuan * (1 + RELATIVE_ROUND_OFF):
                break
            best, roles = cleared, better
        return best

    def _as_landed(self, order: MonthlyOrder) -> MonthlyOrder:
        price = landed_price(self._border, order.province, order.price_yuan_per_mwh)
        mwh = order.mwh * (1 - self._border.loss_rate)
        return order.model_copy(
            update={"price_yuan_per_mwh": round(price, FINE_DECIMALS), "mwh": mwh}
        )

    def _divisible_roles(self) -> Roles:
        """At the lowest landed price at which exports cover imports, with no minimums."""
        landed = {name: [self._landed[o] for o in book] for name, book in self._books.items()}
        kept = 1 - self._border.loss_rate

        def net_exports_mwh(price: float) -> float:
            exports = (
                min(max(_surplus_mwh(book, price), 0), kept * self._room_mwh.get(name, math.inf))
                for name, book in landed.items()
            )
            imports = (min(_surplus_mwh(book, price), 0) for book in self._books.values())
            return math.fsum((*exports, *imports))

        prices = sorted({o.price_yuan_per_mwh for pair in self._landed.items() for o in pair})
        at = bisect_left(prices, -self._noise_mwh, hi=max(len(prices) - 1, 0), key=net_exports_mwh)
        return {
            name: "exports" if _surplus_mwh(book, prices[at]) > self._noise_mwh else "imports"
            for name, book in landed.items()
        }

    def _clear_as(self, roles: Roles) -> ClearedRegion:
        """Clears again after each province that breaks its role has been given a narrower one."""
        roles = dict(roles)
        while True:
            joint = {name: self._joint_orders(name, role) for name, role in roles.items()}
            auction = clear_auction([o for each in joint.values() for o in each], self._price_rule)
            accepted = iter(auction.accepted_mwh)
            landed_mwh = {name: {o: next(accepted) for o in each} for name, each in joint.items()}
            region = ClearedRegion()
            together = [order for each in joint.values() for order in each]
            region.auctions["between provinces"] = together, auction.welfare_yuan
            if change := self._broken_role(roles, landed_mwh):
                roles |= change
            elif failed := [
                name
                for name, role in roles.items()
                if not self._enter(region, name, role, auction, landed_mwh[name])
            ]:
                roles[failed[0]] = "alone"
            else:
                return region

    def _joint_orders(self, name: str, role: Role) -> list[MonthlyOrder]:
        book = self._books[name]
        if role == "limited":
            exported, accepted = self._with_export(name, self._room_mwh[name], min_accept=0)
            offer = _border_order(name, "sell", exported, _last_price(accepted, "sell") or 0)
            return [self._as_landed(offer)]
        return {"exports": [self._landed[o] for o in book], "imports": book, "alone": []}[role]

    def _with_export(self, name: str, mwh: float, min_accept: float) -> tuple[float, Accepted]:
        """The province's own auction, in which an export comes before every bid."""
        book = self._books[name]
        first_price = 1 + 2 * max(abs(order.price_yuan_per_mwh) for order in book)
        export = _border_order(name, "buy", mwh, first_price, min_accept)
        exported_mwh, *accepted = clear_auction([export, *book]).accepted_mwh
        return exported_mwh, dict(zip(book, accepted, strict=True))

    def _broken_role(self, roles: Roles, landed_mwh: Mapping[str, Accepted]) -> Roles:
        """One province's new role: limits come first, then the trade furthest the wrong way."""
        wrong_mwh = {}
        for name, role in roles.items():
            export_mwh, kept = _export_mwh(landed_mwh[name]), 1 - self._border.loss_rate
            free = all(self._landed[order] == order for order in self._books[name])
            may_export = role == "exports" or (free and role == "imports")
            if (
                may_export
                and export_mwh > kept * self._room_mwh.get(name, math.inf) + self._noise_mwh
            ):
                return {name: "limited"}
            if role == "limited" or (role != "alone" and not free):
                wrong_mwh[name] = export_mwh if role == "imports" else -export_mwh
        worst = max(wrong_mwh, key=wrong_mwh.__getitem__, default=None)
        return {worst: "alone"} if worst and wrong_mwh[worst] > -self._noise_mwh else {}

    def _enter(
        self, region: ClearedRegion, name: str, role: Role, joint: ClearedAuction, landed: Accepted
    ) -> bool:
        """Adds a province to the result. False if its minimums do not fit its limited export."""
        book, kept, price = self._books[name], 1 - self._border.loss_rate, joint.price_yuan_per_mwh
        accepted = landed
        if role == "alone":
            accepted = dict(zip(book, self.alone[name].accepted_mwh, strict=True))
            price = self.alone[name].price_yuan_per_mwh
            region.auctions[f"{name} alone"] = book, self.alone[name].welfare_yuan
        elif role == "exports":
            sent_mwh = (round(mwh / kept, FINE_DECIMALS) for mwh in landed.values())
            accepted = {o: min(mwh, o.mwh) for o, mwh in zip(book, sent_mwh, strict=True)}
            price = None if price is None else sent_price(self._border, name, price)
        elif role == "limited":
            export_mwh, accepted = self._with_export(name, _export_mwh(landed) / kept, min_accept=1)
            if not export_mwh:
                return False
            abroad = sent_price(self._border, name, price or 0)
            price = self._price_when_limited(accepted, abroad)
            region.limited.append(name)
            region.rent_yuan += (abroad - price) * export_mwh
        region.accepted_mwh |= accepted
        if price is not None and any(accepted.values()):
            region.price_yuan_per_mwh[name] = rounded(price, FINE_DECIMALS)
        # The landed price of energy that cost nothing is its tariffs.
        tariffs_yuan = max(_export_mwh(accepted), 0) * kept * landed_price(self._border, name, 0.0)
        region.welfare_yuan = rounded(region.welfare_yuan + welfare_yuan(accepted) - tariffs_yuan)
        return True

    def _price_when_limited(self, accepted: Accepted, abroad: float) -> float:
        low, bid = _last_price(accepted, "sell") or 0, _last_price(accepted, "buy")
        high = abroad if bid is None else min(bid, abroad)
        return low if self._price_rule == "lowest" else (low + high) / 2


def _border_order(
    province: str, side: Side, mwh: float, price: float, min_accept: float = 0
) -> MonthlyOrder:
    """No participant's name has a colon."""
    return MonthlyOrder(
        participant=f"border:{province}",
        province=province,
        side=side,
        mwh=mwh,
        price_yuan_per_mwh=price,
        min_accept=min_accept,
    )


def _last_price(accepted: Accepted, side: Side) -> float | None:
    taken = (order for order, mwh in accepted.items() if mwh and order.side == side)
    last = max(taken, key=merit, default=None)
    return last.price_yuan_per_mwh if last else None


def _export_mwh(accepted: Accepted) -> float:
    return math.fsum(mwh if order.side == "sell" else -mwh for order, mwh in accepted.items())


def _surplus_mwh(book: Sequence[MonthlyOrder], price: float) -> float:
    """The most by which offers can exceed bids at this price."""
    offered = (o.mwh for o in book if o.side == "sell" and o.price_yuan_per_mwh <= price)
    wanted = (-o.mwh for o in book if o.side == "buy" and o.price_yuan_per_mwh > price)
    return math.fsum((*offered, *wanted))
