"""What a backtest is asked to do, and which of the history's days that comes to."""

from bisect import bisect_left, bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from pathlib import Path

from tieline.scenario.settings.keys import MAX_DAYS
from tieline.scenario.tables.columns import MOST_DAILY_PRICE
from tieline_shared.errors import InputError, Problem

WINDOW_DAYS, MOST_WINDOW_DAYS = 28, 366
# The first day is fitted on at least this many, or on the whole window if that is shorter.
LEAST_DAYS = 7


@dataclass(frozen=True)
class BacktestOptions:
    history: Sequence[Path]
    out: Path
    first_day: date | None = None
    last_day: date | None = None
    window_days: int = WINDOW_DAYS
    units: Path | None = None
    floor: float | None = None
    cap: float | None = None
    series: Mapping[str, Sequence[str]] = field(default_factory=dict)
    language: str = "en"


def check_options(options: BacktestOptions) -> None:
    if not options.history:
        raise InputError("give at least one file or folder of history")
    if not (isinstance(options.window_days, int) and 1 <= options.window_days <= MOST_WINDOW_DAYS):
        raise InputError(f"the window is a whole number of days, from 1 to {MOST_WINDOW_DAYS}")
    floor, cap, first, last = options.floor, options.cap, options.first_day, options.last_day
    if any(limit is not None and not abs(limit) < MOST_DAILY_PRICE for limit in (floor, cap)):
        raise InputError(f"the floor and the cap lie within ±{MOST_DAILY_PRICE:,.0f} yuan/MWh")
    if floor is not None and cap is not None and floor > cap:
        raise InputError(f"the floor, {floor:g}, is above the cap, {cap:g}")
    if first and last and first > last:
        raise InputError(f"the first day, {first}, is after the last, {last}")


def positions_to_replay(
    days: Sequence[date], skipped: Mapping[date, str], options: BacktestOptions
) -> range:
    """Among the history's whole `days`. Raises InputError if there are too few."""
    least, place = min(LEAST_DAYS, options.window_days), str(options.history[0])
    if len(days) <= least:
        cause = (
            f"has {len(days)} whole day(s), and a backtest needs {least + 1}: "
            f"{least} to fit on and one to score"
        )
        raise InputError([Problem(cause, place), *_reasons(skipped)])
    first = least if options.first_day is None else bisect_left(days, options.first_day)
    end = bisect_right(days, options.last_day or date.max)
    if first < least:
        cause = (
            f"has {first} whole day(s) before {options.first_day}, and the fit needs {least}; "
            f"begin on {days[least]} or later, or add {least - first} earlier day(s)"
        )
        raise InputError(Problem(cause, place))
    if first >= end:
        cause = f"has no whole day to score then; days from {days[least]} to {days[-1]} can be"
        raise InputError(Problem(cause, place))
    if (days[end - 1] - days[first]).days >= MAX_DAYS:
        latest = days[first] + timedelta(MAX_DAYS - 1)
        raise InputError(
            Problem(f"one backtest covers at most {MAX_DAYS} days, to {latest}", place)
        )
    return range(first, end)


def _reasons(skipped: Mapping[date, str]) -> list[Problem]:
    broken = [
        f"{day} is skipped: {reason}" for day, reason in skipped.items() if reason != "absent"
    ]
    return [Problem(cause) for cause in broken[:5]]
