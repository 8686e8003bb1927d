"""Tie-line plans: their sums, their succession, and the trades behind them."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tieline.auditor.compare import PRODUCT_ERROR, TOLERANCE, at_least, at_most, equal
from tieline.auditor.context import Context
from tieline.auditor.expected.day import Day, day_after_step, day_before_step, summed
from tieline.auditor.rule import Finding, rule
from tieline_shared.array_types import Array
from tieline_shared.schema.daily_stages import REAL_TIME
from tieline_shared.schema.plans import Block, Exchange, TiePlan, Trade
from tieline_shared.schema.schedules import Schedule
from tieline_shared.schema.stages import MARKETS


def _own_markets(stage: str | None) -> set[str]:
    return {name for name, market in MARKETS.items() if market.stage == stage}


def _differences(day: Day, found: Exchange, due: Exchange, message: str) -> Iterator[Finding]:
    for field in Exchange.model_fields:
        ours, theirs = getattr(found, field), getattr(due, field)
        for name in sorted({*ours, *theirs}):
            mw, due_mw = day.curve(ours, name), day.curve(theirs, name)
            yield from equal(mw, due_mw, f"{field} {message}", name, day.ids)


@rule("plan-sums", on=TiePlan)
def plan_sums(plan: TiePlan, context: Context) -> Iterator[Finding]:
    """A plan's totals are the sum of its blocks, as executed."""
    due = summed(plan.blocks, context.system.periods)
    day = context.derived(day_after_step)
    yield from _differences(day, plan, due, "is {} MW, but its blocks sum to {}")
    for name, count in Counter(block.name for block in plan.blocks).items():
        if count > 1:
            yield Finding(f"it holds this block {count} times", name)


@rule("plan-balance", on=TiePlan)
def plan_balance(plan: TiePlan, context: Context) -> Iterator[Finding]:
    """In every block, imports and losses sum to zero, and so does reserve bought and sold."""
    day = context.derived(day_after_step)

    def total(curves: dict[str, list[float]]) -> Array:
        return sum((day.curve(curves, name) for name in curves), day.zeros())

    for block in plan.blocks:
        left_mw = total(block.import_mw) + total(block.loss_mw)
        yield from equal(left_mw, 0, "imports and losses sum to {} MW, not {}", block.name)
        reserve_mw = total(block.reserve_import_mw)
        yield from equal(reserve_mw, 0, "reserve imports sum to {} MW, not {}", block.name)


@rule("latest-boundary", on=(TiePlan, Schedule))
def latest_boundary(result: TiePlan | Schedule, context: Context) -> Iterator[Finding]:
    """A plan only adds its own markets to the last one, and a schedule clears against that."""
    day = context.derived(day_before_step)
    if isinstance(result, TiePlan):
        yield from _succeeds(result, day, context.event.stage or "")
        return
    name = result.province
    for what, found, due in (
        ("load", result.load_mw, day.load_mw(name)),
        ("AC import", result.import_mw, day.import_mw(name)),
        ("DC import", result.dc_import_mw, day.dc_import_mw(name)),
    ):
        message = f"it cleared against {{}} MW of {what}, but the latest is {{}}"
        yield from equal(found, due, message, name, day.ids)


def _succeeds(plan: TiePlan, before: Day, stage: str) -> Iterator[Finding]:
    own = _own_markets(stage)
    old = {block.name: block for block in before.blocks if block.market not in own}
    new = {block.name: block for block in plan.blocks if block.market not in own}
    for name in sorted(old.keys() - new.keys()):
        yield Finding("this block of the last plan is gone", name, events=before.ids)
    for name, block in new.items():
        if name not in old or old[name].market != block.market:
            yield Finding(f"{stage} may not add a {block.market} block", name, events=before.ids)
        elif block != old[name]:
            message = f"of block {name} is {{}} MW, but was {{}} in the last plan"
            yield from _differences(before, block, old[name], message)
    for block in plan.blocks:
        if block.executed_share is not None and stage != REAL_TIME:
            yield from equal(block.executed_share, 1, "it is cut to {} before its day", block.name)


def dealt_mw(day: Day, trade: Trade, side: str, province: str | None = None) -> Array:
    deals = (d for d in trade.deals if d.side == side and province in (None, d.province))
    return sum((day.curve({d.participant: d.mw}, d.participant) for d in deals), day.zeros())


@rule("plan-matches-trades", on=TiePlan)
def plan_matches_trades(plan: TiePlan, context: Context) -> Iterator[Finding]:
    """Each new block moves just what its trade's participants bought and sold."""
    day = context.derived(day_after_step)
    trades = {trade.block: trade for trade in context.outputs.all(Trade)}
    own = {name for name in _own_markets(context.event.stage) if MARKETS[name].has_trades}
    for block in (block for block in plan.blocks if block.market in own):
        nothing = Trade(block=block.name, market=block.market, deals=[])
        trade = trades.pop(block.name, nothing)
        if trade.market != block.market:
            yield Finding(f"its trade is of the {trade.market} market", block.name)
        yield from _moves(replace(day, plan=block, ids=context.outputs.ids(trade)), block, trade)
    for name, trade in trades.items():
        if dealt_mw(day, trade, "buy").max() > TOLERANCE:
            yield Finding("this trade has no block", name, events=context.outputs.ids(trade))


def _moves(day: Day, block: Block, trade: Trade) -> Iterator[Finding]:
    """Who buys peak regulation exports energy; reserve moves none."""
    effects = {"energy": (1, 0), "down-regulation": (-1, 0), "reserve": (0, 1)}
    energy, reserve = effects[MARKETS[block.market].product]
    for name in (province.name for province in day.system.provinces):
        net_mw = dealt_mw(day, trade, "buy", name) - dealt_mw(day, trade, "sell", name)
        for what, mw, due_mw in (
            ("energy", day.import_mw(name) + day.dc_import_mw(name), energy * net_mw),
            ("reserve", day.curve(block.reserve_import_mw, name), reserve * net_mw),
        ):
            message = f"block {block.name} brings in {{}} MW of {what}, but its deals {{}}"
            yield from equal(mw, due_mw, message, name, day.ids)
    sold = {deal.participant: deal.mw for deal in trade.deals if deal.side == "sell"}
    for name in (unit.name for unit in day.system.units if unit.dispatch == "region"):
        mw, due_mw = day.curve(block.regional_unit_mw, name), energy * day.curve(sold, name)
        message = f"block {block.name} moves the unit by {{}} MW, but its deal by {{}}"
        yield from equal(mw, due_mw, message, name, day.ids)


@rule("trade-funds", on=Trade)
def trade_funds(trade: Trade, context: Context) -> Iterator[Finding]:
    """In every period, a trade's buyers pay just what its sellers and fees take."""
    day = context.derived(day_before_step)
    yuan = {"buy": day.zeros(), "sell": day.zeros()}
    for deal in trade.deals:
        yield from at_least(deal.mw, 0, "it deals {} MW, below {}", deal.participant)
        yuan[deal.side] += (
            context.system.period_h * (day.zeros() + deal.mw) * deal.price_yuan_per_mwh
        )
    taken_yuan = sum((np.array(fee.yuan) for fee in trade.fees), yuan["sell"])
    # Prices and MW are each rounded, so large sums agree only to some digits.
    message = "its buyers' payments miss what sellers and fees take by {} yuan"
    gap_yuan = abs(yuan["buy"] - taken_yuan)
    yield from at_most(gap_yuan, PRODUCT_ERROR * abs(taken_yuan), message, trade.block)
