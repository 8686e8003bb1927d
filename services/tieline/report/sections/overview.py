"""The report's first screen: what happened."""

from collections.abc import Mapping

from tieline.report import blocks as b
from tieline.report.blocks import Block
from tieline.report.sections.attention import attention
from tieline.report.terms import (
    DAY,
    ENERGY,
    ENERGY_MARKETS,
    MARKET,
    PRICE,
    PROVINCE,
    TIME,
    TONES,
    Colours,
    hours,
    money_tile,
    term,
)
from tieline.results.summary import Summary
from tieline.results.totals import Totals
from tieline.results.words import words
from tieline_shared.schema.daily_stages import DAY_AHEAD

# By province, then by day.
DailyPrices = Mapping[str, Mapping[str, float | None]]

_PROVINCE_FIGURES = {
    "purchase_cost_yuan": (words("Purchase cost, yuan", "购电成本（元）"), 0),
    "load_mwh": (words("Load, MWh", "用电量（MWh）"), 0),
    "day_ahead_price_yuan_per_mwh": (words("Day-ahead, yuan/MWh", "日前均价（元/MWh）"), 2),
    "real_time_price_yuan_per_mwh": (words("Real-time, yuan/MWh", "实时均价（元/MWh）"), 2),
    "curtailed_mwh": (words("Curtailed, MWh", "弃风弃光（MWh）"), 0),
}


def overview(summary: Summary, totals: Totals, daily_prices: DailyPrices) -> Block:
    colours = Colours(summary["provinces"])
    figures = []
    if summary["days_cleared"]:
        figures = [
            b.heading(words("By province", "各省情况")),
            _province_table(summary, colours),
            b.row(_price_shape(totals, colours), _traded(summary)),
            _price_by_day(daily_prices, colours) if summary["days_cleared"] > 1 else None,
        ]
    return b.section(
        "overview",
        words("Overview", "概览"),
        _tiles(summary),
        b.heading(words("Needs attention", "需要关注")),
        *attention(summary),
        *figures,
    )


def _tiles(summary: Summary) -> Block:
    cost_yuan = sum(summary["purchase_cost_yuan"].values())
    traded, production_yuan = summary["traded_mwh"], summary["production_cost_yuan"]
    market_mwh = sum(traded.get(m, 0) for m in ENERGY_MARKETS)
    shed_mwh, broken = summary["shortfall_mwh"].get("shortage", 0), summary["violations"]
    return b.row(
        b.tile(words("Run", "运行状态"), term(summary["status"]), tone=TONES[summary["status"]]),
        None
        if production_yuan is None
        else money_tile(term("production_cost_yuan"), production_yuan),
        money_tile(words("Purchase cost", "购电总成本"), cost_yuan)
        if summary["days_settled"]
        else None,
        b.tile(words("Inter-provincial markets", "省间市场成交"), f"{market_mwh:,.0f}", "MWh"),
        b.tile(term("shortage"), f"{shed_mwh:,.1f}", "MWh", "bad" if shed_mwh else "good")
        if summary["days_cleared"]
        else None,
        b.tile(
            words("Rule violations", "违反规则"), f"{broken:,}", tone="bad" if broken else "good"
        ),
    )


def _province_table(summary: Summary, colours: Colours) -> Block:
    titles, decimals = zip(*_PROVINCE_FIGURES.values(), strict=True)
    rows = [
        [colours.cell(name), *(summary[key].get(name) for key in _PROVINCE_FIGURES)]
        for name in summary["provinces"]
    ]
    return b.table([PROVINCE, *titles], rows, [0, *decimals])


def _price_shape(totals: Totals, colours: Colours) -> Block | None:
    lines = [
        b.series(name, hours(len(price.by_period)), price.by_period, "step", colours[name])
        for name, price in colours.in_order(totals.prices[DAY_AHEAD])
    ]
    title = words("Day-ahead price through the day, load-weighted", "日前分时均价（按负荷加权）")
    return b.chart(title, TIME, PRICE, lines, clock=True) if lines else None


def _traded(summary: Summary) -> Block | None:
    traded = {m: mwh for m, mwh in summary["traded_mwh"].items() if mwh and m in ENERGY_MARKETS}
    bars = b.series(ENERGY, map(term, traded), traded.values(), "bar", b.NAVY)
    title = words("Traded between provinces, by market", "各市场省间成交电量")
    return b.chart(title, MARKET, ENERGY, [bars]) if traded else None


def _price_by_day(daily_prices: DailyPrices, colours: Colours) -> Block | None:
    lines = [
        b.series(name, prices, prices.values(), "line", colours[name])
        for name, prices in colours.in_order(daily_prices)
    ]
    title = words("Day-ahead price, day by day", "逐日日前均价")
    return b.chart(title, DAY, PRICE, lines) if lines else None
