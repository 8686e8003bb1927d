"""The summary that is printed at the end of a run."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from tieline.cli.output import print_table, print_text
from tieline.results.summary import Summary, spans
from tieline.results.totals import MAX_LISTED
from tieline_shared.schema.cards import Card
from tieline_shared.schema.stages import MARKETS

LINES_SHOWN = 5


def print_summary(summary: Summary, folder: Path) -> None:
    cause = f": {summary['cause']}" if summary["cause"] else ""
    print_text(f"Run {summary['status']}{cause}")
    if summary["first_day"]:
        days = f"{summary['days_settled']} of {summary['days']} day(s) settled"
        print_text(f"{summary['scenario']}, from {summary['first_day']}, {days}\n")
    _print_figures(summary)
    _print_shortfalls(summary)
    _print_listing("Fallbacks", summary, "fallbacks", _fallback_line)
    _print_listing("Refused orders", summary, "refusals", _refusal_line)
    _print_listing("Rule violations", summary, "violations", _violation_line)
    if summary["notes"]:
        _print_notes(summary)
    _print_answerers(summary)
    if worst := summary["worst_gap"]:
        print_text(f"Worst solver gap: {worst['gap']:.3%} ({_where(worst)})")
    print_text(f"\nResults are in {folder}. Open {Path(folder) / 'report.html'}")


def _print_figures(summary: Summary) -> None:
    columns = {
        "Purchase cost, yuan": summary["purchase_cost_yuan"],
        "Day-ahead, yuan/MWh": summary["day_ahead_price_yuan_per_mwh"],
        "Real-time, yuan/MWh": summary["real_time_price_yuan_per_mwh"],
    }
    if any(columns.values()):
        rows = [[p, *(by.get(p) for by in columns.values())] for p in summary["provinces"]]
        if costs := summary["purchase_cost_yuan"]:
            rows.append(["Total", sum(costs.values()), "", ""])
        print_table(["Province", *columns], rows)
    if summary["production_cost_yuan"] is not None:
        print_text(f"Production cost: {summary['production_cost_yuan']:,.2f} yuan\n")
    names = {n: f"{n} (MW x hours)" for n, market in MARKETS.items() if market.product == "reserve"}
    if traded := [(names.get(m, m), mwh) for m, mwh in summary["traded_mwh"].items() if mwh]:
        print_table(["Market", "Traded between provinces, MWh"], traded, decimals=1)


def _print_shortfalls(summary: Summary) -> None:
    """Each kind has its own list, so that many reserve shortfalls cannot hide lost load."""
    if not summary["shortfall_mwh"]:
        print_text("Shortfalls: none")
    for what, mwh in summary["shortfall_mwh"].items():
        print_text(f"Shortfall, {what}: {mwh:,.1f} MWh")
        found = [s for s in summary["listed"]["shortfalls"] if s["what"] == what]
        largest = sorted(found, key=lambda s: -s["mwh"])[:LINES_SHOWN]
        _print_indented(map(_shortfall_line, largest))
        if len(found) > LINES_SHOWN or summary["shortfalls"] > MAX_LISTED:
            print_text("  see shortfalls.csv for all of them")


def _print_answerers(summary: Summary) -> None:
    """The run's own services go without saying."""
    outside = [each for each in summary["answered_by"] if each["replica"] or not each["edition"]]
    if outside:
        print_text("Answered from outside this run:")
        _print_indented(map(_answerer_line, outside))
    if summary["own_programs"]:
        print_text(f"Orders from their own programs: {', '.join(summary['own_programs'])}")


def _answerer_line(who: Mapping[str, Any]) -> str:
    rules = Card.model_validate(who).rules
    name = who["replica"] or "a service of your own"
    return f"{who['service']}: {who['calls']} call(s) by {name} ({rules})"


def _print_notes(summary: Summary) -> None:
    """Each stage's first note, preferring one about the whole region."""
    print_text(f"Notes: {summary['notes']}, in notes.csv")
    first: dict[str, str] = {}
    for note in sorted(summary["listed"]["notes"], key=lambda note: bool(note["province"])):
        first.setdefault(note["stage"], f"{_where(note)}: {note['note']}")
    _print_indented(first.values())


def _print_listing(title: str, summary: Summary, key: str, line: Callable[[Any], str]) -> None:
    print_text(f"{title}: {summary[key] or 'none'}")
    _print_indented(map(line, summary["listed"][key][:LINES_SHOWN]))
    if summary[key] > LINES_SHOWN:
        print_text(f"  and {summary[key] - LINES_SHOWN} more in {key}.csv")


def _print_indented(lines: Iterable[str]) -> None:
    for line in lines:
        print_text("  " + line.replace("\n", " "))


def _where(item: Mapping[str, Any]) -> str:
    return " ".join(item[key] for key in ("day", "stage", "province") if item.get(key))


def _shortfall_line(s: Mapping[str, Any]) -> str:
    place = "" if s["place"] == s["province"] else f" at {s['place']}"
    size = f"up to {s['peak_mw']:,.1f} MW, {s['mwh']:,.1f} MWh"
    return f"{_where(s)}: {s['what']}{place} in period(s) {spans(s['periods'])}, {size}"


def _fallback_line(f: Mapping[str, Any]) -> str:
    reason = f" ({f['reason']})" if f["reason"] else ""
    return f"{_where(f)}: {f['step']} {f['outcome']}{reason}. {f['fallback']}".rstrip()


def _refusal_line(r: Mapping[str, Any]) -> str:
    return f"{_where(r)}: {r['participant']} ({r['side']}): {r['reason']}"


def _violation_line(v: Mapping[str, Any]) -> str:
    where = (v["event"], v["place"], v["period"] and f"period {v['period']}")
    return f"{v['rule']} at {', '.join(filter(None, where))}: {v['message']}"
