"""Which series of a history a published header names."""

import re
from dataclasses import dataclass

from tieline.backtests.history.days import (
    LOAD,
    PRICE,
    REAL_TIME_PRICE,
    SERIES,
    STORAGE,
    actual_of,
)
from tieline.files.cells.words import fold

# Wind and solar as one series. It is used only where wind is not published apart.
RENEWABLES = "renewables"

# Derived from the other series, or a result of the clearing.
_UNUSED = re.compile(
    r"竞价空间|净负荷|备用|台数|出清电[力量]|总出力|煤电|火电|发电能力|频率|容量|价差"
    r"|\b(space|net load|reserves?|capacity|spread)\b"
)
# The first that fits decides, since 联络线受电负荷 is an import and 新能源负荷 is no load.
# Different parts of one series, such as nuclear and hydro, are added up.
_KINDS = (
    (PRICE, "", r"电价|价格|出清价|\b(prices?|lmp)\b"),
    ("imports", "exports", r"外送|送出|\bexports?\b"),
    ("imports", "", r"联络线|受电|受入|外来?电|\b(imports?|tie ?lines?|interchange)\b"),
    ("solar", "", r"光伏|光电|太阳能|\b(solar|pv)\b"),
    ("wind", "", r"风电|风力|\bwind\b"),
    (RENEWABLES, "", r"新能源|风光|可再生|\brenewables?\b"),
    (STORAGE, "pumped", r"抽蓄|抽水蓄能|\bpumped\b"),
    (STORAGE, "", r"储能|\b(storage|batter(y|ies))\b"),
    ("fixed", "nuclear", r"核电|\bnuclear\b"),
    ("fixed", "hydro", r"水电|\bhydro\b"),
    ("fixed", "local", r"地方电厂"),
    ("fixed", "captive", r"自备"),
    ("fixed", "on trial", r"试验"),
    ("fixed", "", r"非市场|固定|\b(fixed|non ?market)\b"),
    (LOAD, "", r"负荷|\b(load|demand)\b"),
)
_ACTUAL = re.compile(r"实际|实时|实测|日内|\b(actuals?|real ?time|rt)\b")
_FORECAST = re.compile(r"预测|日前|计划|\b(forecasts?|day ?ahead|da|plan(ned)?)\b")
# Between rivals for one series, the first of these that only some of them have decides.
_PREFERRED = tuple(
    re.compile(words)
    for words in (
        r"汇总|全省|合计|总加|统一结算|\b(total|uniform)\b",
        r"直调|统调|省调|系统|\bsystem\b",
        r"边界",
        r"最终|终发布|\bfinal\b",
    )
)


@dataclass(frozen=True)
class Role:
    series: str
    part: str = ""

    @property
    def sign(self) -> int:
        return -1 if self.part == "exports" else 1


def role_of(header: str, context: str = "") -> Role | None:
    """`context`, a file's name, tells a forecast from an actual if the header does not."""
    text = _plain(header)
    if text.replace(" ", "_") in SERIES:
        return Role(text.replace(" ", "_"))
    if _UNUSED.search(text):
        return None
    timed = text if _ACTUAL.search(text) or _FORECAST.search(text) else _plain(context)
    for series, part, words in _KINDS:
        if not re.search(words, text):
            continue
        if series == PRICE:
            # 实际日前电价 is the day-ahead price, and 日前电价预测 is nobody's price.
            real_time = (
                _ACTUAL.search(re.sub(r"实际|\bactuals?\b", "", timed)) and "日前" not in timed
            )
            guessed = re.search(r"预测|\bforecasts?\b", text)
            return None if guessed else Role(REAL_TIME_PRICE if real_time else PRICE)
        happened = _ACTUAL.search(timed) and (timed == text or not _FORECAST.search(timed))
        return Role(actual_of(series) if happened else series, part)
    return None


def is_own_name(header: str) -> bool:
    return _plain(header).replace(" ", "_") in SERIES


def is_unused(header: str) -> bool:
    return bool(_UNUSED.search(_plain(header)))


def preference(header: str) -> tuple[bool, ...]:
    """Higher for a province's total than for a zone's, and for a final figure than an early one."""
    return tuple(bool(words.search(_plain(header))) for words in _PREFERRED)


def _plain(header: str) -> str:
    """Latin words stand apart, so that `load` is found in 负荷load and not in `download`."""
    spaced = re.sub(r"[a-z]+", r" \g<0> ", fold(header))
    return " ".join(re.sub(r"[-_/]", " ", spaced).split())
