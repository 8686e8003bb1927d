"""The landed price that each D-2 order is due under the region's price rule."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from tieline.auditor.compare import TOLERANCE
from tieline.auditor.context import Context
from tieline.auditor.expected.day import day_before_step
from tieline.auditor.expected.powerflow import elements
from tieline.auditor.rules.markets.d2_orders import ClearedArrays, cleared_orders
from tieline_shared.array_types import Array
from tieline_shared.schema.plans import Trade
from tieline_shared.schema.regional import D2Result


def margin(orders: list[ClearedArrays], side: str, periods: int) -> tuple[Array, Array, Array]:
    """Accepted MW, the worst accepted price and the best one left, as costs: bids are negated."""
    sign = -1 if side == "buy" else 1
    mw, last, next_best = np.zeros(periods), np.full(periods, -np.inf), np.full(periods, np.inf)
    for cleared in (cleared for cleared in orders if cleared.order.side == side):
        cost, left_mw = sign * cleared.landed_price, cleared.offered_mw - cleared.accepted_mw
        mw += cleared.accepted_mw.sum(1)
        last = np.maximum(last, np.where(cleared.accepted_mw > 0, cost, -np.inf).max(1))
        next_best = np.minimum(next_best, np.where(left_mw > TOLERANCE, cost, np.inf).min(1))
    return mw, last, next_best


def both_margins(context: Context) -> list[tuple[Array, Array, Array]]:
    """Of all bids, and of all offers."""
    orders = context.derived(cleared_orders)
    return [margin(orders, side, context.system.periods) for side in ("buy", "sell")]


@dataclass(frozen=True)
class DuePrices:
    """Arrays run by period, and mean something only where there is a trade."""

    by_order: list[Array]
    by_province: dict[str, Array] | None = None
    """Where the rule prices by province; NaN for a period that it prices otherwise."""


def due_prices(context: Context) -> DuePrices:
    orders = context.derived(cleared_orders)
    bid_cost, offer = (_finite(last) for _, last, _ in context.derived(both_margins))
    middle = (offer - bid_cost) / 2
    match context.system.region.price_rule:
        case "midpoint":
            return DuePrices([middle] * len(orders))
        case "last-offer":
            return DuePrices([offer] * len(orders))
        case "pay-as-bid":
            return DuePrices([_own_price(cleared) for cleared in orders])
        case "by-province":
            prices = _zone_prices(context, middle, offer)
            return DuePrices([prices[cleared.order.province] for cleared in orders], prices)
    return _as_published(context)


def _finite(values: Array) -> Array:
    return np.where(np.isfinite(values), values, 0)


def _own_price(cleared: ClearedArrays) -> Array:
    mw = cleared.accepted_mw.sum(1)
    return (cleared.accepted_mw * cleared.landed_price).sum(1) / np.where(mw > 0, mw, 1)


def _zone_prices(context: Context, middle: Array, last_offer: Array) -> dict[str, Array]:
    orders, periods = context.derived(cleared_orders), context.system.periods
    prices = {province.name: middle.copy() for province in context.system.provinces}

    @cache
    def margins(zone: frozenset[str]) -> Array:
        """By period: net import, the price that its orders want, and the two that bound it."""
        inside = [cleared for cleared in orders if cleared.order.province in zone]
        bought_mw, bid_cost, next_bid_cost = margin(inside, "buy", periods)
        sold_mw, offer, next_offer = margin(inside, "sell", periods)
        wanted = np.sort([-next_bid_cost, middle, next_offer], axis=0)[1]
        return np.array([bought_mw - sold_mw, wanted, offer, -bid_cost]).T

    for t, zones in _zones(context):
        cheapest_importer = np.inf
        for zone in sorted(zones, key=lambda zone: -margins(zone)[t, 0]):
            import_mw, wanted, floor, ceiling = margins(zone)[t]
            if import_mw > TOLERANCE:
                wanted = max(wanted, last_offer[t])
            elif import_mw < -TOLERANCE:
                wanted = min(wanted, cheapest_importer)
            price = sorted((floor, wanted, ceiling))[1]
            if import_mw > TOLERANCE:
                cheapest_importer = min(cheapest_importer, price)
            for name in zone:
                prices[name][t] = price
    return prices


def _zones(context: Context) -> Iterator[tuple[int, set[frozenset[str]]]]:
    """The zones of each period, from 0, in which a limit divides the region."""
    network, day = context.system.network, context.derived(day_before_step)
    touched = {line.name: line.provinces for line in elements(network)[: len(network.lines)]}
    members = {face.name: list(face.lines) for face in network.interfaces}
    result = context.outputs.one(D2Result)
    for out, periods in day.lines_out().items():
        borders = {ends for line, ends in touched.items() if line not in out}
        for t in periods:
            named = [limit.element for limit in result.congestion if limit.period == t + 1]
            lines = {line for name in named for line in members.get(name, [name])} - out
            held = [name for name, when in result.constrained_periods.items() if t + 1 in when]
            if binding := {touched[line] for line in lines} | {frozenset([name]) for name in held}:
                yield t, {_zone_of(p.name, borders, binding) for p in context.system.provinces}


def _zone_of(
    province: str, borders: set[frozenset[str]], binding: set[frozenset[str]]
) -> frozenset[str]:
    alone = {name for ends in binding if len(ends) == 1 for name in ends}
    zone = _reached(province, {ends for ends in borders - binding if not ends & alone})
    return frozenset([province]) if any(ends <= zone for ends in binding) else zone


def _reached(province: str, borders: set[frozenset[str]]) -> frozenset[str]:
    zone = frozenset([province])
    while (wider := zone.union(*(ends for ends in borders if ends & zone))) != zone:
        zone = wider
    return zone


def _as_published(context: Context) -> DuePrices:
    """A plug-in's formula is unknown here, so its deals must agree with its published prices."""
    system, result = context.system, context.outputs.one(D2Result)
    deals = {(d.participant, d.side): d for t in context.outputs.all(Trade) for d in t.deals}
    by_province = {
        name: np.array([p.province_price_yuan_per_mwh.get(name, np.nan) for p in result.prices])
        for name in (province.name for province in system.provinces)
    }
    by_order = []
    for order in result.orders:
        deal = deals.get((order.participant, order.side))
        dealt = np.array(deal.price_yuan_per_mwh) if deal else np.zeros(system.periods)
        if order.side == "sell":
            dealt += system.province(order.province).export_tariff_yuan_per_mwh
            dealt = dealt / (1 - system.region.loss_rate) + system.region.tariff_yuan_per_mwh
        stated = by_province[order.province]
        by_order.append(np.where(np.isnan(stated), dealt, stated))
    return DuePrices(by_order, by_province)
