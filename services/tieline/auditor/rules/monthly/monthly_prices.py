"""The monthly auction's prices, contracts and compensation."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from tieline.auditor import editions
from tieline.auditor.compare import RELATIVE_ERROR, TOLERANCE, at_least, at_most, equal
from tieline.auditor.context import Context
from tieline.auditor.expected.border import Border
from tieline.auditor.rule import Finding, rule
from tieline_shared.schema.monthly import AuctionResult, ClearedOrder
from tieline_shared.schema.monthly_inputs import OrderBook
from tieline_shared.schema.plans import Contracts


@dataclass(frozen=True)
class _Traded:
    """One province's accepted orders."""

    name: str
    orders: list[ClearedOrder]
    border: Border

    def mwh(self, side: str) -> float:
        return sum(order.accepted_mwh for order in self.orders if order.side == side)

    @property
    def export_mwh(self) -> float:
        return self.mwh("sell") - self.mwh("buy")

    @property
    def crosses(self) -> bool:
        return abs(self.export_mwh) > TOLERANCE

    @property
    def joined(self) -> bool:
        """Whether its price is tied to the region's."""
        return self.crosses or self.border.is_free(self.name)

    def landed(self, price: float) -> float:
        exports = self.export_mwh > TOLERANCE
        return float(self.border.landed(self.name, price)) if exports else price

    def prices(self, side: str) -> list[float]:
        return [self.landed(o.price_yuan_per_mwh) for o in self.orders if o.side == side]


def _border(context: Context) -> Border:
    wheeling = context.inputs.one(OrderBook).wheeling_yuan_per_mwh
    return Border.of(context.system, context.outputs.one(AuctionResult).edition, wheeling)


def _traded(context: Context) -> list[_Traded]:
    accepted = defaultdict(list)
    for order in context.outputs.one(AuctionResult).orders:
        if order.accepted_mwh:
            accepted[order.province].append(order)
    return [_Traded(name, orders, _border(context)) for name, orders in accepted.items()]


def _balanced(result: AuctionResult, context: Context) -> Iterator[Finding]:
    """Acceptances keep their minimums, what is bought is what lands, and welfare follows."""
    for order in (order for order in result.orders if order.accepted_mwh):
        name, mwh = order.participant, order.accepted_mwh
        yield from at_most(mwh, order.mwh, "it is accepted for {} MWh of {}", name)
        least_mwh = order.min_accept * order.mwh
        yield from at_least(mwh, least_mwh, "it is accepted for {} MWh, under its {}", name)
    provinces, border = context.derived(_traded), _border(context)
    sent_mwh = {each.name: max(each.export_mwh, 0) for each in provinces}
    room_mwh = context.inputs.one(OrderBook).export_room_mwh
    limited = room_mwh.keys() if editions.EXPORT_LIMITS.holds_in(result.edition) else ()
    for name in sorted(sent_mwh.keys() & limited):
        yield from at_most(sent_mwh[name], room_mwh[name], "it exports {} MWh of {}", name)
    import_mwh = sum(max(-each.export_mwh, 0) for each in provinces)
    landed_mwh = sum(sent_mwh.values()) * (1 - border.loss_rate)
    yield from equal(import_mwh, landed_mwh, "provinces import {} MWh, but {} land", None)
    value_yuan, cost_yuan = (
        sum(o.accepted_mwh * o.price_yuan_per_mwh for o in result.orders if o.side == side)
        for side in ("buy", "sell")
    )
    cost_yuan += sum(mwh * border.export_tariff[name] for name, mwh in sent_mwh.items())
    off_yuan = abs(result.welfare_yuan - value_yuan + cost_yuan + import_mwh * border.tariff)
    allowed_yuan = 1 + RELATIVE_ERROR * abs(value_yuan)
    yield from at_most(off_yuan, allowed_yuan, "its welfare is off by {} yuan", None)


@rule("auction-price", on=AuctionResult)
def auction_price(result: AuctionResult, context: Context) -> Iterator[Finding]:
    """Acceptances balance; provinces that trade share one landed price, by the rule; none loses."""
    yield from _balanced(result, context)
    provinces, stated = context.derived(_traded), result.price_yuan_per_mwh
    prices = {each.name: p for each in provinces if (p := result.price_in(each.name)) is not None}
    priced = prices.keys() | result.province_price_yuan_per_mwh.keys()
    if not len(provinces) == len(prices) == len(priced) or (stated is None) == bool(provinces):
        yield Finding("it has a price without a trade, or a trade without a price")
        return
    landed = {each.name: each.landed(prices[each.name]) for each in provinces}
    limited = [each for each in provinces if each.name in result.export_limited]
    crossing = [landed[each.name] for each in provinces if each.crosses and each not in limited]
    if crossing:
        yield from equal(max(crossing), min(crossing), "energy lands at {} and at {}", None)
    for each in provinces:
        bids, offers = each.prices("buy"), each.prices("sell")
        if each in limited:
            bids += crossing
        elif each.joined:
            alike = (p for p in provinces if abs(landed[p.name] - landed[each.name]) <= TOLERANCE)
            peers = [p for p in alike if p.joined and p not in limited]
            bids = [price for p in peers for price in p.prices("buy")]
            offers = [price for p in (*peers, *limited) for price in p.prices("sell")]
        yield from _priced_by_rule(context, each.name, landed[each.name], bids, offers)
    if monthly := context.outputs.latest(Contracts):
        kept = 1 - _border(context).loss_rate
        yuan = sum(p.export_mwh * kept * (max(crossing) - landed[p.name]) for p in limited)
        rent, due = monthly.congestion_rent_yuan_per_h, yuan / 24 / context.days_in_month
        yield from equal(rent, due, "the rent is {} yuan an hour, not {}", None)
    if stated is not None:
        paid_yuan = sum(each.mwh("buy") * prices[each.name] for each in provinces)
        due = paid_yuan / sum(each.mwh("buy") for each in provinces)
        yield from equal(stated, due, "buyers' mean price is {}, not {}", None)


def _priced_by_rule(
    context: Context, name: str, landed: float, bids: list[float], offers: list[float]
) -> Iterator[Finding]:
    if not (bids and offers):
        yield Finding("nobody takes the other side at its price", name)
        return
    low, high = max(offers), min(bids)
    yield from at_most(low, high, "an offer at {} is accepted with a bid at {}", name)
    due = low if context.inputs.one(OrderBook).price_rule == "lowest" else (low + high) / 2
    yield from equal(landed, due, "its landed price is {}, not {}", name)


@rule("auction-contracts", on=AuctionResult)
def auction_contracts(result: AuctionResult, context: Context) -> Iterator[Finding]:
    """Contracts spread each acceptance over the month as agreed, at its price and with tariffs."""
    monthly = context.outputs.latest(Contracts) or Contracts(contracts=[])
    off_mwh: dict[tuple[str, str, str], float] = defaultdict(float)
    ids = context.outputs.ids(monthly)
    for order in result.orders:
        off_mwh[order.participant, order.province, order.side] -= order.accepted_mwh
    for each in monthly.contracts:
        off_mwh[each.participant, each.province, each.side] += each.mw * 24 * context.days_in_month
        price, due = each.price_yuan_per_mwh, result.price_in(each.province) or 0
        yield from equal(price, due, "its contract is at {}, not {}", each.participant, ids)
    if monthly.contracts:
        if monthly.shape != context.inputs.one(OrderBook).shape:
            yield Finding("the contracts' daily shape is not the order book's", events=ids)
        on_top = not editions.WHEELING_IN_PRICES.holds_in(result.edition)
        due = context.inputs.one(OrderBook).wheeling_yuan_per_mwh * on_top
        yield from equal(monthly.wheeling_yuan_per_mwh, due, "wheeling is {}, not {}", None, ids)
        if Border.stated(context.system, monthly.border) != _border(context):
            yield Finding("the contracts' tariffs and loss are not the region's", events=ids)
    for (name, _, _), mwh in off_mwh.items():
        yield from equal(mwh, 0, "its contract is {} MWh off its acceptance", name, ids)
