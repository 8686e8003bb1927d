"""The agent's plan, and the orders that enter the monthly auction."""

from collections.abc import Iterator
from statistics import stdev

from tieline.auditor.compare import LAST_DIGIT, at_least, at_most, equal
from tieline.auditor.context import Context
from tieline.auditor.rule import Finding, rule
from tieline_shared.schema.monthly import (
    AgentPlan,
    AuctionResult,
    TradeRatio,
)
from tieline_shared.schema.monthly_inputs import AgentYear, OrderBook
from tieline_shared.schema.plans import ImportPlan


@rule("agent-plan", on=AgentPlan)
def agent_plan(plan: AgentPlan, context: Context) -> Iterator[Finding]:
    """The agent's month balances and is priced as planned, and its imports reach the DC links."""
    year = next(y for y in context.inputs.all(AgentYear) if y.scope == plan.scope)
    now, name, ids = plan.this_month, plan.agent, context.inputs.ids(year)
    energy = next(month for month in year.months if month.month == context.day.month)
    if now.month != energy.month or now not in plan.year.months:
        yield Finding("its month is not that of its year's plan", name)
    supply_mwh = energy.hydro_mwh + now.renewable_share * energy.wind_solar_mwh + now.import_mwh
    left_mwh = supply_mwh - energy.priority_load_mwh
    surplus_mwh = min(max(left_mwh, 0), energy.agent_load_mwh)
    # Shares are published to six places, and multiply whole months of energy.
    noise_mwh = LAST_DIGIT * supply_mwh
    for what, mwh, due_mwh in (
        ("shortfall", now.shortfall_mwh, max(-left_mwh, 0)),
        ("market purchase", now.market_purchase_mwh, energy.agent_load_mwh - surplus_mwh),
    ):
        message = f"its {what} is {{}} MWh off its energy balance"
        yield from at_most(abs(mwh - due_mwh), noise_mwh, message, name, ids)
    market, priority = year.terms.market_price_yuan_per_mwh, year.terms.priority_price_yuan_per_mwh
    due = market - (market - priority) * surplus_mwh / energy.agent_load_mwh
    yield from equal(now.price_yuan_per_mwh, due, "its price is {}, not {}", name, ids)
    if len(prices := [month.price_yuan_per_mwh for month in plan.year.months]) > 1:
        message = "it states a price deviation of {}, not {}"
        yield from equal(plan.year.price_std_yuan_per_mwh, stdev(prices), message, name)
    daily_mwh = context.outputs.one(ImportPlan).link_daily_mwh
    for link, share in year.link_shares.items():
        due_mwh = share * now.import_mwh / context.days_in_month
        yield from equal(daily_mwh.get(link, 0), due_mwh, "it gets {} MWh a day, not {}", link, ids)


@rule("auction-orders", on=AuctionResult)
def auction_orders(result: AuctionResult, context: Context) -> Iterator[Finding]:
    """Orders were placed; offers lie in their band; bids keep to the free trading ratio."""
    book, provinces = context.inputs.one(OrderBook), context.system.provinces
    placed = {(o.participant, o.side, o.segment, o.price_yuan_per_mwh): o for o in book.orders}
    planned = {plan.province for plan in context.inputs.all(AgentPlan)}
    buyers = (c for c in context.system.consumers if c.kind in ("agent", "grid"))
    by_plan = {consumer.name for consumer in buyers if consumer.province in planned}
    ids = context.inputs.ids(book)
    for order in result.orders:
        name, price = order.participant, order.price_yuan_per_mwh
        if name not in by_plan:
            source = placed.get((name, order.side, order.segment, price))
            message = "it enters with {} MWh at its price, but placed {}"
            yield from at_most(order.mwh, source.mwh if source else 0, message, name, ids)
        if order.side == "sell":
            scope = (
                provinces if book.bands == "unified" else [context.system.province(order.province)]
            )
            marks = [province.benchmark_price_yuan_per_mwh for province in scope]
            low, high = min(marks) * (1 - book.band), max(marks) * (1 + book.band)
            yield from at_least(price, low, "it offers at {}, under the band's {}", name, ids)
            yield from at_most(price, high, "it offers at {}, over the band's {}", name, ids)
    if not book.cap_by_ratio:
        return
    for ratio in context.inputs.all(TradeRatio):
        bids = (o for o in result.orders if (o.province, o.side) == (ratio.province, "buy"))
        mwh, cap_mwh = sum(bid.accepted_mwh for bid in bids), ratio.ratio * ratio.load_mwh
        message = "it contracts {} MWh, over its ratio's {}"
        yield from at_most(mwh, cap_mwh, message, ratio.province, context.inputs.ids(ratio))
