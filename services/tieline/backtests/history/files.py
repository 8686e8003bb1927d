"""Reading a history. A day that is absent or broken is left out, and never filled in."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from tieline.backtests.history.days import (
    FORECASTS,
    LOAD,
    PRICE,
    REAL_TIME_PRICE,
    STORAGE,
    Boundary,
    History,
    actual_of,
)
from tieline.backtests.history.published import Published, Term, choose, find_published
from tieline.backtests.history.series_names import RENEWABLES
from tieline.files import Curve, resample, warn
from tieline.scenario.curves.named import STANDSTILL_SHARE
from tieline.scenario.tables.columns import MOST_DAILY_PRICE, MOST_MW
from tieline_shared.array_types import Array
from tieline_shared.errors import InputError, Problem
from tieline_shared.tolerances import KILO_DECIMALS

_MOST_PERIODS = 96


@dataclass
class _Days:
    """One series, by day."""

    values: dict[date, Array] = field(default_factory=dict)
    faults: dict[date, str] = field(default_factory=dict)

    def spoil(self, day: date, fault: object) -> None:
        self.values.pop(day, None)
        self.faults.setdefault(day, str(fault))


def read_history(files: Sequence[Path], named: Mapping[str, Sequence[str]]) -> History:
    published = find_published(files)
    chosen = _usable(_renewables_alike(choose(published, named)))
    used = [each for terms in chosen.values() for each, _ in terms]
    if unknown := [each.label for each in published if each.role is None and each not in used]:
        warn(Problem(f"not used: {', '.join(unknown)}; --series NAME=HEADER takes one in"))
    lengths = Counter(len(c.values) for c in _curves(chosen[PRICE][0][0], PRICE, _Days()))
    periods = min(max(lengths, key=lengths.__getitem__, default=1), _MOST_PERIODS)
    series = {name: _summed(name, terms, periods) for name, terms in chosen.items()}
    _split_renewables(series)
    for name, days in series.items():
        _check_range(name, days)
    sources = {
        name: [("-" if sign < 0 else "") + each.label for each, sign in terms]
        for name, terms in chosen.items()
    }
    return _history(series, periods, sources)


def _renewables_alike(chosen: dict[str, list[Term]]) -> dict[str, list[Term]]:
    """Where wind and solar are forecast only as one, their actuals are taken as one too."""
    if RENEWABLES not in chosen or "wind" in chosen or "solar" in chosen:
        return chosen
    alike = dict(chosen)
    wind, solar = (alike.pop(actual_of(name), []) for name in ("wind", "solar"))
    if wind and solar:
        alike.setdefault(actual_of(RENEWABLES), wind + solar)
    elif wind or solar:
        _warn_unmatched(wind or solar)
    return alike


def _warn_unmatched(actual: list[Term]) -> None:
    labels = ", ".join(each.label for each, _ in actual)
    warn(Problem(f"{labels} is not used, as no forecast covers just the same output"))


def _usable(chosen: dict[str, list[Term]]) -> dict[str, list[Term]]:
    """An actual is of use only beside a forecast of the same things."""
    usable = dict(chosen)
    for kind in (str, actual_of):
        if kind("wind") in chosen:
            usable.pop(kind(RENEWABLES), None)
    for name in FORECASTS:
        parts = len(chosen.get(name, chosen.get(RENEWABLES, []) if name == "wind" else []))
        actual = chosen.get(actual_of(name), [])
        if actual and (not parts or len(actual) < parts):
            _warn_unmatched(usable.pop(actual_of(name)))
    return usable


def _curves(published: Published, name: str, days: _Days) -> list[Curve]:
    found = []
    for file in published.files:
        is_price = name in (PRICE, REAL_TIME_PRICE)
        curves, faults = file.sound_days(published.header, "price" if is_price else "power")
        for day, problem in faults.items():
            days.spoil(day, problem)
        for curve in curves:
            if curve.day is None or curve.unit == "share":
                cause = "has no dates" if curve.day is None else f"is in {curve.stated}"
                raise InputError(Problem(f"{curve.series} {cause}, so is no history", curve.file))
        found += curves
    return found


def _summed(name: str, terms: list[Term], periods: int) -> _Days:
    total, parts = _Days(), []
    for published, sign in terms:
        part: dict[date | None, Array] = {}
        for curve in _curves(published, name, total):
            values = sign * np.array(resample(curve.values, periods))
            if curve.day and (part.setdefault(curve.day, values) != values).any():
                cause = f"{curve.series} has other values for {curve.day} in another file"
                total.spoil(curve.day, Problem(cause, curve.file, curve.row))
        parts.append(part)
    for day in filter(None, parts[0]):
        if day not in total.faults and all(day in part for part in parts):
            total.values[day] = np.sum([part[day] for part in parts], axis=0)
    return total


def _split_renewables(series: dict[str, _Days]) -> None:
    """Where wind is not published apart, it is what solar leaves of the two together."""
    for kind in (str, actual_of):
        if (both := series.pop(kind(RENEWABLES), None)) is None:
            continue
        if kind("solar") not in series and "solar" in series and kind is actual_of:
            expected = series["solar"].values
            capped = {
                d: np.minimum(expected[d], mw) for d, mw in both.values.items() if d in expected
            }
            series[kind("solar")] = _Days(capped)
        if solar := series.get(kind("solar")):
            known = both.values.keys() & solar.values.keys()
            both.values = {day: both.values[day] - solar.values[day] for day in known}
        series[kind("wind")] = both


def _check_range(name: str, days: _Days) -> None:
    kind = name.removesuffix("_actual")
    most = MOST_DAILY_PRICE if name in (PRICE, REAL_TIME_PRICE) else MOST_MW / 10
    highest = max((v.max() for v in days.values.values() if abs(v).max() <= most), default=0)
    for day, values in list(days.values.items()):
        if abs(values).max() > most:
            days.spoil(day, f"{name} goes beyond {most:,.0f}")
        elif kind == LOAD and values.min() <= 0:
            days.spoil(day, f"{name} falls to {values.min():g} MW")
        elif kind in ("wind", "solar"):
            days.values[day] = np.maximum(values, 0)
            if values.min() < -STANDSTILL_SHARE * highest:
                days.spoil(day, f"{name} falls to {values.min():g} MW")


def _history(series: dict[str, _Days], periods: int, sources: dict[str, list[str]]) -> History:
    needed = {name: series[name] for name in (PRICE, *FORECASTS) if name in series}
    days = sorted(set.intersection(*(set(each.values) for each in needed.values())))
    blank = np.full(periods, np.nan)
    tables = {
        name: np.array([each.values.get(day, blank) for day in days]).reshape(-1, periods)
        for name, each in series.items()
    }
    price = tables.pop(PRICE)
    real_time = tables.pop(REAL_TIME_PRICE, np.full(price.shape, np.nan))
    real_time[np.isnan(sum(tables.values())).any(axis=1) | (actual_of(LOAD) not in tables)] = np.nan
    boundary = Boundary(days, {name: mw.round(KILO_DECIMALS) for name, mw in tables.items()})
    return History(_with_pumping(boundary), price, real_time, _skipped(needed, days), sources)


def _with_pumping(boundary: Boundary) -> Boundary:
    """Fixed output below zero is pumping, which only a storage can do."""
    series = dict(boundary.series)
    if min(mw("fixed").min(initial=0) for mw in (boundary.forecast_mw, boundary.actual_mw)) < 0:
        for kind, mw in ((str, boundary.forecast_mw), (actual_of, boundary.actual_mw)):
            series[kind("fixed")] = np.maximum(mw("fixed"), 0)
            series[kind(STORAGE)] = mw(STORAGE) + np.minimum(mw("fixed"), 0)
    return Boundary(boundary.days, series)


def _skipped(needed: dict[str, _Days], whole: list[date]) -> dict[date, str]:
    seen = sorted({day for each in needed.values() for day in (*each.values, *each.faults)})
    span = (seen[0] + timedelta(n) for n in range((seen[-1] - seen[0]).days + 1)) if seen else ()
    reasons = {}
    for day in sorted({*span} - {*whole}):
        faults = [each.faults[day] for each in needed.values() if day in each.faults]
        lacking = [name for name, each in needed.items() if day not in each.values]
        absent = "absent" if len(lacking) == len(needed) else f"no {', '.join(lacking)}"
        reasons[day] = faults[0] if faults else absent
    return reasons
