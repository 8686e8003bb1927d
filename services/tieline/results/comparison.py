"""Two runs side by side, each read from its own log."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from tieline.auditor.audit import audit
from tieline.results.economics.welfare import COST_KEYS, Party, gains_yuan
from tieline.results.given import Given
from tieline.results.log import RunLog
from tieline.results.summary import FORMAT_VERSION, Summary, summarise
from tieline.results.tables.table import tidy
from tieline.results.totals import MAX_LISTED, Totals
from tieline.results.words import Text, spoken, words
from tieline_shared.schema.base import Model
from tieline_shared.schema.stage_times import write_time
from tieline_shared.schema.stages import STAGES
from tieline_shared.schema.system import System

# By measure: the value to use where one run lacks it. Missing energy is 0; a price stays unknown.
MEASURES = {
    "purchase_cost_yuan": None,
    "day_ahead_price_yuan_per_mwh": None,
    "real_time_price_yuan_per_mwh": None,
    "traded_mwh": 0.0,
    "curtailed_mwh": None,
    "shortfall_mwh": 0.0,
    "markup": None,
}


LOADS_DIFFER = words(
    "The loads differ. Consumers' gains count their bills, not the worth of using more or less.",
    "负荷不同。用户损益只计电费，不计多用或少用电的价值。",
)


@dataclass(frozen=True)
class Side:
    folder: Path
    system: System | None
    totals: Totals
    summary: Summary
    given: Given
    faults: list[str]

    @classmethod
    def read(cls, folder: Path) -> "Side":
        log, totals, given = RunLog(folder), Totals(), Given()
        for batch in log.batches():
            totals.add(batch)
            given.add(batch)
        summary, start = summarise(log, totals, audit(folder).violations), log.started
        return cls(folder, log.system, totals, summary, given, start.faults if start else [])


def compare(a: Side, b: Side) -> dict[str, Any]:
    """Every `change` is the second run less the first."""
    first_yuan, second_yuan = [
        sum(side.totals.cost_fen.values()) / 100 if side.totals.cost_fen else None
        for side in (a, b)
    ]
    return {
        "format_version": FORMAT_VERSION,
        **{key: _pair(a.summary[key], b.summary[key], decimals=2) for key in COST_KEYS},
        "gains": [
            {**party._asdict(), "gain_yuan": round(yuan, 2) + 0.0}
            for party, yuan in gains(a, b).items()
        ],
        "first": {"folder": str(a.folder), **a.summary},
        "second": {"folder": str(b.folder), **b.summary},
        "warnings": [spoken(text, "en") for text in warnings(a, b)],
        "settings": _changed_settings(a, b),
        "inputs": list(islice(_changed_inputs(a, b), MAX_LISTED)),
        "total_purchase_cost_yuan": _pair(first_yuan, second_yuan, decimals=2),
        **{key: _pairs(a.summary[key], b.summary[key], key) for key in MEASURES},
    }


def gains(a: Side, b: Side) -> dict[Party, float]:
    return gains_yuan(a.totals.welfare.surplus_yuan(), b.totals.welfare.surplus_yuan())


def _changed_inputs(a: Side, b: Side) -> Iterator[dict[str, Any]]:
    for fault in dict.fromkeys(a.faults + b.faults):
        first, second = fault in a.faults, fault in b.faults
        if first != second:
            yield {"what": "fault", "name": fault, "first": first, "second": second}
    yield from a.given.changes(b.given)


def _pairs(a: Mapping[str, float], b: Mapping[str, float], measure: str) -> dict[str, Any]:
    absent, decimals = MEASURES[measure], 2 if measure.endswith("_yuan") else 6
    return {name: _pair(a.get(name, absent), b.get(name, absent), decimals) for name in {**a, **b}}


def _pair(a: float | None, b: float | None, decimals: int) -> dict[str, float | None]:
    change = None if a is None or b is None else tidy(round(b - a, decimals))
    percent = tidy(100 * change / abs(a)) if a and change is not None else None
    return {"first": a, "second": b, "change": change, "change_percent": percent}


def warnings(a: Side, b: Side) -> Iterator[Text]:
    yield from _run_warnings(a, "The first run", "第一次运行")
    yield from _run_warnings(b, "The second run", "第二次运行")
    if _days(a) != _days(b):
        one, other = ("{} × {}".format(*_days(side)) for side in (a, b))
        yield words(
            f"The runs cover different days ({one} and {other}), so totals do not compare.",
            f"两次运行的日期不同（{one} 与 {other}），总量不可直接比较。",
        )
    elif any(a.summary[key] != b.summary[key] for key in ("days_cleared", "days_settled")):
        yield words(
            "The runs cleared or settled different numbers of days, so totals do not compare.",
            "两次运行出清或结算的天数不同，总量不可直接比较。",
        )
    if _element_names(a.system) != _element_names(b.system):
        yield words(
            "The runs have different systems: their periods, buses, lines or plants differ.",
            "两次运行的系统不同：时段、省份、节点、线路或电源有差异。",
        )
    elif any(change["what"] == "load_mwh" for change in a.given.changes(b.given)):
        yield LOADS_DIFFER
    yield from _gap_warning(a, b)


def _run_warnings(side: Side, en: str, zh: str) -> Iterator[Text]:
    if side.summary["status"] == "failed":
        cause = side.summary["cause"]
        yield words(f"{en} failed, so its figures are partial: {cause}", f"{zh}失败：{cause}")
    elif count := side.summary["violations"]:
        yield words(f"{en} has {count:,} rule violation(s).", f"{zh}有 {count:,} 处违规。")
    if not side.totals.welfare.costs_known:
        yield words(
            f"{en} was made before logs held true costs. "
            "Run it again for its production cost and gains.",
            f"{zh}的日志不含真实成本，请重新运行以得到生产成本与损益。",
        )
    elif not side.totals.welfare.settled:
        yield words(
            f"{en} has unsettled days, so gains are unknown.", f"{zh}有未结算的日期，无法计算损益。"
        )


def _gap_warning(a: Side, b: Side) -> Iterator[Text]:
    first_yuan, second_yuan = (side.summary["total_cost_yuan"] for side in (a, b))
    if first_yuan is None or second_yuan is None:
        first_yuan, second_yuan = (sum(side.totals.cost_fen.values()) / 100 for side in (a, b))
    change_yuan = abs(second_yuan - first_yuan)
    unproven_yuan = a.totals.day_ahead_gap_yuan + b.totals.day_ahead_gap_yuan
    if 0 < change_yuan < unproven_yuan:
        yield words(
            f"The change in cost is smaller than the {unproven_yuan:,.0f} yuan that the day-ahead "
            "solver gaps leave open. Lower solver.gap before you read anything into it.",
            f"成本变化小于日前求解间隙（{unproven_yuan:,.0f} 元），请调小 solver.gap。",
        )


def _days(side: Side) -> tuple[str, int]:
    return side.summary["first_day"], side.summary["days"]


def _element_names(system: System | None) -> object:
    if system is None:
        return None
    network = system.network
    parts: list[list[Any]] = [system.provinces, network.buses, network.lines, system.units]
    return system.periods, [{item.name for item in part} for part in (*parts, system.storages)]


def _changed_settings(a: Side, b: Side) -> list[dict[str, Any]]:
    """Stages that only one run held, and values of the system that both have but differ in."""
    one, other = (
        {
            **{f"stage {stage}": stage in side.summary["stages"] for stage in STAGES},
            **dict(_flat(_settings(side.system) if side.system else {})),
        }
        for side in (a, b)
    )
    changed = [key for key in one if key in other and one[key] != other[key]]
    return [
        {"setting": key, "first": one[key], "second": other[key]} for key in changed[:MAX_LISTED]
    ]


def _settings(system: System) -> dict[str, object]:
    """With every stage's times, whether the scenario moved it or not."""
    timeline = {
        name: {"opens": write_time(stage, stage.opens), "due": write_time(stage, stage.due)}
        for name, stage in system.stages.items()
    }
    return {name: getattr(system, name) for name in System.model_fields} | {"timeline": timeline}


def _flat(value: object, path: str = "") -> Iterator[tuple[str, object]]:
    # Not `model_dump`, which leaves out the newer fields while they have their defaults.
    if isinstance(value, Model):
        value = dict(value)
    if isinstance(value, list):
        value = {item.name: item for item in value}
    if not isinstance(value, dict):
        yield path.removeprefix("."), value
        return
    for key, item in value.items():
        yield from _flat(item, f"{path}.{key}")
