"""The charts of a backtest's page."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date, timedelta

import numpy as np

from tieline.backtests.fitting.fit import DayFit
from tieline.backtests.scores import PLAIN_CURVE, SIMULATED, YESTERDAY, Comparison
from tieline.report import blocks as b
from tieline.report.blocks import Block
from tieline.report.terms import PRICE, TIME, hours
from tieline.results.words import Text, words
from tieline_shared.array_types import Array

OBSERVED = "observed"
NAMES = {
    OBSERVED: words("Observed", "实际"),
    SIMULATED: words("Tieline", "Tieline"),
    YESTERDAY: words("Yesterday's price", "前一日电价"),
    PLAIN_CURVE: words("Plain curve", "简单拟合曲线"),
}
_SHADES = {OBSERVED: b.INK, SIMULATED: "#0072b2", YESTERDAY: b.GREY, PLAIN_CURVE: "#e69f00"}
ERROR = words("Mean absolute error, yuan/MWh", "平均绝对误差（元/MWh）")
_MOST_DOTS, _DURATION_POINTS = 3000, 201


def _lines(
    curves: dict[str, Array], x: Sequence[object], value: Callable[[Array], Array], style: b.Style
) -> Iterator[Block]:
    """The yardsticks are dashed."""
    for name, price in curves.items():
        dashed: b.Style = "dashed-step" if style == "step" else "dashed"
        shown = style if name in (OBSERVED, SIMULATED) else dashed
        yield b.series(NAMES[name], x, value(price).tolist(), shown, _SHADES[name])


def _prices(market: Comparison, *left_out: str) -> dict[str, Array]:
    prices = {OBSERVED: market.observed, **market.models}
    return {name: price for name, price in prices.items() if name not in left_out}


def _errors(market: Comparison) -> dict[str, Array]:
    return {name: abs(market.errors(name)) for name in market.models}


def weeks_of(market: Comparison) -> dict[date, list[int]]:
    """By Monday: the rows of its week."""
    weeks: dict[date, list[int]] = {}
    for row, day in enumerate(market.days):
        weeks.setdefault(day - timedelta(day.weekday()), []).append(row)
    return weeks


def daily_means(market: Comparison) -> Block:
    days, prices = [str(day) for day in market.days], _prices(market, YESTERDAY, PLAIN_CURVE)
    lines = _lines(prices, days, lambda price: price.mean(axis=1), "line")
    return b.chart(
        words("Each day's mean price", "每日均价"), words("Day", "日期"), PRICE, lines, dated=True
    )


def week(market: Comparison, monday: date, rows: list[int]) -> Block:
    periods = market.observed.shape[1]

    def with_gaps(price: Array) -> Array:
        whole = np.full((7, periods), None)
        whole[[market.days[row].weekday() for row in rows]] = price[rows]
        return whole.ravel()

    x = (np.arange(7 * periods) / periods).round(3).tolist()
    lines = _lines(_prices(market, YESTERDAY), x, with_gaps, "step")
    since = words(f"Days since Monday {monday}", f"自 {monday}（周一）起的天数")
    return b.chart(words("Every period of one week", "一周逐时段电价"), since, PRICE, lines)


def scatter(market: Comparison) -> Block:
    observed, simulated = market.observed.ravel(), market.models[SIMULATED].ravel()
    # A fixed stride could fall on the same few hours of every day.
    shown = np.sort(np.random.default_rng(0).permutation(len(observed))[:_MOST_DOTS])
    ends = [float(observed.min()), float(observed.max())]
    x, y = observed[shown].round(2).tolist(), simulated[shown].tolist()
    lines = [
        b.series(words("A period", "单个时段"), x, y, "dots", _SHADES[SIMULATED]),
        b.series(words("Equal", "两者相等"), ends, ends, "dashed", b.INK),
    ]
    axes = (
        words("Observed, yuan/MWh", "实际（元/MWh）"),
        words("Simulated, yuan/MWh", "模拟（元/MWh）"),
    )
    return b.chart(words("Simulated against observed", "模拟电价与实际电价"), *axes, lines)


def mean_day(market: Comparison) -> Block:
    x = hours(market.observed.shape[1])
    lines = _lines(_prices(market, YESTERDAY), x, lambda price: price.mean(axis=0), "step")
    return b.chart(words("The mean day", "平均日曲线"), TIME, PRICE, lines, clock=True)


def duration_curves(market: Comparison) -> Block:
    above = np.linspace(0, 100, _DURATION_POINTS)
    prices = _prices(market, YESTERDAY)
    lines = _lines(prices, above.tolist(), lambda price: np.percentile(price, 100 - above), "step")
    share = words("Share of periods above this price, %", "高于该电价的时段占比（%）")
    return b.chart(words("Duration curves", "电价持续曲线"), share, PRICE, lines)


def error_by_hour(market: Comparison) -> Block:
    x = hours(market.observed.shape[1])
    lines = _lines(_errors(market), x, lambda error: error.mean(axis=0), "step")
    return b.chart(words("Error by hour", "分时误差"), TIME, ERROR, lines, clock=True)


def error_by_week(market: Comparison) -> Block:
    weeks = weeks_of(market)

    def means(error: Array) -> Array:
        return np.array([error[rows].mean() for rows in weeks.values()])

    lines = _lines(_errors(market), list(map(str, weeks)), means, "line")
    return b.chart(
        words("Error by week", "分周误差"), words("Week from", "周起始日"), ERROR, lines, dated=True
    )


def one_day(market: Comparison, row: int) -> Block:
    lines = _lines(_prices(market), hours(market.observed.shape[1]), lambda p: p[row], "step")
    return b.chart(str(market.days[row]), TIME, PRICE, lines, clock=True)


def stack(fit: DayFit, space_mw: Array, observed: Array) -> Block:
    """The offers from the cheapest, and where the day's own prices fell beside them."""
    steps = sorted((step for steps in fit.offers.values() for step in steps), key=lambda s: s[1])
    starts_mw = np.cumsum([0, *(mw for mw, _ in steps)]).round(1).tolist()
    prices = [*(price for _, price in steps), steps[-1][1] if steps else fit.limits.cap]
    output_mw = (space_mw - fit.unlisted_mw).round(1).tolist()
    lines = [
        b.series(words("Fitted offers", "拟合报价"), starts_mw, prices, "step", _SHADES[SIMULATED]),
        b.series(words("Observed that day", "当日实际"), output_mw, observed.tolist(), "dots"),
    ]
    supplied: Text = words("Supplied by offers, MW", "由报价机组承担的出力（MW）")
    return b.chart(words("The fitted stack", "拟合的报价曲线"), supplied, PRICE, lines)
