"""backtest.html."""

from pathlib import Path
from typing import Any

import numpy as np

from tieline.backtests import charts
from tieline.backtests.charts import ERROR, NAMES, OBSERVED
from tieline.backtests.result import BacktestResult
from tieline.backtests.scores import PLAIN_CURVE, SIMULATED, Comparison, hourly, spread
from tieline.report import blocks as b
from tieline.report.blocks import Block
from tieline.report.page import write_page
from tieline.results.words import Text, spoken, words

_WORST_DAYS = 5
# A week's error varies about fourfold, so fewer days than this say little.
_ENOUGH_DAYS = 50
_DAY, _CORRELATION = words("Day", "日期"), words("Correlation", "相关系数")
_UNIT = words("yuan/MWh", "元/MWh")
SCORE_HEADER = [
    words("Price", "电价"),
    words("Mean abs. error", "平均绝对误差"),
    words("RMS error", "均方根误差"),
    _CORRELATION,
    words("Bias", "平均偏差"),
    words("Spread, hours", "峰谷价差（小时均价）"),
    words("Spread, periods", "峰谷价差（逐时段）"),
]


def write_backtest_page(path: Path, result: BacktestResult, language: str) -> None:
    ahead, name = result.day_ahead, result.replayed.name
    sections = [
        b.section("scores", words("Day-ahead scores", "日前评分"), *_scores(result)),
        b.section("prices", words("Prices", "电价"), *_prices(ahead)),
        b.section("errors", words("Errors", "误差"), *_errors(ahead)),
        b.section("stack", words("Offers", "报价"), *_stacks(result)),
        b.section("real-time", words("Real time", "实时市场"), *_real_time(result.real_time)),
        b.section("data", words("Data", "数据"), *_data(result)),
    ]
    first, last, count, window = ahead.days[0], ahead.days[-1], len(ahead.days), result.window_days
    subtitle = words(
        f"{count} day(s) from {first} to {last}. Each is cleared with offers fitted to at most "
        f"{window} earlier days.",
        f"{first} 至 {last}，共 {count} 天。每天的报价仅用此前至多 {window} 天的数据拟合。",
    )
    shown = [section for section in sections if section["blocks"]]
    write_page(path, words(f"Backtest: {name}", f"回测：{name}"), subtitle, shown, language)


def verdicts(market: Comparison) -> list[tuple[b.Tone, Text]]:
    """A sentence for each yardstick, and those that beat us first."""
    ours, better = market.score(SIMULATED).mae, market.better_yardsticks()
    found: list[tuple[b.Tone, Text]] = []
    for name in sorted(market.models.keys() - {SIMULATED}, key=lambda n: (n not in better, n)):
        en, zh, theirs = (
            spoken(NAMES[name], "en"),
            spoken(NAMES[name], "zh"),
            market.score(name).mae,
        )
        english, chinese = ("loses to", "不如") if name in better else ("beats", "优于")
        if ours == theirs:
            english, chinese = "ties with", "持平于"
        en = "the plain curve" if name == PLAIN_CURVE else en.lower()
        text = words(
            f"Tieline {english} {en}: its error is {ours:.1f} yuan/MWh, against {theirs:.1f}.",
            f"Tieline {chinese}{zh}：误差为 {ours:.1f} 元/MWh，后者为 {theirs:.1f}。",
        )
        tone: b.Tone = "bad" if name in better else "good" if ours < theirs else "plain"
        found.append((tone, text))
    return found


def score_rows(market: Comparison) -> list[list[Any]]:
    rows: list[list[Any]] = [[NAMES[m], *vars(market.score(m)).values()] for m in market.models]
    spreads = spread(hourly(market.observed)), spread(market.observed)
    return [*rows, [NAMES[OBSERVED], None, None, None, None, *spreads]]


def _judged(market: Comparison) -> list[Block]:
    table = b.table(SCORE_HEADER, score_rows(market), decimals=[0, 1, 1, 2, 1, 1, 1], whole=True)
    return [*(b.alert(tone, text) for tone, text in verdicts(market)), table]


def _scores(result: BacktestResult) -> list[Block]:
    market = result.day_ahead
    score, count = market.score(SIMULATED), len(market.days)
    tiles = b.row(
        b.tile(SCORE_HEADER[1], f"{score.mae:.1f}", _UNIT),
        b.tile(_CORRELATION, "–" if score.correlation is None else f"{score.correlation:.2f}"),
        b.tile(
            words("Mean daily spread, ours and observed", "日均峰谷价差（模拟 / 实际）"),
            f"{score.spread:.0f} / {spread(hourly(market.observed)):.0f}",
            _UNIT,
        ),
        b.tile(
            words("Days scored, and skipped", "评分天数 / 跳过天数"),
            f"{count} / {len(result.skipped)}",
        ),
    )
    few = words(
        f"Errors vary widely from week to week. Score {_ENOUGH_DAYS} days or more before quoting.",
        f"各周误差相差很大。引用评分前，请至少回测 {_ENOUGH_DAYS} 天。",
    )
    cautions: list[Text] = [*[few] * (count < _ENOUGH_DAYS), *result.warnings]
    about = words(
        "Prices are in yuan/MWh. A day's spread is its highest price less its lowest. The plain "
        "curve is a rising line of price on bidding space, refitted each day on 14 days.",
        "电价单位为元/MWh。峰谷价差为当日最高价减最低价。"
        "简单拟合曲线是电价对竞价空间的单调曲线，每天用此前 14 天重新拟合。",
    )
    return [
        tiles,
        *_judged(market),
        b.note(about),
        *(b.alert("warning", text) for text in cautions),
    ]


def _prices(market: Comparison) -> list[Block]:
    weeks = [
        (str(day), [charts.week(market, day, rows)])
        for day, rows in charts.weeks_of(market).items()
    ]
    return [
        b.row(charts.daily_means(market), charts.scatter(market)),
        b.choice(words("Week from", "周起始日"), weeks, first=min(1, len(weeks) - 1), slider=True),
        b.row(charts.mean_day(market), charts.duration_curves(market)),
    ]


def _errors(market: Comparison) -> list[Block]:
    errors = {name: abs(market.errors(name)).mean(axis=1) for name in market.models}
    worst = np.argsort(-errors[SIMULATED], kind="stable")[:_WORST_DAYS].tolist()
    rows = [[str(market.days[i]), *(float(error[i]) for error in errors.values())] for i in worst]
    return [
        b.row(charts.error_by_hour(market), charts.error_by_week(market)),
        b.heading(words("The worst days", "误差最大的日期")),
        b.note(ERROR),
        b.table([_DAY, *(NAMES[name] for name in errors)], rows, decimals=1, whole=True),
        b.choice(_DAY, [(str(market.days[i]), [charts.one_day(market, i)]) for i in worst]),
    ]


def _stacks(result: BacktestResult) -> list[Block]:
    replayed, observed = result.replayed, result.day_ahead.observed
    space_mw = replayed.history.boundary.space_mw()[replayed.rows]
    days = [
        (str(fit.day), [charts.stack(fit, space_mw[i], observed[i])])
        for i, fit in enumerate(replayed.fits)
    ]
    about = words(
        "The stack begins above the supply that takes any price, such as the minimum output of "
        "running units. To the left of zero, wind and solar are curtailed at the floor.",
        "报价曲线从不报价的出力（如在线机组的最小出力）之上开始。零点左侧，风电和光伏以价格下限弃电。",
    )
    if replayed.fleet:
        about = words(
            "These are all the units' offers. Only the units that the market commits set a price.",
            "图中为全部机组的报价。只有被市场安排开机的机组才能定价。",
        )
    return [b.note(about), b.choice(_DAY, days, first=len(days) - 1, slider=True)]


def _real_time(market: Comparison | None) -> list[Block]:
    if market is None:
        return []
    about = words(
        f"The same offers, cleared on what happened, on the {len(market.days)} day(s) that have "
        "a real-time price and every actual.",
        f"用同样的报价按实际边界出清，共 {len(market.days)} 天具备实时电价和全部实际值。",
    )
    shapes = b.row(charts.mean_day(market), charts.duration_curves(market))
    return [b.note(about), *_judged(market), shapes]


def _data(result: BacktestResult) -> list[Block | None]:
    sources = [
        [name, " + ".join(labels)] for name, labels in result.replayed.history.sources.items()
    ]
    skipped = [[str(day), reason] for day, reason in result.skipped.items()]
    none = words("No day was absent or broken.", "没有缺失或损坏的日期。")
    return [
        b.table([words("Series", "序列"), words("Read from", "来源")], sources, whole=True),
        b.heading(words("Skipped days", "跳过的日期")),
        b.table([_DAY, words("Reason", "原因")], skipped) if skipped else b.note(none),
    ]
