"""The month's statement and the agents' bills."""

from collections.abc import Iterator

from tieline.auditor import editions
from tieline.auditor.compare import RELATIVE_ERROR, TOLERANCE, equal
from tieline.auditor.context import Context
from tieline.auditor.expected.books import Dues, received_fen, same_fen
from tieline.auditor.rule import Finding, rule
from tieline_shared.schema.monthly import (
    AgentBill,
    AgentPlan,
    AuctionResult,
    MonthlyStatement,
)
from tieline_shared.schema.monthly_inputs import DeviationTerms, Tier


@rule("monthly-totals", on=MonthlyStatement)
def monthly_totals(statement: MonthlyStatement, context: Context) -> Iterator[Finding]:
    """A month's statement adds up its settled days and its own ledger, for every participant."""
    month, received = context.record.months[context.month], received_fen(statement.entries)
    if (statement.days_settled, statement.days_in_month) != (
        sorted(month.days),
        context.days_in_month,
    ):
        yield Finding(f"{len(month.days)} of the month's {context.days_in_month} days were settled")
    listed = {position.participant for position in statement.positions}
    for name in sorted(listed ^ {name for name, _ in month.totals}):
        yield Finding("the month's positions and the days' differ in it", name)
    for position in statement.positions:
        name, items = position.participant, received[position.participant]
        for field in ("contract_mwh", "traded_mwh", "metered_mwh"):
            mwh, due_mwh = getattr(position, field), month.totals.get((name, field), 0)
            yield from equal(mwh, due_mwh, f"its {field} is {{}}, not {{}}", name)
        daily_fen = month.totals.get((name, "net_fen"), 0)
        cost_fen = month.totals.get((name, "energy_cost_fen"), 0)
        gives_funds = editions.FUNDS_IN_POSITIONS.holds_in(statement.edition)
        funds_fen = month.totals.get((name, "allocated_fen"), 0) if gives_funds else 0
        for what, fen, due_fen in (
            ("daily sum", position.daily_fen, daily_fen),
            ("energy cost", sum(position.energy_cost_fen.values()), cost_fen),
            ("monthly sum", sum(position.monthly_fen.values()), items.total()),
            ("share of funds", position.allocated_fen, funds_fen),
            ("net", position.net_fen, daily_fen + items.total()),
        ):
            yield from same_fen(fen, due_fen, f"its {what} is {{}} yuan, not {{}}", name)


def _tier_mwh(tier: Tier, deviation_mwh: float, contract_mwh: float) -> float:
    size_mwh = deviation_mwh if tier.side == "excess" else -deviation_mwh
    if size_mwh < (tier.trigger - RELATIVE_ERROR) * contract_mwh:
        return 0
    if tier.end is not None:
        size_mwh = min(size_mwh, tier.end * contract_mwh)
    return max(size_mwh - tier.start * contract_mwh, 0)


def _contract_price(context: Context, province: str) -> float | None:
    """The auction's, or else the mean that the province's consumers paid bilaterally."""
    auction, totals = (
        context.inputs.latest(AuctionResult),
        context.record.months[context.month].totals,
    )
    if auction and (price := auction.price_in(province)) is not None:
        return price
    names = [c.name for c in context.system.consumers if c.province == province]
    fen, mwh = (
        sum(totals.get((n, f), 0) for n in names) for f in ("bilateral_fen", "bilateral_mwh")
    )
    return fen / 100 / mwh if mwh else None


@rule("deviation-fees", on=MonthlyStatement)
def deviation_fees(statement: MonthlyStatement, context: Context) -> Iterator[Finding]:
    """Each retailer and user pays the tiered fee of the rule in force for its deviation."""
    auction, dues = context.inputs.latest(AuctionResult), Dues(["deviation-fee"])
    admitted = auction.admitted_share if auction else {}
    assessed = {c.name for c in context.system.consumers if c.kind in ("retailer", "user")}
    balances = {balance.province: balance for balance in statement.balances}
    in_force = {terms.province: terms for terms in context.inputs.all(DeviationTerms)}
    for name in (name for name in balances if not context.system.province(name).deviation_fees):
        yield Finding("it is assessed, though its deviation fees are off", name)
    totals = context.record.months[context.month].totals
    for user in statement.positions:
        price = _contract_price(context, user.province)
        if price is None or user.participant not in assessed or user.province not in in_force:
            continue
        terms, balance = in_force[user.province], balances[user.province]
        benchmark = context.system.province(user.province).benchmark_price_yuan_per_mwh
        rates = {"yuan": 1, "contract": price, "benchmark": benchmark}
        rates |= {"up": balance.up_price_yuan_per_mwh, "down": balance.down_price_yuan_per_mwh}
        rates |= {"spread": abs(price - benchmark)}
        market_mwh = terms.alpha * user.metered_mwh
        unsigned_mwh = max(market_mwh - totals.get((user.participant, "bilateral_mwh"), 0), 0)
        barred_mwh = (1 - admitted.get(user.province, 1)) * unsigned_mwh
        deviation_mwh = market_mwh - barred_mwh - user.contract_mwh
        message = "its deviation is {} MWh, not {}"
        yield from equal(user.deviation_mwh or 0, deviation_mwh, message, user.participant)
        for tier in terms.tiers:
            mwh = _tier_mwh(tier, deviation_mwh, user.contract_mwh)
            yuan = mwh * tier.factor * max(rates[tier.basis], 0)
            dues.add("deviation-fee", user.participant, -yuan)
    yield from dues.check(statement.entries)


@rule("monthly-transfers", on=MonthlyStatement)
def monthly_transfers(statement: MonthlyStatement, context: Context) -> Iterator[Finding]:
    """Compensation and balancing are paid as published, and fees return to generators by energy."""
    auction, received = context.inputs.latest(AuctionResult), received_fen(statement.entries)
    dues = Dues(("barrier-compensation", "balancing", "deviation-fund"))
    compensation_yuan = auction.compensation_yuan if auction else {}
    for name, yuan in compensation_yuan.items():
        share = len(statement.days_settled) / context.days_in_month
        dues.add("barrier-compensation", name, share * yuan)
    for balance in statement.balances:
        name = balance.province
        own = [position for position in statement.positions if position.province == name]
        fees_fen = -sum(received[position.participant]["deviation-fee"] for position in own)
        yield from same_fen(balance.fees_fen, fees_fen, "its fees are {} yuan, not {}", name)
        for plant in balance.plants:
            dues.add("balancing", plant.unit, plant.payment_yuan)
        left_fen = fees_fen - sum(received[plant.unit]["balancing"] for plant in balance.plants)
        market = {unit.name for unit in context.system.units_of(name) if unit.dispatch == "market"}
        mwh = {p.participant: p.metered_mwh for p in own if p.participant in market}
        mwh = mwh if any(mwh.values()) else {context.system.grid_company(name).name: 1}
        for payee, weight in mwh.items():
            dues.add("deviation-fund", payee, left_fen / 100 * weight / sum(mwh.values()))
    # Those who are compensated share the rounding of all who pay.
    yield from dues.check(statement.entries, slack_yuan=0.01 * len(compensation_yuan))


@rule("priority-shortfall", on=MonthlyStatement)
def priority_shortfall(statement: MonthlyStatement, context: Context) -> Iterator[Finding]:
    """Business users bear the extra cost of the homes' load that priority energy leaves unmet."""
    system, first = context.system, not editions.DAILY_PRIORITY_BENEFIT.holds_in(statement.edition)
    dues = Dues(["priority-shortfall"] if first else ["priority-shortfall", "priority-surplus"])
    consumers = {consumer.name for consumer in system.consumers}
    for plan in context.inputs.all(AgentPlan):
        name, grid = plan.province, system.grid_company(plan.province).name
        own = (p for p in statement.positions if p.province == name and p.participant in consumers)
        metered_mwh = {position.participant: position.metered_mwh for position in own}
        unmet_mwh = (
            metered_mwh.pop(grid, 0) - context.record.months[context.month].priority_mwh[name]
        )
        mwh = plan.this_month.shortfall_mwh * len(statement.days_settled) / context.days_in_month
        price = _contract_price(context, name)
        extra = plan.market_price_yuan_per_mwh if price is None else price
        extra -= plan.priority_price_yuan_per_mwh
        yuan = extra * (mwh if first else min(mwh, max(unmet_mwh, 0)))
        for user, weight in metered_mwh.items() if any(metered_mwh.values()) else ():
            dues.add("priority-shortfall", user, -yuan * weight / sum(metered_mwh.values()))
            dues.add("priority-shortfall", grid, yuan * weight / sum(metered_mwh.values()))
    yield from dues.check(statement.entries, slack_yuan=0.01)


@rule("agent-bill", on=AgentBill)
def agent_bill(bill: AgentBill, context: Context) -> Iterator[Finding]:
    """An agent's bill is what the ledger charged it, and its final price follows from that."""
    statement = context.inputs.one(MonthlyStatement)
    own = next(position for position in statement.positions if position.participant == bill.agent)
    cost_fen = sum(own.energy_cost_fen.values()) - sum(own.monthly_fen.values())
    yield from equal(bill.metered_mwh, own.metered_mwh, "it metered {} MWh, not {}", bill.agent)
    # A bill of the first edition has no total, and leaves out the funds.
    if bill.total_fen is not None:
        cost_fen += own.allocated_fen
        yield from same_fen(
            bill.total_fen, -own.net_fen, "its total is {} yuan, not {}", bill.agent
        )
    if plan := next((p for p in context.inputs.all(AgentPlan) if p.agent == bill.agent), None):
        planned, due = bill.planned_price_yuan_per_mwh or 0, plan.this_month.price_yuan_per_mwh
        yield from equal(planned, due, "its planned price is {}, not {}", bill.agent)
    yield from same_fen(
        sum(bill.cost_fen.values()), cost_fen, "it cost {} yuan, not {}", bill.agent
    )
    if own.metered_mwh > TOLERANCE:
        price, due = bill.final_price_yuan_per_mwh or 0, cost_fen / 100 / own.metered_mwh
        ids = context.inputs.ids(statement)
        yield from equal(price, due, "its final price is {}, not {}", bill.agent, ids)
