"""Each stage with its deadline and its result."""

from tieline.report import blocks as b
from tieline.report.blocks import Block
from tieline.report.terms import STAGE, status_badge, term
from tieline.results.batch import Batch
from tieline.results.outcome import entries
from tieline.results.tables.timeline import stage_status
from tieline.results.words import Text, joined, words
from tieline_shared.schema.control import CallClosed, StageOpened
from tieline_shared.schema.monthly import AgentPlan, TradeRatio
from tieline_shared.schema.orders import OrderCurve, Refusal
from tieline_shared.schema.plans import Contracts, TiePlan, Trade
from tieline_shared.schema.schedules import Schedule
from tieline_shared.schema.stages import MARKETS
from tieline_shared.schema.steps import MARKET_ZONE


def timeline(batch: Batch) -> list[Block]:
    header = [STAGE, words("Deadline, China time", "截止时间（北京时间）")]
    header += [words("Status", "状态"), words("Result", "结果")]
    held = [name for name, stage in batch.stages.items() if stage.monthly == batch.monthly]
    return [b.table(header, [_row(batch, name) for name in held])]


def _row(batch: Batch, stage: str) -> list[object]:
    opened = batch.latest(StageOpened, stage)
    if opened is None:
        return [term(stage), None, status_badge("skipped"), None]
    due = opened.deadline.astimezone(MARKET_ZONE)
    offset = f"D{(due.date() - batch.day).days:+}".replace("+0", "")
    deadline = f"{due:%Y-%m-%d %H:%M}"
    if not batch.monthly:
        deadline += f" ({offset})"
    results = [part(batch, stage) for part in (_plans, _trades, _schedules, _money, _incidents)]
    result = joined(*(text for texts in results for text in texts), by=" · ")
    return [term(stage), deadline, status_badge(stage_status(batch, stage)), result]


def _plans(batch: Batch, stage: str) -> list[Text]:
    texts: list[Text] = []
    plans_links = any(m.settlement == "link-contract" for m in batch.stages[stage].markets)
    if plans_links and (plan := batch.latest(TiePlan, stage)):
        mwh = sum(map(sum, plan.link_mw.values())) * batch.system.period_h
        texts.append(words(f"{mwh:,.0f} MWh planned on DC links", f"直流计划电量 {mwh:,.0f} MWh"))
    if count := len(batch.all(OrderCurve, stage)):
        texts.append(words(f"{count:,} bids and offers", f"申报 {count:,} 份"))
    for agent in batch.all(AgentPlan, stage):
        price = f"{agent.this_month.price_yuan_per_mwh:,.2f}"
        texts.append(joined(agent.province, price, words("yuan/MWh", "元/MWh")))
    texts += [f"{r.province} {r.ratio:.1%}" for r in batch.all(TradeRatio, stage)]
    if made := batch.latest(Contracts, stage):
        mw = sum(contract.mw for contract in made.contracts if contract.side == "buy")
        texts.append(words(f"{mw:,.0f} MW contracted", f"合同电力 {mw:,.0f} MW"))
    return texts


def _trades(batch: Batch, stage: str) -> list[Text]:
    markets = [market for market in batch.stages[stage].markets if market.has_trades]
    if not markets or batch.latest(TiePlan, stage) is None:
        return []
    mwh: dict[str, float] = {}
    for trade in batch.all(Trade, stage):
        bought = sum(sum(deal.mw) for deal in trade.deals if deal.side == "buy")
        mwh[trade.market] = mwh.get(trade.market, 0) + bought * batch.system.period_h
    texts: list[Text] = [
        joined(term(market), f"{amount:,.1f} {_unit(market)}")
        if len(markets) > 1 or _unit(market) != "MWh"
        else words(f"{amount:,.1f} MWh traded", f"成交 {amount:,.1f} MWh")
        for market, amount in mwh.items()
        if amount
    ]
    return texts or [words("nothing traded", "无成交")]


def _unit(market: str) -> str:
    return "MW·h" if MARKETS[market].product == "reserve" else "MWh"


def _schedules(batch: Batch, stage: str) -> list[Text]:
    schedules = batch.all(Schedule, stage)
    prices = [price for s in schedules for price in s.energy_price_yuan_per_mwh]
    if not prices:
        return []
    running = sum(any(unit.mw) for s in schedules for unit in s.units.values())
    low, high = f"{min(prices):z,.0f}", f"{max(prices):z,.0f}"
    return [
        words(f"{running:,} units run", f"{running:,} 台机组运行"),
        words(f"provincial prices {low} to {high} yuan/MWh", f"各省电价 {low} 至 {high} 元/MWh"),
    ]


def _money(batch: Batch, stage: str) -> list[Text]:
    count = sum(at == stage for at, _ in entries(batch))
    return [words(f"{count:,} ledger entries", f"记账 {count:,} 笔")] if count else []


def _incidents(batch: Batch, stage: str) -> list[Text]:
    texts: list[Text] = [
        joined(closed.scope, term(closed.outcome))
        for closed in batch.all(CallClosed, stage)
        if closed.outcome != "answered"
    ]
    if count := len(batch.all(Refusal, stage)):
        texts.append(words(f"{count:,} refused", f"拒绝 {count:,} 份"))
    return texts
