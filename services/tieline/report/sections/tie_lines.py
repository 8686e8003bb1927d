"""The tie-line plan stage by stage, and the markets that move it after D-2."""

from collections import defaultdict

from tieline.report import blocks as b
from tieline.report.blocks import Block
from tieline.report.terms import (
    ENERGY,
    MARKET,
    POWER,
    PROVINCE,
    STAGE,
    TIME,
    Colours,
    hours,
    term,
)
from tieline.results.batch import Batch
from tieline.results.outcome import dc_import_mw, total
from tieline.results.words import Text, words
from tieline_shared.schema.national import InterprovincialResult
from tieline_shared.schema.plans import TiePlan
from tieline_shared.schema.regional import AncillaryResult

_STAGE_SHADES = (b.NAVY, "#a23b4b", "#8c6d31", b.GREY)


def tie_lines(batch: Batch) -> list[Block]:
    plans = batch.each(TiePlan)
    if not plans:
        return [b.note(words("No plan was published for this day.", "本日未发布联络线计划。"))]
    options = [(term(stage), [_plan_charts(batch, plan)]) for stage, plan in plans]
    meaning = words(
        "Net import, AC and DC together, in each stage's plan, MWh. Exports are negative.",
        "各环节计划中的净受入电量（交流与直流合计，MWh），送出为负。",
    )
    return [
        b.note(meaning),
        _energy_by_stage(batch, plans),
        b.choice(STAGE, options, first=len(options) - 1),
        b.choice(PROVINCE, [(p.name, [_moves(batch, p.name)]) for p in batch.system.provinces]),
        *_interprovincial(batch),
        *_ancillary(batch),
    ]


def _net_import_mw(batch: Batch, plan: TiePlan, province: str) -> list[float]:
    curves = (plan.import_mw.get(province, []), dc_import_mw(batch.system, plan, province))
    return total(curves, batch.system.periods)


def _energy_by_stage(batch: Batch, plans: list[tuple[str, TiePlan]]) -> Block:
    colours, period_h = Colours.of(batch.system), batch.system.period_h
    rows = [
        [colours.cell(name), *(sum(_net_import_mw(batch, p, name)) * period_h for _, p in plans)]
        for name in (province.name for province in batch.system.provinces)
    ]
    return b.table([PROVINCE, *(term(stage) for stage, _ in plans)], rows, 0)


def _plan_charts(batch: Batch, plan: TiePlan) -> Block:
    system, colours = batch.system, Colours.of(batch.system)
    x, zeros = hours(system.periods), [0.0] * system.periods
    names = [province.name for province in system.provinces]
    ac = [b.series(p, x, plan.import_mw.get(p, zeros), "step", colours[p]) for p in names]
    landed = {name: dc_import_mw(system, plan, name) for name in names}
    dc = [b.series(p, x, mw, "step", colours[p]) for p, mw in landed.items() if any(mw)]
    dc_title = words("Net import over DC links", "直流净受入")
    return b.row(
        b.chart(
            words("Net import over AC tie-lines", "交流联络线净受入"), TIME, POWER, ac, clock=True
        ),
        b.chart(dc_title, TIME, POWER, dc, clock=True) if dc else None,
    )


def _moves(batch: Batch, province: str) -> Block:
    """What each stage added to the province's import, AC and DC together."""
    system, lines = batch.system, []
    before: list[float] = []
    for position, (stage, plan) in enumerate(batch.each(TiePlan)):
        now = _net_import_mw(batch, plan, province)
        if before and now != before:
            moved = [after - mw for after, mw in zip(now, before, strict=False)]
            shade = _STAGE_SHADES[(position - 1) % len(_STAGE_SHADES)]
            lines.append(b.series(term(stage), hours(system.periods), moved, "step", shade))
        before = now
    if not lines:
        return b.note(words("No later stage moved the first plan.", "后续环节未调整初始计划。"))
    title = words(
        "What each stage added to net import, AC and DC", "各环节对净受入（交流与直流）的调整"
    )
    return b.chart(title, TIME, POWER, lines, clock=True)


def _interprovincial(batch: Batch) -> list[Block]:
    result = batch.latest(InterprovincialResult)
    if result is None or not result.trades:
        return []
    mwh: dict[tuple[str, str, str], float] = defaultdict(float)
    yuan: dict[tuple[str, str, str], float] = defaultdict(float)
    for t in result.trades:
        route = (t.seller_node, t.buyer_node, " → ".join(t.path))
        mwh[route] += t.landed_mw * batch.system.period_h
        yuan[route] += t.landed_mw * batch.system.period_h * t.buyer_price_yuan_per_mwh
    header: list[Text] = [words("From", "送端"), words("To", "受端"), words("Path", "路径"), ENERGY]
    header.append(words("Mean landed price, yuan/MWh", "落地均价（元/MWh）"))
    rows = [[*route, sold, yuan[route] / sold] for route, sold in sorted(mwh.items()) if sold]
    return [b.heading(term("interprovincial")), b.table(header, rows, 1)]


def _ancillary(batch: Batch) -> list[Block]:
    result, period_h = batch.latest(AncillaryResult), batch.system.period_h
    if result is None or not result.clearings:
        return []
    rows = []
    for market in dict.fromkeys(c.market for c in result.clearings):
        found = [c for c in result.clearings if c.market == market]
        needed = sum(sum(c.needed_mw.values()) for c in found)
        traded = sum(c.traded_mw for c in found)
        paid = sum(c.traded_mw * (c.price_yuan_per_mwh or 0) for c in found)
        mean = paid / traded if traded else None
        rows.append([term(market), needed * period_h, traded * period_h, mean])
    mean_price = words("Mean price, yuan/MWh", "均价（元/MWh）")
    amounts = [words("Needed, MW·h", "需求（MW·h）"), words("Traded, MW·h", "成交（MW·h）")]
    return [b.heading(term("ancillary")), b.table([MARKET, *amounts, mean_price], rows, 1)]
