"""`summary.json`."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from tieline.results.log import RunLog
from tieline.results.tables.table import tidy
from tieline.results.tables.timeline import VIOLATION_COLUMNS, violation_rows
from tieline.results.totals import Listing, MeanPrice, Totals
from tieline_shared.schema.daily_stages import DAY_AHEAD, REAL_TIME

if TYPE_CHECKING:
    from tieline.auditor.audit import Violation

Summary = dict[str, Any]

FORMAT_VERSION = 1
_ANSWERER = ("service", "replica", "version", "edition", "code")


def summarise(log: RunLog, totals: Totals, violations: Sequence["Violation"]) -> Summary:
    provinces = [province.name for province in log.system.provinces] if log.system else []
    broken = Listing()
    for row in violation_rows(violations):
        broken.add(**dict(zip(VIOLATION_COLUMNS[:-1], row, strict=False)))
    listings = {
        "shortfalls": totals.shortfalls,
        "fallbacks": totals.fallbacks,
        "refusals": totals.refusals,
        "violations": broken,
        "notes": totals.notes,
    }

    def by_province(values: Mapping[str, float]) -> dict[str, float]:
        return {name: tidy(values[name]) for name in provinces if name in values}

    return {
        "format_version": FORMAT_VERSION,
        "status": log.ended.status,
        "cause": log.ended.cause or None,
        "scenario": log.started.scenario if log.started else None,
        "description": log.started.description if log.started else "",
        "first_day": log.started.first_day.isoformat() if log.started else None,
        "days": log.started.days if log.started else 0,
        "skipped_days": [day.isoformat() for day in log.started.skip_days] if log.started else [],
        "days_cleared": totals.days_cleared,
        "days_settled": totals.days_settled,
        "periods": log.system.periods if log.system else None,
        "provinces": provinces,
        "stages": [stage for stage in log.stages if stage in totals.stages],
        **totals.welfare.costs(),
        "purchase_cost_yuan": by_province({p: fen / 100 for p, fen in totals.cost_fen.items()}),
        "day_ahead_price_yuan_per_mwh": by_province(_means(totals.prices[DAY_AHEAD])),
        "real_time_price_yuan_per_mwh": by_province(_means(totals.prices[REAL_TIME])),
        "load_mwh": by_province(totals.load_mwh),
        "curtailed_mwh": by_province(totals.curtailed_mwh),
        "traded_mwh": _tidied(totals.traded_mwh),
        "cut_mwh": _tidied(totals.cut_mwh),
        "shortfall_mwh": _tidied(totals.shortfall_mwh),
        "markup": {
            company: tidy(level.markup)
            for company, level in totals.welfare.price_levels.items()
            if level.markup is not None
        },
        "out_of_merit_periods": totals.out_of_merit_periods,
        "worst_gap": totals.worst_gap,
        "day_ahead_gap_yuan": round(totals.day_ahead_gap_yuan, 2),
        "answered_by": [
            {**dict(zip(_ANSWERER, who, strict=True)), "calls": totals.answers[who]}
            for who in sorted(totals.answers, key=str)
        ],
        "own_programs": log.system.own_programs if log.system else [],
        **{name: listing.count for name, listing in listings.items()},
        "listed": {name: listing.first for name, listing in listings.items()},
    }


def _means(prices: Mapping[str, MeanPrice]) -> dict[str, float]:
    return {name: mean for name, price in prices.items() if (mean := price.mean) is not None}


def _tidied(values: Mapping[str, float]) -> dict[str, float]:
    return {name: tidy(value) for name, value in values.items()}


def spans(periods: Sequence[int]) -> str:
    """[1, 2, 3, 7] reads as "1-3, 7"."""
    held = set(periods)
    firsts = sorted(p for p in held if p - 1 not in held)
    lasts = sorted(p for p in held if p + 1 not in held)
    return ", ".join(str(a) if a == b else f"{a}-{b}" for a, b in zip(firsts, lasts, strict=True))
