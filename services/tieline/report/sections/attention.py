"""What needs the reader's attention, the most serious first."""

from collections.abc import Iterable, Iterator

from tieline.report import blocks as b
from tieline.report.blocks import Block
from tieline.report.terms import (
    DAY,
    ENERGY,
    PARTICIPANT,
    PERIODS,
    PROVINCE,
    STAGE,
    term,
    term_or_name,
)
from tieline.results.outcome import RESERVES
from tieline.results.summary import Summary, spans
from tieline.results.words import Text, joined, words

# Above this, schedules of nearly equal cost can have visibly different prices.
LOOSE_GAP = 0.01
_REASON = words("Reason", "原因")


def attention(summary: Summary) -> list[Block]:
    found = [*_failures(summary), *_shortfalls(summary), *_incidents(summary), *_cautions(summary)]
    all_clear = words(
        "Nothing. Every stage answered, all load and reserve was met, and no rule was broken.",
        "无。各环节均按时完成，负荷与备用全部满足，未违反任何规则。",
    )
    if not found and not summary["days_cleared"]:
        all_clear = words(
            "No provincial market was cleared in this run.", "本次运行未进行省内出清。"
        )
    return [*(found or [b.alert("good", all_clear)]), *_notes(summary)]


def _notes(summary: Summary) -> Iterator[Block]:
    if count := summary["notes"]:
        notes = summary["listed"]["notes"]
        rows = [[n["day"], term(n["stage"]), n["province"], n["note"]] for n in notes]
        text = words(f"{count:,} note(s) from the markets", f"各市场的说明 {count:,} 条")
        details = b.table([DAY, STAGE, PROVINCE, words("Note", "说明")], rows)
        yield b.alert("plain", text, details, *more_in(summary, "notes"))


def more_in(summary: Summary, key: str) -> list[Block]:
    """A note that points to the CSV file, if the summary lists only some of the items."""
    shown = len(summary["listed"][key])
    text = words(
        f"Only the first {shown} are shown; {key}.csv has them all.",
        f"仅列出前 {shown} 条，全部记录见 {key}.csv。",
    )
    return [b.note(text)] if summary[key] > shown else []


def _failures(summary: Summary) -> Iterator[Block]:
    if summary["status"] == "failed":
        failed = words(
            "The run failed, so these figures cover only what it finished. Cause:",
            "运行失败，以下数据仅包含已完成的部分。原因：",
        )
        yield b.alert("bad", joined(failed, summary["cause"]))
    if count := summary["violations"]:
        text = words(
            f"The audit found {count:,} violation(s) of the rules between markets; see Audit.",
            f"审计发现 {count:,} 处违反市场衔接规则，详见“审计”。",
        )
        yield b.alert("bad", text)


def _shortfalls(summary: Summary) -> Iterator[Block]:
    header = [DAY, STAGE, PROVINCE, words("Place", "位置"), PERIODS]
    header += [words("Peak, MW", "最大值（MW）"), ENERGY]
    for what, mwh in sorted(summary["shortfall_mwh"].items(), key=lambda kv: kv[0] in RESERVES):
        found = [s for s in summary["listed"]["shortfalls"] if s["what"] == what]
        where = _first_few((s["province"] or s["place"] for s in found), 5)
        when = _first_few((s["day"] for s in found), 3)
        amount = f"{mwh:,.1f} {'MW·h' if what in RESERVES else 'MWh'}"
        rows = [
            [
                *(s["day"], term(s["stage"]), s["province"], s["place"]),
                *(spans(s["periods"]), s["peak_mw"], s["mwh"]),
            ]
            for s in found
        ]
        yield b.alert(
            "warning" if what in RESERVES else "bad",
            joined(term(what), amount, where, when, by=" · "),
            b.table(header, rows, 1),
            *more_in(summary, "shortfalls"),
        )


def _first_few(names: Iterable[str], count: int) -> str:
    distinct = list(dict.fromkeys(names))
    shown = ", ".join(distinct[:count])
    return f"{shown} …" if len(distinct) > count else shown


def _incidents(summary: Summary) -> Iterator[Block]:
    listed = summary["listed"]
    if count := summary["fallbacks"]:
        text = words(
            f"{count:,} step(s) missed, altered or stopped at the time limit",
            f"{count:,} 个步骤未按时应答、被改动或达到求解时限",
        )
        header = [DAY, words("Step", "步骤"), PROVINCE, words("Outcome", "结果"), _REASON]
        rows = [
            [
                f["day"],
                term_or_name(f["step"]),
                f["province"],
                term(f["outcome"]),
                f["reason"],
                f["fallback"],
            ]
            for f in listed["fallbacks"]
        ]
        details = b.table([*header, words("Fallback", "后备处理")], rows)
        yield b.alert("warning", text, details, *more_in(summary, "fallbacks"))
    if count := summary["refusals"]:
        text = words(
            f"{count:,} order(s) refused in some periods", f"{count:,} 份申报在部分时段被拒绝"
        )
        rows = [
            [r["day"], term(r["stage"]), r["participant"], spans(r["periods"]), r["reason"]]
            for r in listed["refusals"]
        ]
        details = b.table([DAY, STAGE, PARTICIPANT, PERIODS, _REASON], rows)
        yield b.alert("warning", text, details, *more_in(summary, "refusals"))


def _cautions(summary: Summary) -> Iterator[Block]:
    cautions: list[Text] = []
    if mwh := sum(summary["cut_mwh"].values()):
        cautions.append(
            words(
                f"{mwh:,.1f} MWh of trades cut for security", f"因电网安全削减交易 {mwh:,.1f} MWh"
            )
        )
    if count := summary["out_of_merit_periods"]:
        english = f"A constraint forced D-2 trades out of merit in {count:,} period(s)"
        cautions.append(words(english, f"{count:,} 个时段的 D-2 交易因约束而偏离报价顺序成交"))
    if summary["days_cleared"] > summary["days_settled"]:
        settled, days = summary["days_settled"], summary["days"]
        english = f"Costs cover the {settled} of {days} day(s) that were settled"
        cautions.append(words(english, f"{days} 天中有 {settled} 天已结算，成本仅含已结算日"))
    if (worst := summary["worst_gap"]) and (gap := worst["gap"]) > LOOSE_GAP:
        english = f"A clearing stopped {gap:.2%} from its bound, so its prices are less certain"
        cautions.append(words(english, f"有出清的求解间隙达 {gap:.2%}，其价格不确定性较大"))
    yield from (b.alert("warning", text) for text in cautions)
