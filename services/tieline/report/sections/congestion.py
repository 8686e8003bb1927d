"""Lines and interfaces at their limits, and what the region did about overloads."""

from collections import defaultdict
from collections.abc import Mapping

from tieline.report import blocks as b
from tieline.report.blocks import Block
from tieline.report.terms import ENERGY, MARKET, PERIODS, PROVINCE, STAGE, Colours, term
from tieline.results.batch import Batch
from tieline.results.summary import spans
from tieline.results.tables.schedules import clearings
from tieline.results.words import Text, words
from tieline_shared.schema.daily_stages import PRE_CLEARING
from tieline_shared.schema.regional import Cut, Execution, NetworkCheck, Overload
from tieline_shared.schema.schedules import Congestion

ELEMENTS_CHARTED = 15
_ELEMENT, _LIMIT = words("Line or interface", "线路或断面"), words("Limit, MW", "限额（MW）")


def busiest_elements(congested_h: Mapping[str, float]) -> Block | None:
    top = dict(sorted(congested_h.items(), key=lambda kv: (-kv[1], kv[0]))[:ELEMENTS_CHARTED])
    unit = words("Time at the limit, h", "阻塞时长（小时）")
    title = words(
        "Most congested in the provinces, over the whole run", "全程省内阻塞最久的线路与断面"
    )
    bars = b.series(unit, top, top.values(), "bar", b.NAVY)
    return b.chart(title, _ELEMENT, unit, [bars]) if top else None


def congestion(batch: Batch) -> list[Block]:
    all_clear = words(
        "No line or interface reached its limit in the D-2, day-ahead or real-time clearing.",
        "D-2、日前与实时出清中没有线路或断面达到限额。",
    )
    return [*_binding(batch), *_overloads(batch), *_cuts(batch)] or [b.note(all_clear)]


def _binding(batch: Batch) -> list[Block]:
    colours = Colours.of(batch.system)
    grouped: dict[tuple[str, str | None, str], list[Congestion]] = defaultdict(list)
    for stage, province, result in clearings(batch):
        for found in result.congestion if stage != PRE_CLEARING else ():
            grouped[stage, province, found.element].append(found)
    rows = [
        [
            term(stage),
            colours.cell(province) if province else words("Region", "区域"),
            element,
            spans([c.period for c in found]),
            max(abs(c.limit_mw) for c in found),
            max(c.shadow_price_yuan_per_mwh for c in found),
        ]
        for (stage, province, element), found in grouped.items()
    ]
    shadow = words("Top shadow price, yuan/MWh", "最高影子价格（元/MWh）")
    header = [STAGE, PROVINCE, _ELEMENT, PERIODS, _LIMIT, shadow]
    return _titled(words("At the limit", "达到限额"), header, rows)


def _overloads(batch: Batch) -> list[Block]:
    grouped: dict[tuple[str, str], list[Overload]] = defaultdict(list)
    for stage, check in batch.each(NetworkCheck):
        for overload in check.overloads:
            grouped[stage, overload.element].append(overload)
    rows = []
    for (stage, element), found in grouped.items():
        worst = max(found, key=lambda o: abs(o.flow_before_mw))
        after_mw = max(abs(o.flow_after_mw) for o in found)
        figures = (abs(worst.limit_mw), abs(worst.flow_before_mw), after_mw)
        rows.append([term(stage), element, spans([o.period for o in found]), *figures])
    before = words("Top flow before, MW", "调整前最大潮流（MW）")
    after = words("After redispatch, MW", "调整后最大潮流（MW）")
    title = words("Overloads found on the whole network", "全网校核发现的越限")
    return _titled(title, [STAGE, _ELEMENT, PERIODS, _LIMIT, before, after], rows)


def _cuts(batch: Batch) -> list[Block]:
    grouped: dict[tuple[str, str], list[Cut]] = defaultdict(list)
    for execution in batch.all(Execution):
        for cut in execution.cuts:
            grouped[cut.market, cut.cause].append(cut)
    period_h = batch.system.period_h
    rows = [
        [term(market), cause, spans([c.period for c in cuts]), sum(c.mw for c in cuts) * period_h]
        for (market, cause), cuts in grouped.items()
    ]
    header = [MARKET, words("Cause", "原因"), PERIODS, ENERGY]
    return _titled(words("Trades cut for security", "因安全削减的交易"), header, rows)


def _titled(title: Text, header: list[dict[str, str]], rows: list) -> list[Block]:
    return [b.heading(title), b.table(header, rows, 1)] if rows else []
