"""What every layout of curve file is reduced to."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from tieline.files.cells.numbers import Numbers
from tieline.files.cells.times import DAY_MINUTES, Mark
from tieline.files.cells.words import Cell
from tieline.files.tables.headings import Heading
from tieline.files.units.grammar import MeasureUnit
from tieline_shared.errors import Problem

PERIOD_COUNTS = (1, 2, 3, 4, 6, 8, 12, 24, 48, 96, 288)


@dataclass(frozen=True)
class Curve:
    """One series on one day, with no gaps. `day` is None for a typical day, which fits any day.

    The values divide 24 hours evenly. `row` and `column` say where the curve starts in its file.
    `unit` is ours (MW, MWh, yuan/MWh, share), or None where the file states none.
    `stated` is that unit as written, and `factor` what its numbers were multiplied by.
    `zone` is the file's, in minutes east of Greenwich, if that is not market time.
    `day_noted` is true if the day is from a title or the sheet's name, and not from the cells.
    """

    series: str
    day: date | None
    values: tuple[float, ...]
    row: int | None = None
    column: str | None = None
    unit: str | None = None
    file: str = ""
    stated: str | None = None
    factor: float = 1.0
    zone: int | None = None
    day_noted: bool = False


@dataclass(frozen=True)
class Flaw:
    """A problem with a series, and the days that it spoils; None for all of them."""

    problem: Problem
    days: frozenset[date] | None = None

    @classmethod
    def on(cls, day: date | None, problem: Problem) -> "Flaw":
        return cls(problem, frozenset({day}) if day else None)


class Point(NamedTuple):
    """A cell, and the place in the day that it is marked with, from 0 to `Track.periods`."""

    day: date | None
    tick: int
    cell: Cell
    row: int
    column: str | None


@dataclass
class Track:
    """One series in one sheet.

    labels: the parts of its name; none if the file gives it no name.
    stated: the units that its own header and descriptive cells give.
    ends: whether the file says that a tick marks a period's end.
    ahead: by how many periods market time is ahead of the file's `zone`.
    converted: whether the ticks are in market time already.
    """

    file: str
    sheet: str
    heading: Heading
    labels: tuple[str, ...]
    stated: set[MeasureUnit]
    periods: int
    numbers: Numbers
    ends: bool = False
    points: list[Point] = field(default_factory=list)
    unit: MeasureUnit | None = None
    flaws: list[Flaw] = field(default_factory=list)
    day_noted: bool = False
    zone: int | None = None
    ahead: int = 0
    converted: bool = False

    def problem(self, point: Point, cause: str) -> Problem:
        return Problem(cause, self.file, point.row, point.column)


def ticks_of(marks: Iterable[Mark]) -> tuple[int, dict[Mark, int]]:
    """The periods in a day, and the tick of each mark that falls on one."""
    distinct = sorted(set(marks))
    numbers = [mark.value for mark in distinct if mark.numbered]
    minutes = [mark.value for mark in distinct if not mark.numbered]
    if len(numbers) > len(minutes):
        # 0 to 3 is four periods, but 0 to 24 is a day with both its midnights.
        most = numbers[-1] + (numbers[0] == 0 and numbers[-1] < 24)
        periods = next((count for count in PERIOD_COUNTS if count >= most), PERIOD_COUNTS[-1])
        return periods, {m: m.value for m in distinct if m.numbered and m.value <= periods}
    # A stray time must not turn 96 periods into 288.
    periods = next(
        (
            count
            for count in PERIOD_COUNTS
            if sum(value % (DAY_MINUTES // count) > 0 for value in minutes) <= len(minutes) // 10
        ),
        PERIOD_COUNTS[-1],
    )
    step = DAY_MINUTES // periods
    ticks = {m: m.value // step for m in distinct if not m.numbered and m.value % step == 0}
    # Excel keeps 24:00 as the number 1.
    return periods, ticks | {Mark(1, numbered=True): periods}


def close_day(ticks: list[int], periods: int) -> list[int]:
    """One day's ticks, in the file's order. A 00:00 that comes next after 23:45 is 24:00."""
    if periods < 3 or periods in ticks:
        return ticks
    if ticks[-3:] == [periods - 2, periods - 1, 0]:
        if ticks[0] == 0:
            return [*ticks[:-1], periods]
    elif ticks[:3] != [0, periods - 1, periods - 2] or ticks[-1] == 0:
        return ticks
    return [tick or periods for tick in ticks]
