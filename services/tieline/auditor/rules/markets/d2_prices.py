"""The D-2 market's prices, payments and indices."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from tieline.auditor.compare import DUST_MW, LAST_DIGIT, TOLERANCE, Flags, at_most, equal
from tieline.auditor.context import Context, Uncheckable
from tieline.auditor.expected.d2_due import both_margins, due_prices, margin
from tieline.auditor.expected.day import Day, day_after_step, day_before_step
from tieline.auditor.rule import Finding, rule
from tieline.auditor.rules.markets.d2_orders import ClearedArrays, cleared_orders, padded
from tieline_shared.array_types import Array
from tieline_shared.schema.plans import Trade
from tieline_shared.schema.regional import D2Result


@rule("d2-landed-price", on=D2Result)
def d2_landed_price(result: D2Result, context: Context) -> Iterator[Finding]:
    """Landed offer = (offer + sender's tariff) ÷ (1 − loss) + regional tariff."""
    system = context.system
    for cleared in context.derived(cleared_orders):
        order = cleared.order
        price = order.segments("price_yuan_per_mwh")
        if order.side == "buy" and order.segments("landed_price_yuan_per_mwh") == price:
            continue
        due = padded(price, system.periods)
        if order.side == "sell":
            due += system.province(order.province).export_tariff_yuan_per_mwh
            due = due / (1 - system.region.loss_rate) + system.region.tariff_yuan_per_mwh
        off = (np.abs(cleared.landed_price - due) * (cleared.offered_mw > 0)).max(1)
        yield from at_most(off, 0, "a landed price is off by {} yuan/MWh", order.participant)


@rule("d2-merit-order", on=D2Result)
def d2_merit_order(result: D2Result, context: Context) -> Iterator[Finding]:
    """Among one province's bids, or one unit's offers, the better price is accepted first."""
    groups: dict[tuple[str, str], list[ClearedArrays]] = {}
    for cleared in context.derived(cleared_orders):
        order = cleared.order
        place = order.province if order.side == "buy" else order.participant
        groups.setdefault((order.side, place), []).append(cleared)
    for (side, place), orders in groups.items():
        _, last, next_best = margin(orders, side, context.system.periods)
        message = f"an order to {side} was passed over for one {{}} yuan/MWh worse"
        yield from at_most(last - next_best, 0, message, place)


@rule("d2-price", on=D2Result)
def d2_price(result: D2Result, context: Context) -> Iterator[Finding]:
    """Prices follow the region's price rule, from the accepted orders. No trade, no price."""
    periods = context.system.periods
    (bought_mw, bid_cost, _), (sold_mw, offers, _) = context.derived(both_margins)
    yield from equal(bought_mw, sold_mw, "{} MW are bought, but {} sold", None)
    if [price.period for price in result.prices] != list(range(1, periods + 1)):
        raise Uncheckable("it does not hold one price for each period")
    traded_mw = [price.traded_mw for price in result.prices]
    yield from equal(traded_mw, bought_mw, "it states {} MW traded, not {}", None)
    paid = _landed_yuan_per_h(context, "buy") / np.where(bought_mw > 0, bought_mw, 1)
    for price, mw, bid, offer in zip(result.prices, bought_mw, -bid_cost, offers, strict=True):
        found = (
            price.last_bid_yuan_per_mwh,
            price.last_offer_yuan_per_mwh,
            price.price_yuan_per_mwh,
        )
        if mw < DUST_MW:
            if found != (None, None, None):
                yield Finding("it has a price, but nothing traded", period=price.period)
            continue
        due = (bid, offer, paid[price.period - 1])
        for what, value, wanted in zip(
            ("last bid", "last offer", "price"), found, due, strict=True
        ):
            if value is None or abs(value - wanted) > TOLERANCE:
                amount = None if value is None else abs(value - wanted)
                message = f"the {what} is {value} yuan/MWh, not {wanted:.3f}"
                yield Finding(message, period=price.period, amount=amount)
        if price.out_of_merit != (bid < offer) and abs(bid - offer) > TOLERANCE:
            yield Finding("its out-of-merit flag is wrong", period=price.period)
    yield from _province_prices(result, context)


def _landed_yuan_per_h(context: Context, side: str) -> Array:
    """What one side's accepted orders come to, at the prices that they are due."""
    orders = zip(context.derived(cleared_orders), context.derived(due_prices).by_order, strict=True)
    amounts = (each.accepted_mw.sum(1) * price for each, price in orders if each.order.side == side)
    return sum(amounts, np.zeros(context.system.periods))


def _province_prices(result: D2Result, context: Context) -> Iterator[Finding]:
    """A rule that prices by province states the price of just those that traded."""
    due = context.derived(due_prices).by_province or {}
    traded: dict[str, Flags] = defaultdict(lambda: np.zeros(context.system.periods, dtype=bool))
    for cleared in context.derived(cleared_orders):
        traded[cleared.order.province] |= cleared.accepted_mw.sum(1) != 0
    for t, price in enumerate(result.prices):
        wanted = {p: due[p][t] for p in due if traded[p][t] and not np.isnan(due[p][t])}
        stated = price.province_price_yuan_per_mwh
        for name in sorted({*wanted, *stated}):
            if (
                name not in wanted
                or name not in stated
                or abs(stated[name] - wanted[name]) > TOLERANCE
            ):
                message = f"its price is {stated.get(name)} yuan/MWh, not {wanted.get(name)}"
                yield Finding(message, name, price.period)


@rule("d2-payments", on=D2Result)
def d2_payments(result: D2Result, context: Context) -> Iterator[Finding]:
    """Buyers pay their price; sellers get theirs less tariffs and losses; the rest is named."""
    system, day = context.system, context.derived(day_before_step)
    trade = context.outputs.latest(Trade) or Trade(block="d2", market="d2", deals=[])
    ids, region = context.outputs.ids(trade), system.region
    deals = {(deal.participant, deal.province, deal.side): deal for deal in trade.deals}
    fees: dict[tuple[str, str, str], Array] = defaultdict(day.zeros)
    for fee in trade.fees:
        fees[fee.cause, fee.payee_kind, fee.payee] += fee.yuan
    left_yuan_per_h = _landed_yuan_per_h(context, "buy") - _landed_yuan_per_h(context, "sell")
    by_province = np.array([bool(price.province_price_yuan_per_mwh) for price in result.prices])
    for cause, periods in (("congestion-rent", by_province), ("surplus", ~by_province)):
        fees[cause, "region", "region"] -= left_yuan_per_h * system.period_h * periods
    prices = context.derived(due_prices).by_order
    for cleared, price in zip(context.derived(cleared_orders), prices, strict=True):
        name, province, side = cleared.order.participant, cleared.order.province, cleared.order.side
        mw, due_price = cleared.accepted_mw.sum(1) * cleared.sent_per_landed, price
        payee, tariff = ("tariff", "region", "region"), region.tariff_yuan_per_mwh
        if side == "sell":
            payee = ("tariff", "province", province)
            tariff = system.province(province).export_tariff_yuan_per_mwh
            due_price = (price - region.tariff_yuan_per_mwh) * (1 - region.loss_rate) - tariff
        fees[payee] -= tariff * mw * system.period_h
        deal = deals.pop((name, province, side), None)
        yield from equal(deal.mw if deal else 0, mw, "its deal is for {} MW, not {}", name, ids)
        if deal:
            paid = np.where(mw > 0, deal.price_yuan_per_mwh, due_price)
            yield from equal(paid, due_price, "its deal is at {} yuan/MWh, not {}", name, ids)
    for name, _, _ in deals:
        yield Finding("it has a deal, but no order", name, events=ids)
    # Prices are compared to six decimals, so rent on a large trade agrees only to some digits.
    noise_yuan = (
        LAST_DIGIT * system.period_h * np.array([price.traded_mw for price in result.prices])
    )
    for (cause, _, name), off_yuan in fees.items():
        allowed_yuan = 0 if cause == "tariff" else noise_yuan
        yield from at_most(
            abs(off_yuan), allowed_yuan, f"its {cause} is off by {{}} yuan", name, ids
        )


@rule("d2-indices", on=D2Result)
def d2_indices(result: D2Result, context: Context) -> Iterator[Finding]:
    """Welfare and the residual supply indices follow from the acceptances and the plan."""
    welfare_yuan = context.system.period_h * sum(
        (each.accepted_mw * each.landed_price).sum() * (1 if each.order.side == "buy" else -1)
        for each in context.derived(cleared_orders)
    )
    # The difference of two large sums of rounded acceptances.
    noise_yuan = 1 + LAST_DIGIT * abs(welfare_yuan)
    off_yuan = abs(result.welfare_yuan - welfare_yuan)
    yield from at_most(off_yuan, noise_yuan, "its welfare is off by {} yuan", None)
    for power in result.market_power:
        for what, index, day in (
            ("alone", power.rsi_alone, context.derived(day_before_step)),
            ("with its trades", power.rsi_with_d2, context.derived(day_after_step)),
        ):
            due = _residual_supply_index(day, power.province, np.array(index))
            yield from equal(index, due, f"its index {what} is {{}}, not {{}}", power.province)


def _residual_supply_index(day: Day, province: str, without_load: Array) -> Array:
    company_mw: dict[tuple[str, str], Array] = defaultdict(day.zeros)
    for unit in (unit for unit in day.system.units_of(province) if unit.dispatch == "market"):
        company_mw[unit.company, "" if unit.company else unit.name] += day.available_mw(unit)
    others_mw = np.sort([day.zeros(), *company_mw.values()], axis=0)[:-1].sum(axis=0)
    others_mw += sum(each.power_mw for each in day.system.storages if each.province == province)
    load_mw = day.load_mw(province)
    supply_mw = others_mw + load_mw - day.net_load_mw(province)
    return np.where(load_mw >= 1, supply_mw / np.maximum(load_mw, 1), without_load)
