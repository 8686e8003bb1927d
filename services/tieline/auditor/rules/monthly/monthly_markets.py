"""The agent's plan, the free trading ratio, and the orders that enter the monthly auction."""

from collections.abc import Iterator
from dataclasses import replace
from statistics import stdev

from tieline.auditor.compare import LAST_DIGIT, at_least, at_most, equal
from tieline.auditor.context import Context
from tieline.auditor.rule import Finding, rule
from tieline_shared.schema.monthly import (
    AgentMonth,
    AgentPlan,
    AuctionResult,
    TradeRatio,
    YearPlan,
)
from tieline_shared.schema.monthly_inputs import (
    AgentTerms,
    AgentYear,
    EnergyMonth,
    MonthOutlook,
    OrderBook,
)
from tieline_shared.schema.plans import ImportPlan


@rule("agent-plan", on=AgentPlan)
def agent_plan(plan: AgentPlan, context: Context) -> Iterator[Finding]:
    """The agent's months balance and are priced as planned, and its imports reach the DC links."""
    year = next(y for y in context.inputs.all(AgentYear) if y.scope == plan.scope)
    now, name, ids, terms = plan.this_month, plan.agent, context.inputs.ids(year), year.terms
    if now.month != context.day.month or now not in plan.year.months:
        yield Finding("its month is not that of its year's plan", name)
    # A month that has passed stands as it was billed.
    for planned, first_month in ((plan.year, now.month), (plan.baseline, 1)):
        for found in _year_faults(planned, year, first_month):
            yield replace(found, place=name, events=ids)
    used_mwh = sum(month.import_mwh for month in plan.year.months if month.month <= now.month)
    for what, stated, due in (
        ("market price", plan.market_price_yuan_per_mwh, terms.market_price_yuan_per_mwh),
        ("priority price", plan.priority_price_yuan_per_mwh, terms.priority_price_yuan_per_mwh),
        ("remaining import", plan.remaining_imports_mwh, terms.imports_mwh - used_mwh),
    ):
        yield from equal(stated, due, f"its {what} is {{}}, not {{}}", name, ids)
    daily_mwh = context.outputs.one(ImportPlan).link_daily_mwh
    for link, share in year.link_shares.items():
        due_mwh = share * now.import_mwh / context.days_in_month
        yield from equal(daily_mwh.get(link, 0), due_mwh, "it gets {} MWh a day, not {}", link, ids)


def _year_faults(planned: YearPlan, year: AgentYear, first_month: int) -> Iterator[Finding]:
    energy = {month.month: month for month in year.months}
    if [month.month for month in planned.months] != sorted(energy):
        yield Finding("its months are not those of its year")
        return
    for month in (month for month in planned.months if month.month >= first_month):
        yield from _month_faults(month, energy[month.month], year.terms)
    if len(prices := [month.price_yuan_per_mwh for month in planned.months]) > 1:
        message = "it states a price deviation of {}, not {}"
        yield from equal(planned.price_std_yuan_per_mwh, stdev(prices), message, None)
    gap = sum(month.gap_yuan_per_mwh for month in planned.months)
    yield from equal(planned.total_gap_yuan_per_mwh, gap, "its total gap is {}, not {}", None)


def _month_faults(month: AgentMonth, energy: EnergyMonth, terms: AgentTerms) -> Iterator[Finding]:
    supply_mwh = energy.hydro_mwh + month.renewable_share * energy.wind_solar_mwh + month.import_mwh
    left_mwh = supply_mwh - energy.priority_load_mwh
    surplus_mwh, shortfall_mwh = min(max(left_mwh, 0), energy.agent_load_mwh), max(-left_mwh, 0)
    # Shares are published to six places, and multiply whole months of energy.
    noise_mwh = LAST_DIGIT * (supply_mwh + terms.imports_mwh)
    for what, mwh, due_mwh in (
        ("surplus", month.surplus_mwh, surplus_mwh),
        ("shortfall", month.shortfall_mwh, shortfall_mwh),
        ("import", month.import_mwh, month.import_share * terms.imports_mwh),
        ("market purchase", month.market_purchase_mwh, energy.agent_load_mwh - surplus_mwh),
    ):
        message = f"its {what} in month {month.month} is {{}} MWh off its energy balance"
        yield from at_most(abs(mwh - due_mwh), noise_mwh, message, None)
    spread = terms.market_price_yuan_per_mwh - terms.priority_price_yuan_per_mwh
    discount = spread * surplus_mwh / energy.agent_load_mwh
    business_mwh = energy.agent_load_mwh + energy.market_load_mwh
    for what, price, due in (
        ("price", month.price_yuan_per_mwh, terms.market_price_yuan_per_mwh - discount),
        ("gap", month.gap_yuan_per_mwh, abs(discount)),
        ("surcharge", month.surcharge_yuan_per_mwh, spread * shortfall_mwh / business_mwh),
    ):
        yield from equal(price, due, f"its {what} in month {month.month} is {{}}, not {{}}", None)


@rule("trade-ratio", on=TradeRatio)
def trade_ratio(ratio: TradeRatio, context: Context) -> Iterator[Finding]:
    """A free trading ratio is a share, of the load that the month is expected to have."""
    name, hour = ratio.province, context.inputs.one(MonthOutlook).mean_hour
    due_mwh = hour.load_mw[name][0] * 24 * context.days_in_month
    yield from equal(ratio.load_mwh, due_mwh, "its load is {} MWh, not {}", name)
    yield from equal(ratio.ratio, min(max(ratio.ratio, 0), 1), "its ratio is {}, beyond {}", name)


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
            least_mwh = source.min_accept * source.mwh if source else 0
            message = "it enters with a minimum of {} MWh, but placed {}"
            yield from equal(order.min_accept * order.mwh, least_mwh, message, name, ids)
        if order.side == "sell":
            scope = (
                provinces if book.bands == "unified" else [context.system.province(order.province)]
            )
            marks = [province.benchmark_price_yuan_per_mwh for province in scope]
            low, high = min(marks) * (1 - book.band), max(marks) * (1 + book.band)
            yield from at_least(price, low, "it offers at {}, under the band's {}", name, ids)
            yield from at_most(price, high, "it offers at {}, over the band's {}", name, ids)
    for order in (o for o in result.orders if o.side == "buy" and o.participant not in by_plan):
        # The share is published with a trade only.
        source = placed.get((order.participant, "buy", order.segment, order.price_yuan_per_mwh))
        if source and result.price_yuan_per_mwh is not None:
            due_mwh = source.mwh * result.admitted_share.get(order.province, 1)
            yield from equal(order.mwh, due_mwh, "it enters with {} MWh, not {}", order.participant)
    if not book.cap_by_ratio:
        return
    for ratio in context.inputs.all(TradeRatio):
        bids = (o for o in result.orders if (o.province, o.side) == (ratio.province, "buy"))
        own = (c.name for c in context.system.consumers if c.province == ratio.province)
        signed_mwh = sum(book.bilateral_mwh.get(name, 0) for name in own)
        mwh = signed_mwh + sum(bid.accepted_mwh for bid in bids)
        cap_mwh = max(ratio.ratio * ratio.load_mwh, signed_mwh)
        message = "it contracts {} MWh, over its ratio's {}"
        yield from at_most(mwh, cap_mwh, message, ratio.province, context.inputs.ids(ratio))


@rule("agent-purchase", on=AuctionResult)
def agent_purchase(result: AuctionResult, context: Context) -> Iterator[Finding]:
    """Under an agent's plan, the auction is asked only for what bilateral contracts leave."""
    signed_mwh = context.inputs.one(OrderBook).bilateral_mwh
    for plan in context.inputs.all(AgentPlan):
        grid, month = context.system.grid_company(plan.province).name, plan.this_month
        for name, mwh in ((plan.agent, month.market_purchase_mwh), (grid, month.shortfall_mwh)):
            planned = (o for o in result.orders if (o.participant, o.segment) == (name, 0))
            bid_mwh, left_mwh = sum(o.mwh for o in planned), max(mwh - signed_mwh.get(name, 0), 0)
            yield from at_most(bid_mwh, left_mwh, "it bids for {} MWh, but needs {}", name)
