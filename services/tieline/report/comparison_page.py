"""The page, and the tables, in which two runs stand side by side."""

from pathlib import Path
from typing import Any

from tieline.report import blocks as b
from tieline.report.blocks import Block
from tieline.report.page import write_page
from tieline.report.sections.audit import GAP_MEANING
from tieline.report.sections.border_flows import flow_change
from tieline.report.sections.gains import GAINS_MEANING, Grid, gain_grids, gains_chart
from tieline.report.terms import (
    COMPANY,
    ENERGY,
    ENERGY_MARKETS,
    MARKET,
    PRICE,
    PROVINCE,
    TIME,
    TOTAL,
    Colours,
    hours,
    money_tile,
    term,
)
from tieline.results.comparison import Side, warnings
from tieline.results.economics.welfare import COST_KEYS, Party
from tieline.results.words import Text, joined, words

Comparison = dict[str, Any]

_SIDES = {"first": words("First", "第一次"), "second": words("Second", "第二次")}
_CHANGE: list[Text] = [*_SIDES.values(), words("Change", "变化"), "%"]
_INPUTS = {
    "fault": words("Injected fault", "注入的故障"),
    "load_mwh": words("Load, MWh", "负荷（MWh）"),
    "load_forecast_error_mwh": words("Load forecast less load, MWh", "负荷预测偏差（MWh）"),
    "available_mwh": words("Available output, MWh", "可发电量（MWh）"),
    "fixed_mwh": words("Fixed output, MWh", "固定出力（MWh）"),
    "storage_plan_mwh": words("Planned discharge, MWh", "储能计划放电量（MWh）"),
    "link_plan_mwh": words("Supplied link plan, MWh", "给定的通道计划（MWh）"),
    "base_import_mwh": words("Base import, MWh", "基础受入（MWh）"),
    "contract_mwh": words("Bilateral contracts, MWh", "双边合同电量（MWh）"),
    "outage_h": words("Outage, hours", "停运（小时）"),
    "offer_yuan_per_mwh": words("Mean offer, yuan/MWh", "平均报价（元/MWh）"),
    "cost_yuan_per_mwh": words("Mean true cost, yuan/MWh", "平均真实成本（元/MWh）"),
}
_MEASURES = {
    "purchase_cost_yuan": (words("Purchase cost, yuan", "购电成本（元）"), PROVINCE),
    "day_ahead_price_yuan_per_mwh": (
        words("Day-ahead price, yuan/MWh", "日前均价（元/MWh）"),
        PROVINCE,
    ),
    "real_time_price_yuan_per_mwh": (
        words("Real-time price, yuan/MWh", "实时均价（元/MWh）"),
        PROVINCE,
    ),
    "traded_mwh": (words("Traded between provinces, MWh", "省间交易电量（MWh）"), MARKET),
    "curtailed_mwh": (words("Wind and solar curtailed, MWh", "弃风弃光（MWh）"), PROVINCE),
    "shortfall_mwh": (words("Shortfalls, MWh", "缺口与越限（MWh）"), words("Kind", "类型")),
    "markup": (
        words("Mark-ups that differ, as shares of cost", "不同的报价加成（占成本的比例）"),
        COMPANY,
    ),
}


def grids(comparison: Comparison) -> dict[str, Grid]:
    """What both the terminal and the page show."""
    found = {
        "costs": _costs(comparison),
        **gain_grids(_gains(comparison), _provinces(comparison)),
        "runs": _runs(comparison),
        "settings": _settings(comparison),
        "inputs": _inputs(comparison),
    }
    for key, (title, subject) in _MEASURES.items():
        rows = [
            [name if subject in (PROVINCE, COMPANY) else term(name), *pair.values()]
            for name, pair in comparison[key].items()
            if (pair["change"] if key == "markup" else pair["first"] != 0 or pair["second"] != 0)
        ]
        if key == "purchase_cost_yuan" and rows:
            rows.append([TOTAL, *comparison["total_purchase_cost_yuan"].values()])
        found[key] = (title, [subject, *_CHANGE], rows)
    return found


def _provinces(comparison: Comparison) -> list[str]:
    return list(dict.fromkeys(name for side in _SIDES for name in comparison[side]["provinces"]))


def _gains(comparison: Comparison) -> dict[Party, float]:
    return {Party(*map(gain.get, Party._fields)): gain["gain_yuan"] for gain in comparison["gains"]}


def _costs(comparison: Comparison) -> Grid:
    known = [key for key in COST_KEYS if comparison[key]["change"] is not None]
    rows = [[term(key), *comparison[key].values()] for key in known]
    return words("What it costs, yuan", "成本（元）"), ["", *_CHANGE], rows


def _inputs(comparison: Comparison) -> Grid:
    rows = [
        [
            _INPUTS[i["what"]],
            i["name"],
            *(_setting(i[s]) if i["what"] == "fault" else i[s] for s in _SIDES),
        ]
        for i in comparison["inputs"]
    ]
    title = words("Loads, offers and faults that differ", "不同的负荷、报价与故障")
    return title, [words("Input", "输入"), words("Of", "对象"), *_SIDES.values()], rows


def _runs(comparison: Comparison) -> Grid:
    labels = [
        *(words("Folder", "目录"), words("Scenario", "场景"), words("Status", "状态")),
        *(words("First day", "起始日"), words("Days settled", "已结算天数")),
        *(words("Fallbacks", "后备处理"), words("Refused orders", "被拒申报")),
        *(words("Rule violations", "违反规则"), words("Worst solver gap", "最大求解间隙")),
    ]
    sides = [
        [
            *(run["folder"], run["scenario"], term(run["status"]), run["first_day"]),
            f"{run['days_settled']} / {run['days']}",
            *(str(run[key]) for key in ("fallbacks", "refusals", "violations")),
            f"{run['worst_gap']['gap']:.3%}" if run["worst_gap"] else None,
        ]
        for run in (comparison[side] for side in _SIDES)
    ]
    rows = [list(row) for row in zip(labels, *sides, strict=True)]
    return words("Runs", "两次运行"), ["", *_SIDES.values()], rows


def _settings(comparison: Comparison) -> Grid:
    rows = [[s["setting"], *(_setting(s[side]) for side in _SIDES)] for s in comparison["settings"]]
    title = words("Stages and settings that differ", "不同的环节与参数")
    return title, [words("Setting", "参数"), *_SIDES.values()], rows


def _setting(value: object) -> Text | None:
    if isinstance(value, bool):
        return words("yes", "是") if value else words("no", "否")
    return None if value is None else str(value)


def write_comparison(
    path: Path, a: Side, other: Side, comparison: Comparison, language: str
) -> None:
    provinces = _provinces(comparison)
    colours = Colours(provinces)
    shown = {key: _table(grid, colours) for key, grid in grids(comparison).items()}
    alerts = [b.alert("warning", text) for text in warnings(a, other)]
    sections = [
        b.section(
            "overview",
            words("Overview", "概览"),
            *alerts,
            _tiles(comparison),
            *shown["costs"],
            *(_who_gains(comparison, shown) if comparison["gains"] else ()),
        ),
        b.section(
            "runs",
            words("What differs", "差异"),
            *shown["runs"],
            b.note(GAP_MEANING),
            *(shown["settings"] if comparison["settings"] else ()),
            *(shown["inputs"] if comparison["inputs"] else ()),
            *(shown["markup"] if any(p["change"] for p in comparison["markup"].values()) else ()),
        ),
        b.section(
            "costs",
            words("Purchase cost", "购电成本"),
            *shown["purchase_cost_yuan"],
            _cost_changes(comparison, colours),
        ),
        b.section(
            "prices",
            words("Prices", "价格"),
            b.row(*(_price_shapes(a, other, stage, colours) for stage in a.totals.prices)),
            *shown["day_ahead_price_yuan_per_mwh"],
            *shown["real_time_price_yuan_per_mwh"],
        ),
        b.section(
            "trades",
            words("Trades", "交易"),
            *shown["traded_mwh"],
            _trades(comparison),
            flow_change(a.totals.flows_mwh, other.totals.flows_mwh, provinces),
        ),
        b.section(
            "security",
            words("Curtailment and shortfalls", "弃电与缺口"),
            *shown["curtailed_mwh"],
            *shown["shortfall_mwh"],
        ),
    ]
    one, two = (side.folder.resolve().name for side in (a, other))
    subtitle = words(f"What changes from {one} to {two}", f"从 {one} 到 {two} 的变化")
    write_page(path, words("Two runs compared", "两次运行对比"), subtitle, sections, language)


def _who_gains(comparison: Comparison, shown: dict[str, list[Block]]) -> list[Block | None]:
    chart = gains_chart(_gains(comparison), _provinces(comparison))
    return [*shown["gains"], b.note(GAINS_MEANING), chart, *shown["fuels"], *shown["companies"]]


def _table(grid: Grid, colours: Colours) -> list[Block]:
    title, header, rows = grid
    if header[0] is PROVINCE:
        rows = colours.first_cells(rows)
    return [
        b.heading(title),
        b.table(header, rows) if rows else b.note(words("None in either run.", "两次运行均无。")),
    ]


def _tiles(comparison: Comparison) -> Block:
    labels = {
        "total_cost_yuan": words("Change in total cost", "总成本变化"),
        "production_cost_yuan": words("Change in production cost", "生产成本变化"),
        "total_purchase_cost_yuan": words("Change in purchase cost", "购电总成本变化"),
    }
    changes = {key: comparison[key]["change"] for key in labels}
    shed = comparison["shortfall_mwh"].get("shortage", {"change": 0})["change"]
    return b.row(
        *(
            money_tile(labels[key], yuan, signed=True)
            for key, yuan in changes.items()
            if yuan is not None
        ),
        b.tile(words("Change in load shed", "电力缺口变化"), f"{shed:+z,.1f}", "MWh"),
    )


def _cost_changes(comparison: Comparison, colours: Colours) -> Block | None:
    bars = [
        b.series(name, [name], [pair["change"]], "bar", colours[name])
        for name, pair in comparison["purchase_cost_yuan"].items()
        if pair["change"] is not None
    ]
    title = words("Change in purchase cost", "购电成本变化")
    unit = words("Change, yuan", "变化（元）")
    return b.chart(title, PROVINCE, unit, bars, stacked=True) if bars else None


def _price_shapes(a: Side, other: Side, stage: str, colours: Colours) -> Block | None:
    styles: dict[b.Style, Side] = {"dashed-step": a, "step": other}
    lines = [
        b.series(joined(name, label, by=" · "), hours(len(y)), y, style, colours[name])
        for label, (style, side) in zip(_SIDES.values(), styles.items(), strict=True)
        for name, price in colours.in_order(side.totals.prices[stage])
        if (y := price.by_period)
    ]
    title = joined(term(stage), words("load-weighted price", "负荷加权均价"), by=" · ")
    return b.chart(title, TIME, PRICE, lines, clock=True) if lines else None


def _trades(comparison: Comparison) -> Block | None:
    traded = {
        market: pair
        for market, pair in comparison["traded_mwh"].items()
        if market in ENERGY_MARKETS and (pair["first"] or pair["second"])
    }
    bars = [
        b.series(_SIDES[side], map(term, traded), [p[side] for p in traded.values()], "bar", shade)
        for side, shade in (("first", b.GREY), ("second", b.NAVY))
    ]
    return b.chart(words("By market", "分市场"), MARKET, ENERGY, bars) if traded else None
