"""The daily ledger: what is paid for power that crosses a border."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from tieline.auditor.compare import equal
from tieline.auditor.context import Context
from tieline.auditor.expected.books import Dues, with_offsets
from tieline.auditor.expected.border import Border
from tieline.auditor.expected.contracts import auction_shape, bilateral_trades
from tieline.auditor.expected.day import day_before_step, executed_share
from tieline.auditor.expected.exchanges import GRID_ITEMS, REGION, account_of, add_exchanges
from tieline.auditor.expected.meters import meters
from tieline.auditor.rule import Finding, rule
from tieline_shared.schema.daily_stages import BILATERAL, REAL_TIME
from tieline_shared.schema.ledger import DailyStatement
from tieline_shared.schema.plans import Contracts, Deal, Fee, Trade
from tieline_shared.schema.regional import NetworkCheck
from tieline_shared.schema.stages import MARKETS, markets_settled_as

DIFFERENCES = markets_settled_as("contract", "bilateral", "difference")
FEE_ITEMS = {"province": "export-tariff", "region": "regional-tariff", "link": "link-tariff"}


def _trades(context: Context) -> list[Trade]:
    """The month's contracts and the day's trades."""
    periods, trades = context.system.periods, context.inputs.all(Trade)
    if monthly := context.inputs.latest(Contracts, context.month):
        deals = [
            Deal(
                participant=each.participant,
                province=each.province,
                side=each.side,
                mw=(each.mw * auction_shape(monthly, periods)).tolist(),
                price_yuan_per_mwh=[each.price_yuan_per_mwh] * periods,
            )
            for each in monthly.contracts
        ]
        trades.append(Trade(block="monthly", market="monthly", deals=deals))
    return trades + bilateral_trades(context)


def _fee_account(fee: Fee) -> str:
    return {"province": f"grid:{fee.payee}", "region": REGION, "link": f"link:{fee.payee}"}[
        fee.payee_kind
    ]


@rule("trade-payments", on=DailyStatement)
def trade_payments(statement: DailyStatement, context: Context) -> Iterator[Finding]:
    """Trades and contracts are paid as executed, and settled as differences from the spot price."""
    system, day = context.system, context.derived(day_before_step)
    shares = {block.name: executed_share(block, system.periods) for block in day.blocks}
    rents = [f"{name}-{cause}" for name in MARKETS for cause in ("congestion-rent", "surplus")]
    others = markets_settled_as("service", "link-contract")
    dues = Dues((*with_offsets(DIFFERENCES), *others, *GRID_ITEMS, *rents, *FEE_ITEMS.values()))
    sold_mwh: dict[tuple[str, str], float] = defaultdict(float)
    for trade in _trades(context):
        inside = trade.market == BILATERAL.name and not _crosses_border(trade)
        share = day.zeros() + 1 if inside else shares.get(trade.block, day.zeros())
        for deal in trade.deals:
            mwh = system.period_h * share * deal.mw * (1 if deal.side == "sell" else -1)
            account = account_of(context, deal.participant, deal.province)
            dues.add(trade.market, account, mwh @ deal.price_yuan_per_mwh)
            if trade.market in DIFFERENCES and account == deal.participant:
                dues.add(
                    f"{trade.market}-offset", account, -mwh @ _pool_price(context, trade, deal)
                )
                sold_mwh[account, MARKETS[trade.market].settlement] += mwh.sum()
        for fee in trade.fees:
            rent = f"{trade.market}-{fee.cause}"
            item = FEE_ITEMS[fee.payee_kind] if fee.cause == "tariff" else rent
            dues.add(item, _fee_account(fee), share @ fee.yuan)
    add_exchanges(context, statement.edition, dues)
    yield from dues.check(statement.entries)
    for position in statement.positions:
        name, sign = position.participant, -1 if position.side == "consumer" else 1
        for stated, kinds in (
            (position.contract_mwh, ("contract", "bilateral")),
            (position.bilateral_mwh, ("bilateral",)),
            (position.traded_mwh, ("difference",)),
        ):
            due_mwh = sign * sum(sold_mwh[name, kind] for kind in kinds)
            yield from equal(stated, due_mwh, "it dealt {} MWh, not {}", name)


def _crosses_border(trade: Trade) -> bool:
    return len({deal.province for deal in trade.deals}) > 1


def _pool_price(context: Context, trade: Trade, deal: Deal) -> np.ndarray:
    """What the participant's own pool pays or charges for the same energy."""
    system = context.system
    unit = system.unit_by_name.get(deal.participant)
    if unit and unit.dispatch != "market":
        return np.full(system.periods, system.province(deal.province).benchmark_price_yuan_per_mwh)
    ahead = context.derived(meters)[deal.province].ahead
    if deal.participant in ahead.load_share:
        return ahead.consumers_uniform_price
    exported = MARKETS[trade.market].settlement != "contract" and _crosses_border(trade)
    at_bus = exported and system.province(deal.province).exports_at_bus
    return ahead.price[deal.participant] if at_bus else ahead.uniform_price


@rule("regional-charges", on=DailyStatement)
def regional_charges(statement: DailyStatement, context: Context) -> Iterator[Finding]:
    """The region collects wheeling on net contract imports, and a fee on assessed deviations."""
    system, day = context.system, context.derived(day_before_step)
    dues = Dues(("tie-line-deviation", "wheeling"))
    check = context.inputs.latest(NetworkCheck, stage=REAL_TIME) or NetworkCheck()
    for province, mw in check.assessed_mw.items():
        yuan = np.abs(mw).sum() * system.period_h * system.region.deviation_fee_yuan_per_mwh
        dues.add("tie-line-deviation", REGION, yuan)
        if province not in context.derived(meters):
            dues.add("tie-line-deviation", f"unsettled:{province}", -yuan)
    monthly = context.inputs.latest(Contracts, context.month) or Contracts(contracts=[])
    within_price = Border.stated(system, monthly.border).tariff
    for block in (b for b in day.blocks if MARKETS[b.market].settlement == "contract"):
        hours = system.period_h * executed_share(block, system.periods)
        for province, mw in block.import_mw.items():
            dues.add("wheeling", REGION, hours @ np.maximum(mw, 0) * within_price)
            yuan = hours @ np.maximum(mw, 0) * monthly.wheeling_yuan_per_mwh
            if not yuan:
                continue
            buys = [c for c in monthly.contracts if (c.province, c.side) == (province, "buy")]
            bought_mw = sum(contract.mw for contract in buys)
            for contract in buys:
                part_yuan = yuan * contract.mw / bought_mw
                dues.add(
                    "wheeling", account_of(context, contract.participant, province), -part_yuan
                )
                dues.add("wheeling", REGION, part_yuan)
    yield from dues.check(statement.entries)
