"""Hours that are counted past 24. They run into the next day, and are never half-hours."""

import re
from collections.abc import Iterable, Sequence
from datetime import date, timedelta

from tieline.files.cells.times import Mark
from tieline.files.cells.words import Cell, fold
from tieline.files.readings import warn
from tieline.files.tables.headings import Frame, Heading
from tieline.files.units.notes import noted_day
from tieline_shared.errors import InputError, Problem

_HOURS = re.compile(r"小时|(?<![a-z])(?:hours?|hrs?|he|h)(?![a-z])|(?:^|[\d(])时(?:$|\))")
_PART_OF_HOUR = re.compile(r"半|刻钟|half|quarter|min|分钟")
_QUARTERS = 96

Days = list[date | None]


def speak_of_hours(texts: Iterable[Cell]) -> bool:
    text = " ".join(map(fold, texts)) + " "
    return any(map(_HOURS.search, text.split())) and not _PART_OF_HOUR.search(text)


def run_past_24(marks: Iterable[Mark]) -> bool:
    return any(mark.numbered and mark.value > 24 for mark in marks)


def into_days(
    frame: Frame, heading: Heading, marks: list[Mark], days: Days
) -> tuple[Days, list[Mark]]:
    """Each row's day and hour, from a count of hours. Raises InputError."""
    first = min(min(mark.value for mark in marks), 1)
    counted = [divmod(mark.value - first, 24) for mark in marks]
    starts = {
        day and day - timedelta(passed) for day, (passed, _) in zip(days, counted, strict=True)
    }
    start = (starts.pop() or _noted_start(frame)) if len(starts) == 1 else None
    if start is None:
        refuse_unless_periods(frame, heading, marks, days)
        return days, marks
    return (
        [start + timedelta(passed) for passed, _ in counted],
        [Mark(hour + 1, numbered=True) for _, hour in counted],
    )


def refuse_unless_periods(
    frame: Frame, heading: Heading, marks: Sequence[Mark], days: Days
) -> None:
    """A count that starts again on each date numbers periods, whatever its header says."""
    dates = set(days) - {None}
    place = frame.sheet.file, frame.row, heading.title
    if len(dates) < 2 and not (dates and len(set(marks)) == _QUARTERS):
        cause = (
            "hours past 24 need a day; give each row its date, or name the first day in a title. "
            "If these are the periods of one day, call them period or 时段"
        )
        raise InputError(Problem(cause, *place))
    warn(Problem("its hours run past 24 within a day, so they are read as periods", *place))


def _noted_start(frame: Frame) -> date | None:
    try:
        return noted_day(frame)
    except ValueError:
        return None
