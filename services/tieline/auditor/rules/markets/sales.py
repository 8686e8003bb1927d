"""What provinces and units may sell, and the ancillary markets."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from tieline.auditor.compare import TOLERANCE, at_least, at_most, equal
from tieline.auditor.context import Context
from tieline.auditor.expected.day import day_before_step
from tieline.auditor.expected.price_limits import floor_and_cap
from tieline.auditor.rule import Finding, rule
from tieline.auditor.rules.markets.plans import dealt_mw
from tieline_shared.array_types import Array
from tieline_shared.schema.assets import Unit
from tieline_shared.schema.daily_stages import PRE_CLEARING
from tieline_shared.schema.feed import SpotOffers
from tieline_shared.schema.orders import Role
from tieline_shared.schema.plans import Trade
from tieline_shared.schema.regional import AncillaryResult, D2Result
from tieline_shared.schema.schedules import Schedule
from tieline_shared.schema.stages import MARKETS

UPWARD = ("energy", "reserve")


@rule("province-role", on=Role)
def province_role(role: Role, context: Context) -> Iterator[Finding]:
    """A province's side follows from its own balance, and no unit is given more than it has."""
    day, name = context.derived(day_before_step), role.province
    rules, units = context.system.province(name), context.system.units_of(name)
    capacity_mw = sum(day.available_mw(unit) for unit in units if unit.dispatch == "market")
    margin_mw = capacity_mw - day.net_load_mw(name)
    yield from equal(role.margin_mw, margin_mw, "its margin is {} MW, not {}", name, day.ids)
    wanted_mw = max(rules.seller_margin, rules.up_reserve_share) * day.load_mw(name)
    sells = np.array(role.side) == "sell"
    low_mw, high_mw = np.where(sells, wanted_mw, -np.inf), np.where(sells, np.inf, wanted_mw)
    yield from at_least(margin_mw, low_mw, "it sells on a margin of {} MW, under {}", name)
    yield from at_most(margin_mw, high_mw, "it buys on a margin of {} MW, over {}", name)
    for unit in units:
        most_mw = day.available_mw(unit) - (unit.dispatch != "market") * day.set_mw(unit)
        spare_mw = day.curve(role.spare_mw, unit.name)
        yield from at_most(spare_mw, most_mw, "it may offer {} MW, of {} left", unit.name, day.ids)


@rule("province-outlook", on=Role)
def province_outlook(role: Role, context: Context) -> Iterator[Finding]:
    """The day that a province expects keeps within its units' limits and its price limits."""
    if (outlook := role.outlook) is None:
        return
    day, name = context.derived(day_before_step), role.province
    (floor, cap), price = floor_and_cap(context, name), outlook.price_yuan_per_mwh
    yield from at_most(price, cap, "{} is over the cap of {}", name)
    yield from at_least(price, floor, "{} is under the floor of {}", name)
    for unit in (u for u in context.system.units_of(name) if u.dispatch == "market"):
        expected = outlook.units[unit.name]
        most_mw = day.available_mw(unit) * np.logical_or(expected.on, unit.renewable)
        yield from at_most(expected.mw, most_mw, "it expects {} MW of {}", unit.name, day.ids)
    spare_mw = np.where(np.array(role.side) == "sell", outlook.spare_up_mw, outlook.spare_down_mw)
    message = "it has room for {} MW, with {} to spare"
    yield from at_most(outlook.room_mw or 0, np.maximum(spare_mw, 0), message, name)


@rule("no-double-sale", on=Trade)
def no_double_sale(trade: Trade, context: Context) -> Iterator[Finding]:
    """A unit sells only committed capacity that its schedule and its earlier sales leave."""
    trades, units = context.published.all(Trade), context.system.unit_by_name
    sold_mw: dict[str, dict[str, Array]] = defaultdict(lambda: defaultdict(lambda: np.zeros(1)))
    for each in trades:
        for deal in (deal for deal in each.deals if deal.side == "sell"):
            sold_mw[deal.participant][each.market] = (
                sold_mw[deal.participant][each.market] + deal.mw
            )
    inside = {province.name for province in context.system.provinces}
    for deal in (deal for deal in trade.deals if deal.side == "sell" and deal.province in inside):
        name, ids = deal.participant, context.published.ids(*trades)
        if name not in units or units[name].province != deal.province:
            yield Finding(f"it sells, but is no unit in {deal.province}", name)
            continue
        left_mw = np.maximum(_left_mw(context, units[name], trade.market, sold_mw[name]), 0)
        message = f"it sells {{}} MW in the {trade.market} market, with {{}} left"
        yield from at_most(sold_mw[name][trade.market], left_mw, message, name, ids)


def _left_mw(context: Context, unit: Unit, market: str, sold_mw: dict[str, Array]) -> Array:
    day, stages = context.derived(day_before_step), context.record.stages
    early = {name for name, each in MARKETS.items() if stages.precedes(each.stage, PRE_CLEARING)}

    def elsewhere_mw(products: tuple[str, ...], is_early: bool) -> Array:
        alike = (name for name in sold_mw if MARKETS[name].product in products and name != market)
        return sum((sold_mw[name] for name in alike if (name in early) == is_early), day.zeros())

    early_mw = elsewhere_mw(UPWARD, is_early=True)
    if market in early:
        regional = context.outputs.latest(D2Result)
        if unit.dispatch == "market" and regional:
            return regional.units[unit.name].mw - early_mw
        return day.available_mw(unit) - day.set_mw(unit) - early_mw
    schedules = context.published.all(Schedule, stage=PRE_CLEARING)
    cleared = next((s.units[unit.name] for s in schedules if s.province == unit.province), None)
    if cleared is None or unit.dispatch != "market":
        return day.zeros()
    if MARKETS[market].product not in UPWARD:
        floor_mw = np.maximum(unit.min_mw * (not unit.renewable), early_mw)
        return cleared.mw - floor_mw - elsewhere_mw(("down-regulation",), is_early=False)
    # A D-2 sale is part of the unit's output, though it does not bind the pre-clearing.
    taken_mw = np.maximum(cleared.mw, early_mw) + elsewhere_mw(UPWARD, is_early=False)
    return day.available_mw(unit) * np.logical_or(cleared.on, unit.renewable) - taken_mw


@rule("ancillary-price", on=AncillaryResult)
def ancillary_price(result: AncillaryResult, context: Context) -> Iterator[Finding]:
    """A province buys no more than it needs, and all trade at the highest accepted ask."""
    day, trades = context.derived(day_before_step), context.outputs.all(Trade)
    for market in (each.name for each in context.record.stages[context.event.stage or ""].markets):
        nothing = Trade(block=market, market=market, deals=[])
        trade = next((trade for trade in trades if trade.market == market), nothing)
        traded_mw, price, ids = day.zeros(), day.zeros(), context.outputs.ids(trade)
        needed_mw: dict[str, Array] = defaultdict(day.zeros)
        for each in (each for each in result.clearings if each.market == market):
            traded_mw[each.period - 1] = each.traded_mw
            price[each.period - 1] = each.price_yuan_per_mwh or 0
            for province, mw in each.needed_mw.items():
                needed_mw[province][each.period - 1] = mw
        sold_mw, dearest = dealt_mw(day, trade, "sell"), day.zeros()
        yield from equal(traded_mw, sold_mw, "it states {} MW traded, not {}", market, ids)
        for deal in trade.deals:
            name, active = deal.participant, np.array(deal.mw) > 0
            paid = np.where(active, deal.price_yuan_per_mwh, price)
            yield from equal(paid, price, "its deal is at {} yuan/MWh, not {}", name, ids)
            if deal.side == "sell":
                dearest = np.maximum(dearest, active * _ask(context, market, name))
            else:
                message = "it buys {} MW, but needs {}"
                yield from at_most(deal.mw, needed_mw[deal.province], message, name, ids)
        due = np.where(sold_mw > TOLERANCE, dearest, price)
        yield from equal(price, due, "its price is {}, but the dearest ask taken {}", market, ids)


def _ask(context: Context, market: str, unit: str) -> float:
    field = f"{market.replace('-', '_')}_price_yuan_per_mwh"
    asks = (context.inputs.one(SpotOffers).units.get(unit), context.system.region)
    return next(ask for source in asks if (ask := getattr(source, field, None)) is not None)
