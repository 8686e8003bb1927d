"""The stages before the month."""

from collections import defaultdict
from collections.abc import Iterator
from statistics import stdev

from tieline.auditor.compare import LAST_DIGIT, RELATIVE_ERROR, at_least, at_most, equal
from tieline.auditor.context import Context
from tieline.auditor.rule import Finding, rule
from tieline_shared.schema.monthly import (
    AgentPlan,
    AuctionResult,
    TradeRatio,
)
from tieline_shared.schema.monthly_inputs import AgentYear, OrderBook
from tieline_shared.schema.plans import Contracts, ImportPlan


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


@rule("auction-price", on=AuctionResult)
def auction_price(result: AuctionResult, context: Context) -> Iterator[Finding]:
    """Acceptances balance and keep their minimums; the price is the rule's, and nobody loses."""
    accepted = [order for order in result.orders if order.accepted_mwh]
    for order in accepted:
        name, mwh = order.participant, order.accepted_mwh
        yield from at_most(mwh, order.mwh, "it is accepted for {} MWh of {}", name)
        least_mwh = order.min_accept * order.mwh
        yield from at_least(mwh, least_mwh, "it is accepted for {} MWh, under its {}", name)
    bids, offers = ([o for o in accepted if o.side == side] for side in ("buy", "sell"))
    bought_mwh, sold_mwh = (sum(o.accepted_mwh for o in side) for side in (bids, offers))
    yield from equal(bought_mwh, sold_mwh, "{} MWh are bought, but {} sold", None)
    if result.price_yuan_per_mwh is None or not accepted:
        if accepted or result.price_yuan_per_mwh is not None:
            yield Finding("it has a price without a trade, or a trade without a price")
        return
    low, high = max(o.price_yuan_per_mwh for o in offers), min(o.price_yuan_per_mwh for o in bids)
    yield from at_most(low, high, "an offer at {} is accepted with a bid at {}", None)
    due = low if context.inputs.one(OrderBook).price_rule == "lowest" else (low + high) / 2
    yield from equal(result.price_yuan_per_mwh, due, "the price is {}, not {}", None)
    value_yuan, cost_yuan = (
        sum(o.accepted_mwh * o.price_yuan_per_mwh for o in side) for side in (bids, offers)
    )
    off_yuan = abs(result.welfare_yuan - (value_yuan - cost_yuan))
    yield from at_most(
        off_yuan, 1 + RELATIVE_ERROR * abs(value_yuan), "its welfare is off by {} yuan", None
    )


@rule("auction-contracts", on=AuctionResult)
def auction_contracts(result: AuctionResult, context: Context) -> Iterator[Finding]:
    """Contracts spread each acceptance evenly over the month, at the auction's price."""
    monthly = context.outputs.latest(Contracts) or Contracts(contracts=[])
    off_mwh: dict[tuple[str, str, str], float] = defaultdict(float)
    ids = context.outputs.ids(monthly)
    for order in result.orders:
        off_mwh[order.participant, order.province, order.side] -= order.accepted_mwh
    for each in monthly.contracts:
        off_mwh[each.participant, each.province, each.side] += each.mw * 24 * context.days_in_month
        price, due = each.price_yuan_per_mwh, result.price_yuan_per_mwh or 0
        yield from equal(price, due, "its contract is at {}, not {}", each.participant, ids)
    if monthly.contracts:
        due = context.inputs.one(OrderBook).wheeling_yuan_per_mwh
        yield from equal(monthly.wheeling_yuan_per_mwh, due, "wheeling is {}, not {}", None, ids)
    for (name, _, _), mwh in off_mwh.items():
        yield from equal(mwh, 0, "its contract is {} MWh off its acceptance", name, ids)


@rule("barrier-compensation", on=AuctionResult)
def barrier_compensation(result: AuctionResult, context: Context) -> Iterator[Finding]:
    """Compensation sums to zero, keeps the net benefit whole, and leaves nobody worse off."""
    noise_yuan = 0.01 * (len(result.compensation_yuan) + 4 * len(context.system.provinces))
    left_yuan = abs(sum(result.compensation_yuan.values()))
    yield from at_most(left_yuan, noise_yuan, "compensation sums to {} yuan", None)
    if not (barriers := result.barriers):
        return
    final_yuan = 0.0
    for name, province in barriers.provinces.items():
        for yuan in (province.final_generator_gain_yuan, province.final_user_saving_yuan):
            final_yuan += yuan
            if barriers.pareto_improvement:
                yield from at_least(yuan, 0, "a group's final gain is {} yuan", name)
    off_yuan = abs(final_yuan - barriers.net_benefit_yuan)
    yield from at_most(off_yuan, noise_yuan, "final gains miss the net benefit by {} yuan", None)
