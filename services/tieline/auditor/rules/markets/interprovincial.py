"""The inter-provincial spot market."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from tieline.auditor.compare import TOLERANCE, at_most, equal
from tieline.auditor.context import Context
from tieline.auditor.expected.day import day_after_step, day_before_step
from tieline.auditor.rule import Finding, rule
from tieline_shared.array_types import Array
from tieline_shared.schema.assets import Link
from tieline_shared.schema.national import InterprovincialResult, PathTrade
from tieline_shared.schema.orders import OrderCurve, Refusal
from tieline_shared.schema.plans import Trade
from tieline_shared.schema.schedules import Schedule
from tieline_shared.schema.system import System


def _links(system: System, trade: PathTrade) -> list[Link]:
    by_name = {link.name: link for link in system.links}
    return [by_name[name] for name in trade.path]


def _conversion(system: System, trade: PathTrade) -> tuple[float, float]:
    """k and the tariffs in: price at the seller = price · k − Σ T_m · Π_{r≤m}(1 − ρ_r)."""
    k = 1.0
    tariffs = sum(
        p.export_tariff_yuan_per_mwh for p in system.provinces if p.name == trade.seller_node
    )
    for link in _links(system, trade):
        k *= 1 if link.tariff_includes_loss else 1 - link.loss_rate
        tariffs += link.tariff_yuan_per_mwh * k
    return k, tariffs


def _off(trade: PathTrade, what: str, value: float, due: float) -> Iterator[Finding]:
    if abs(value - due) > TOLERANCE:
        message = f"selling to {trade.buyer}, {what} is {value:.3f}, not {due:.3f}"
        yield Finding(message, trade.seller, trade.period, abs(value - due))


def _totals_mw(context: Context) -> dict[tuple[str, str, str], Array]:
    """By side, node and participant."""
    totals: dict[tuple[str, str, str], Array] = defaultdict(
        lambda: np.zeros(context.system.periods)
    )
    for trade in context.outputs.one(InterprovincialResult).trades:
        totals["sell", trade.seller_node, trade.seller][trade.period - 1] += trade.sent_mw
        totals["buy", trade.buyer_node, trade.buyer][trade.period - 1] += trade.landed_mw
    return dict(totals)


@rule("spot-paths", on=InterprovincialResult)
def spot_paths(result: InterprovincialResult, context: Context) -> Iterator[Finding]:
    """A path joins seller to buyer and repeats no node; its links carry the trade, less losses."""
    before, after = context.derived(day_before_step), context.derived(day_after_step)
    carried_mw = {link.name: before.zeros() for link in context.system.links}
    for trade in result.trades:
        links, mw = _links(context.system, trade), trade.sent_mw
        nodes = [trade.seller_node, *(link.to_node for link in links)]
        joined = [(link.from_node, link.to_node) for link in links] == list(pairwise(nodes))
        if not (links and joined and nodes[-1] == trade.buyer_node and len({*nodes}) == len(nodes)):
            message = f"{trade.path} is no path to {trade.buyer_node}"
            yield Finding(message, trade.seller_node, trade.period)
        for link in links:
            mw *= 1 - link.loss_rate
            carried_mw[link.name][trade.period - 1] += mw
        yield from _off(trade, "the landed MW", trade.landed_mw, mw)
    for name, due_mw in carried_mw.items():
        added_mw = after.curve(after.plan.link_mw, name) - before.curve(before.plan.link_mw, name)
        yield from equal(added_mw, due_mw, "the plan adds {} MW, for trades of {}", name, after.ids)


@rule("spot-orders", on=InterprovincialResult)
def spot_orders(result: InterprovincialResult, context: Context) -> Iterator[Finding]:
    """Trades stay within standing orders; nobody buys and sells at once, or sells when tight."""
    orders = {(str(o.side), o.province, o.participant): o for o in context.inputs.all(OrderCurve)}
    schedules = {schedule.province: schedule for schedule in context.inputs.all(Schedule)}
    inside = {province.name for province in context.system.provinces}
    day, totals = context.derived(day_before_step), context.derived(_totals_mw)
    for (side, node, name), mw in totals.items():
        order = orders.get((side, node, name))
        standing_mw = np.array([sum(widths) for widths in order.mw]) if order else 0 * mw
        for refusal in context.outputs.all(Refusal):
            if (refusal.participant, refusal.side) == (name, side):
                standing_mw[[period - 1 for period in refusal.periods]] = 0
        ids = context.inputs.ids(order, schedules.get(node))
        yield from at_most(mw, standing_mw, "it trades {} MW on an order for {}", name, ids)
        if side == "sell":
            both_mw = np.minimum(mw, totals.get(("buy", node, name), 0))
            yield from at_most(both_mw, 0, "it buys and sells {} MW at once", name)
        if node in inside and node not in schedules:
            yield Finding(f"it trades, though {node} has no pre-clearing", name)
    for node, schedule in schedules.items():
        sold_mw = sum(
            mw for (side, where, _), mw in totals.items() if (side, where) == ("sell", node)
        )
        # What it has traded since the pre-clearing, where another market came first.
        since_mw = day.import_mw(node) + day.dc_import_mw(node)
        since_mw -= np.add(schedule.import_mw, schedule.dc_import_mw)
        since_mw += day.curve(day.plan.reserve_import_mw, node)
        spare_mw, ids = np.maximum(schedule.spare_up_mw + since_mw, 0), context.inputs.ids(schedule)
        yield from at_most(sold_mw, spare_mw, "it sells {} MW, with {} to spare", node, ids)


@rule("spot-conversion", on=InterprovincialResult)
def spot_conversion(result: InterprovincialResult, context: Context) -> Iterator[Finding]:
    """Each pair is a placed offer and a placed bid that, converted along the path, covers it."""
    orders = {(o.side, o.participant): o for o in context.inputs.all(OrderCurve)}
    for trade in result.trades:
        k, tariffs = _conversion(context.system, trade)
        offers = orders["sell", trade.seller].price_yuan_per_mwh[trade.period - 1]
        bids = orders["buy", trade.buyer].price_yuan_per_mwh[trade.period - 1]
        offer, bid = trade.offer_yuan_per_mwh, trade.converted_bid_yuan_per_mwh
        for what, value, placed in (
            ("the offer", offer, np.array(offers)),
            ("the converted bid", bid, np.array(bids) * k - tariffs),
        ):
            yield from _off(trade, what, value, placed[np.abs(placed - value).argmin()])
        if bid < offer - TOLERANCE:
            message = f"the converted bid of {trade.buyer} is below the offer"
            yield Finding(message, trade.seller, trade.period, offer - bid)


@rule("spot-price", on=InterprovincialResult)
def spot_price(result: InterprovincialResult, context: Context) -> Iterator[Finding]:
    """A seller node's price is the mean of its last pair; buyers add tariffs and losses."""
    pairs: dict[tuple[str, int], list[PathTrade]] = defaultdict(list)
    for trade in result.trades:
        pairs[trade.seller_node, trade.period].append(trade)
    for trades in pairs.values():
        bids = np.array([trade.converted_bid_yuan_per_mwh for trade in trades])
        offers = np.array([trade.offer_yuan_per_mwh for trade in trades])
        means = ((bids + offers) / 2)[bids - offers <= (bids - offers).min() + TOLERANCE]
        price = means[np.abs(means - trades[0].seller_price_yuan_per_mwh).argmin()]
        for trade in trades:
            k, tariffs = _conversion(context.system, trade)
            yield from _off(trade, "the seller's price", trade.seller_price_yuan_per_mwh, price)
            landed = (trade.seller_price_yuan_per_mwh + tariffs) / k
            yield from _off(trade, "the buyer's price", trade.buyer_price_yuan_per_mwh, landed)
    yield from _dealt_as_priced(result, context)


def _dealt_as_priced(result: InterprovincialResult, context: Context) -> Iterator[Finding]:
    off_yuan: dict[tuple[str, str], Array] = defaultdict(lambda: np.zeros(context.system.periods))
    for trade in result.trades:
        t = trade.period - 1
        off_yuan["sell", trade.seller][t] -= trade.sent_mw * trade.seller_price_yuan_per_mwh
        off_yuan["buy", trade.buyer][t] -= trade.landed_mw * trade.buyer_price_yuan_per_mwh
    booked = context.outputs.all(Trade)
    for deal in (deal for trade in booked for deal in trade.deals):
        off_yuan[deal.side, deal.participant] += np.multiply(deal.mw, deal.price_yuan_per_mwh)
    ids = context.outputs.ids(*booked)
    for (_, name), yuan in off_yuan.items():
        yield from equal(yuan, 0, "its deals are off its trades by {} yuan an hour", name, ids)
