"""The D-2 market's prices, payments and indices."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from tieline.auditor.compare import TOLERANCE, Array, at_most, equal
from tieline.auditor.context import Context, Uncheckable
from tieline.auditor.day import Day, day_after_step, day_before_step
from tieline.auditor.rule import Finding, rule
from tieline.auditor.rules.d2_orders import Cleared, cleared_orders, padded
from tieline_shared.schema.plans import Trade
from tieline_shared.schema.regional import D2Result

# Less than this is a solver's noise, which may not set a price.
DUST_MW = 1e-7


@rule("d2-landed-price", on=D2Result)
def d2_landed_price(result: D2Result, context: Context) -> Iterator[Finding]:
    """Landed offer = (offer + sender's tariff) ÷ (1 − loss) + regional tariff."""
    system = context.system
    for cleared in context.derived(cleared_orders):
        order = cleared.order
        if order.side == "buy" and order.landed_price_yuan_per_mwh == order.price_yuan_per_mwh:
            continue
        due = padded(order.price_yuan_per_mwh, system.periods)
        if order.side == "sell":
            due += system.province(order.province).export_tariff_yuan_per_mwh
            due = due / (1 - system.region.loss_rate) + system.region.tariff_yuan_per_mwh
        off = (np.abs(cleared.landed_price - due) * (cleared.offered_mw > 0)).max(1)
        yield from at_most(off, 0, "a landed price is off by {} yuan/MWh", order.participant)


def _margin(orders: list[Cleared], side: str, periods: int) -> tuple[Array, Array, Array]:
    """Accepted MW, the worst accepted price and the best one left, as costs: bids are negated."""
    sign = -1 if side == "buy" else 1
    mw, last, next_best = np.zeros(periods), np.full(periods, -np.inf), np.full(periods, np.inf)
    for cleared in (cleared for cleared in orders if cleared.order.side == side):
        cost, left_mw = sign * cleared.landed_price, cleared.offered_mw - cleared.accepted_mw
        mw += cleared.accepted_mw.sum(1)
        last = np.maximum(last, np.where(cleared.accepted_mw > 0, cost, -np.inf).max(1))
        next_best = np.minimum(next_best, np.where(left_mw > TOLERANCE, cost, np.inf).min(1))
    return mw, last, next_best


@rule("d2-merit-order", on=D2Result)
def d2_merit_order(result: D2Result, context: Context) -> Iterator[Finding]:
    """Among one province's bids, or one unit's offers, the better price is accepted first."""
    groups: dict[tuple[str, str], list[Cleared]] = {}
    for cleared in context.derived(cleared_orders):
        order = cleared.order
        place = order.province if order.side == "buy" else order.participant
        groups.setdefault((order.side, place), []).append(cleared)
    for (side, place), orders in groups.items():
        _, last, next_best = _margin(orders, side, context.system.periods)
        message = f"an order to {side} was passed over for one {{}} yuan/MWh worse"
        yield from at_most(last - next_best, 0, message, place)


@rule("d2-price", on=D2Result)
def d2_price(result: D2Result, context: Context) -> Iterator[Finding]:
    """The price is the mean of the last accepted bid and landed offer. No trade, no price."""
    orders, periods = context.derived(cleared_orders), context.system.periods
    bought_mw, bid_cost, _ = _margin(orders, "buy", periods)
    sold_mw, offers, _ = _margin(orders, "sell", periods)
    yield from equal(bought_mw, sold_mw, "{} MW are bought, but {} sold", None)
    if [price.period for price in result.prices] != list(range(1, periods + 1)):
        raise Uncheckable("it does not hold one price for each period")
    traded_mw = [price.traded_mw for price in result.prices]
    yield from equal(traded_mw, bought_mw, "it states {} MW traded, not {}", None)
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
        due = (bid, offer, (bid + offer) / 2)
        for what, value, wanted in zip(
            ("last bid", "last offer", "price"), found, due, strict=True
        ):
            if value is None or abs(value - wanted) > TOLERANCE:
                amount = None if value is None else abs(value - wanted)
                message = f"the {what} is {value} yuan/MWh, not {wanted:.3f}"
                yield Finding(message, period=price.period, amount=amount)
        if price.out_of_merit != (bid < offer) and abs(bid - offer) > TOLERANCE:
            yield Finding("its out-of-merit flag is wrong", period=price.period)


@rule("d2-payments", on=D2Result)
def d2_payments(result: D2Result, context: Context) -> Iterator[Finding]:
    """Buyers pay the price; sellers get (price − regional tariff) × (1 − loss) − their tariff."""
    system, day = context.system, context.derived(day_before_step)
    trade = context.outputs.latest(Trade) or Trade(block="d2", market="d2", deals=[])
    ids, region = context.outputs.ids(trade), system.region
    price = np.array([each.price_yuan_per_mwh or 0 for each in result.prices])
    deals = {(deal.participant, deal.province, deal.side): deal for deal in trade.deals}
    fees = {(str(fee.payee_kind), fee.payee): np.array(fee.yuan) for fee in trade.fees}
    for cleared in context.derived(cleared_orders):
        name, province, side = cleared.order.participant, cleared.order.province, cleared.order.side
        mw, due_price = cleared.accepted_mw.sum(1) * cleared.sent_per_landed, price
        payee, tariff = ("region", "region"), region.tariff_yuan_per_mwh
        if side == "sell":
            payee = ("province", province)
            tariff = system.province(province).export_tariff_yuan_per_mwh
            due_price = (price - region.tariff_yuan_per_mwh) * (1 - region.loss_rate) - tariff
        fees[payee] = fees.get(payee, day.zeros()) - tariff * mw * system.period_h
        deal = deals.pop((name, province, side), None)
        yield from equal(deal.mw if deal else 0, mw, "its deal is for {} MW, not {}", name, ids)
        if deal:
            paid = np.where(mw > 0, deal.price_yuan_per_mwh, due_price)
            yield from equal(paid, due_price, "its deal is at {} yuan/MWh, not {}", name, ids)
    for name, _, _ in deals:
        yield Finding("it has a deal, but no order", name, events=ids)
    for (_, name), off_yuan in fees.items():
        yield from equal(off_yuan, 0, "its fee is off by {} yuan", name, ids)


@rule("d2-indices", on=D2Result)
def d2_indices(result: D2Result, context: Context) -> Iterator[Finding]:
    """Welfare and the residual supply indices follow from the acceptances and the plan."""
    welfare_yuan = context.system.period_h * sum(
        (each.accepted_mw * each.landed_price).sum() * (1 if each.order.side == "buy" else -1)
        for each in context.derived(cleared_orders)
    )
    # The difference of two large sums of rounded acceptances.
    noise_yuan = 1 + 1e-6 * abs(welfare_yuan)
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
