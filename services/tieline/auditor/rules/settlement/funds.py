"""Who shares each of a province's funds."""

from collections.abc import Iterator
from typing import get_args

import numpy as np

from tieline.auditor import editions
from tieline.auditor.compare import equal
from tieline.auditor.context import Context
from tieline.auditor.expected.books import Dues, same_fen, statement_fen, with_offsets
from tieline.auditor.expected.day import day_before_step, executed_share
from tieline.auditor.expected.meters import Meters, meters
from tieline.auditor.expected.payers import fund_weights, share_out
from tieline.auditor.rule import Finding, rule
from tieline.auditor.rules.settlement.money import ALLOCATION
from tieline_shared.schema.ledger import DailyStatement
from tieline_shared.schema.monthly import AgentPlan
from tieline_shared.schema.settlement_rules import SharedFund
from tieline_shared.schema.stages import MARKETS

PRIORITY, PURCHASE = f"priority{ALLOCATION}", f"purchase{ALLOCATION}"


@rule("fund-allocation", on=DailyStatement)
def fund_allocation(statement: DailyStatement, context: Context) -> Iterator[Finding]:
    """Each of a province's common funds goes to its payers, by their metered energy."""
    funds, received = get_args(SharedFund), context.derived(statement_fen)
    items = {entry.item for entry in statement.entries if entry.item.endswith(ALLOCATION)}
    dues = Dues(items - {PRIORITY, PURCHASE, f"cost-floor{ALLOCATION}", f"catalogue{ALLOCATION}"})
    for province, (_, real) in context.derived(meters).items():
        for fund in (fund for fund in funds if fund + ALLOCATION in items):
            yuan = sum(received[name][fund + ALLOCATION] for name in real.given_mw) / 100
            share_out(dues, fund + ALLOCATION, yuan, fund_weights(context, province, fund))
    yield from dues.check(statement.entries)


@rule("grid-purchases", on=DailyStatement)
def grid_purchases(statement: DailyStatement, context: Context) -> Iterator[Finding]:
    """A grid company's gain or loss in the inter-provincial spot goes to its province's agents."""
    markets = [name for name, market in MARKETS.items() if market.for_agents]
    received, dues = context.derived(statement_fen), Dues([PURCHASE])
    for province, (_, real) in context.derived(meters).items():
        own = (c for c in context.system.consumers if c.province == province)
        agents = {c.name: real.load_share[c.name] for c in own if c.kind == "agent"}
        grid = context.system.grid_company(province).name
        passed_on = bool(agents) and editions.SPOT_GAIN_PASSED_ON.holds_in(statement.edition)
        gain_fen = passed_on * sum(received[grid][item] for item in with_offsets(markets))
        paid_fen = -sum(received[grid][f"{market}-recovery"] for market in markets)
        yield from same_fen(paid_fen, gain_fen, "it passes on {} yuan, not {}", grid)
        for name, share in agents.items():
            part = share / sum(agents.values()) if any(agents.values()) else 1 / len(agents)
            dues.add(PURCHASE, name, part * gain_fen / 100)
    yield from dues.check(statement.entries)


@rule("priority-benefit", on=DailyStatement)
def priority_benefit(statement: DailyStatement, context: Context) -> Iterator[Finding]:
    """Where it has a fund, priority energy's benefit goes once to homes, agent, then others."""
    is_daily = editions.DAILY_PRIORITY_BENEFIT.holds_in(statement.edition)
    plans = context.inputs.all(AgentPlan, context.month) if is_daily else []
    dues = Dues([PRIORITY])
    for province, both in context.derived(meters).items():
        planned = any(plan.province == province for plan in plans)
        planned |= context.system.province(province).priority_to_homes
        supplies = list(_priority_supplies(context, province, both)) if planned else []
        mwh, yuan = np.sum(supplies, axis=0) if supplies else (0, 0)
        stated_mwh = statement.priority_mwh.get(province, 0)
        yield from equal(stated_mwh, mwh, "its priority energy is {} MWh, not {}", province)
        served_mwh = _served_mwh(context, both, mwh)
        weights = served_mwh if any(served_mwh.values()) else both.real.load_share
        share_out(dues, PRIORITY, yuan, weights)
    yield from dues.check(statement.entries, slack_yuan=0.01)


def _priority_supplies(
    context: Context, province: str, both: Meters
) -> Iterator[tuple[float, float]]:
    """For each fixed unit and DC contract import: its MWh, and its spot value less its cost."""
    system, (ahead, real) = context.system, both
    benchmark = system.province(province).benchmark_price_yuan_per_mwh
    for name in (unit.name for unit in system.units_of(province) if unit.dispatch == "fixed"):
        ahead_mwh, mwh = (system.period_h * meter.given_mw[name] for meter in both)
        value_yuan = ahead_mwh @ ahead.price[name] + (mwh - ahead_mwh) @ real.price[name]
        yield mwh.sum(), value_yuan - benchmark * mwh.sum()
    for block in context.derived(day_before_step).blocks:
        hours = system.period_h * executed_share(block, system.periods)
        contracted = MARKETS[block.market].settlement == "link-contract"
        for link in system.links:
            if contracted and link.to_node == province and link.name in block.link_mw:
                mwh = hours * block.link_mw[link.name]
                yield (
                    mwh.sum(),
                    float(mwh @ (ahead.uniform_price - link.contract_price_yuan_per_mwh)),
                )


def _served_mwh(context: Context, both: Meters, left_mwh: float) -> dict[str, float]:
    served_mwh: dict[str, float] = {}
    for kinds in (("grid",), ("agent",), ("retailer", "user")):
        names = (c.name for c in context.system.consumers if c.kind in kinds)
        load_mwh = {
            n: -24 * both.real.given_mw[n].mean() for n in names if n in both.real.load_share
        }
        total_mwh = sum(load_mwh.values())
        taken_mwh = min(left_mwh, total_mwh)
        served_mwh |= {n: taken_mwh * mwh / total_mwh for n, mwh in load_mwh.items() if mwh > 0}
        left_mwh -= taken_mwh
    return served_mwh
