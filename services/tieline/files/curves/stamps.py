"""The day and the time of each row of a curve file."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from typing import TypeVar

from tieline.files.cells.times import (
    Dates,
    Mark,
    is_serial,
    looks_like_date,
    parse_mark,
    year_and_month,
)
from tieline.files.cells.words import Cell, fold, key_of, name_of, refuse_faulty, shown
from tieline.files.cells.zones import ZONE, without_zone
from tieline.files.curves.hours import run_past_24, speak_of_hours
from tieline.files.tables.headings import Frame, Heading
from tieline.files.tables.matching import is_remark
from tieline.files.tables.vocabulary import (
    DATE_PART_HEADERS,
    DAY_HEADERS,
    DOUBTFUL_PERIOD_HEADERS,
    PERIOD_HEADERS,
)
from tieline.files.units.header_units import split_brackets
from tieline.files.units.notes import noted_month
from tieline.files.units.unit_text import split_suffix
from tieline_shared.errors import InputError, Problem

T = TypeVar("T")
_SAMPLE_ROWS = 20


@dataclass(frozen=True)
class TimeColumn:
    """A column of dates, of marks, or of stamps, which are both.

    zones: those that its stamps state; None for a stamp that states none.
    counts_hours: whether its marks are hours that run past 24.
    """

    heading: Heading
    days: list[date | None] | None
    marks: list[Mark] | None
    zones: frozenset[int | None] = frozenset()
    counts_hours: bool = False


def time_key(heading: Heading) -> str:
    """A header less its zone, its unit and whatever else a corner cell holds."""
    return _time_key(heading.text)


@lru_cache(maxsize=4096)
def _time_key(text: str) -> str:
    label = split_brackets(without_zone(text))[0].partition("(")[0]
    keys = [key_of(part) for part in (label, split_suffix(label)[0], re.split(r"[\\/]", label)[0])]
    if not keys[0] and ZONE.search(fold(text)):
        return "time"
    return next((key for key in keys if key in DAY_HEADERS | PERIOD_HEADERS), keys[0])


def date_parts(headings: list[Heading]) -> list[Heading | None]:
    """The columns of the year, the month and the day of the month."""
    return [next((h for h in headings if time_key(h) in keys), None) for keys in DATE_PART_HEADERS]


def is_day_of_month(cell: Cell) -> bool:
    return bool(re.fullmatch(r"[0-3]?\d[日号]?", name_of(cell)))


def holds_time(heading: Heading, cells: list[Cell]) -> bool:
    """Whether a column that starts with these cells says when each row is."""
    sample = [cell for cell in cells[:_SAMPLE_ROWS] if cell != ""]
    if time_key(heading) in DOUBTFUL_PERIOD_HEADERS:
        fitting = [c for c in sample if looks_like_date(c) or parse_mark(c)]
    elif time_key(heading) in DAY_HEADERS | PERIOD_HEADERS:
        fitting = [c for c in sample if looks_like_date(c) or is_serial(c) or parse_mark(c)]
    elif heading.text and is_remark(heading):
        return False
    else:
        fitting = [c for c in sample if looks_like_date(c) or (":" in str(c) and parse_mark(c))]
    return bool(fitting) and 2 * len(fitting) >= len(sample)


def time_columns(frame: Frame, headings: list[Heading]) -> tuple[list[TimeColumn], list[Heading]]:
    """Read those of `headings` that say when a row is, and return the others. Raises InputError."""
    columns, problems = [], list[Problem]()
    if joined := _joined_dates(frame, headings):
        parts, cells = joined
        columns.append(_dated(frame, parts[0], cells, problems))
        headings = [heading for heading in headings if heading not in parts]
    timed = [h for h in headings if time_key(h) in DAY_HEADERS or holds_time(h, frame.cells(h))]
    timed = [h for h in timed if any(cell != "" for cell in frame.cells(h))]
    if any(time_key(h) in PERIOD_HEADERS - DOUBTFUL_PERIOD_HEADERS for h in timed):
        timed = [
            h
            for h in timed
            if time_key(h) not in DOUBTFUL_PERIOD_HEADERS or _counts(frame.cells(h))
        ]
    named = [h for h in timed if time_key(h) in DAY_HEADERS | PERIOD_HEADERS]
    for heading in sorted(timed, key=lambda h: (h not in named, ":" in str(frame.cells(h)[0]))):
        cells = frame.cells(heading)
        dated = time_key(heading) in DAY_HEADERS or _mostly_dates(cells)
        # Beside a day column, a date under some other header is when the row was published.
        if dated and (heading in named or not any(column.days for column in columns)):
            columns.append(_dated(frame, heading, cells, problems))
        elif not dated:
            columns.append(_marked(frame, heading, cells, problems))
    if problems:
        raise InputError(problems)
    return columns, [heading for heading in headings if heading not in timed]


def filled_down(values: Sequence[T]) -> list[T]:
    """A date, or a part of one, that is written once holds for the rows under it."""
    filled = list(values[:1])
    for value in values[1:]:
        filled.append(value or filled[-1])
    return filled


def _joined_dates(frame: Frame, headings: list[Heading]) -> tuple[list[Heading], list[Cell]] | None:
    """Dates from columns of their parts. A title may give the year, or the year and the month."""
    year, month, day = parts = date_parts(headings)
    if not day or not is_day_of_month(next((cell for cell in frame.cells(day) if cell != ""), "")):
        return None
    fields: list[list[str]] = []
    for heading, noted in zip((year, month), noted_month(frame), strict=True):
        cells = frame.cells(heading) if heading else [noted] * len(frame.lines)
        fields.append(filled_down([name_of(cell) for cell in cells]))
    if year_and_month(fields[1][0]):
        pairs = [year_and_month(cell) or ("", cell) for cell in fields[1]]
        fields = [[str(pair[index]) for pair in pairs] for index in (0, 1)]
    if not (fields[0][0] and fields[1][0]):
        return None
    rows = zip(*fields, map(name_of, frame.cells(day)), strict=True)
    dates: list[Cell] = [row[2] and "-".join(part.rstrip("年月份") for part in row) for row in rows]
    return list(filter(None, parts)), dates


def _counts(cells: list[Cell]) -> bool:
    """Whether they are times, or the numbers from 0 or 1 up."""
    marks = {parse_mark(cell) for cell in set(cells)}
    numbers = sorted(mark.value for mark in marks if mark and mark.numbered)
    counting = numbers in (list(range(len(marks))), list(range(1, len(marks) + 1)))
    return (counting and len(marks) > 1) or ":" in str(cells[0])


def _marked(
    frame: Frame, heading: Heading, cells: list[Cell], problems: list[Problem]
) -> TimeColumn:
    in_hours = speak_of_hours((heading.text, heading.below)) or speak_of_hours(cells[-1:])
    # Elsewhere 1015 is a quarter past ten.
    counted = in_hours and {"25", 25} & set(cells)
    marks = _parsed(frame, heading, cells, _hour if counted else _mark, problems)
    return TimeColumn(heading, None, marks, counts_hours=in_hours and run_past_24(marks))


def _hour(cell: Cell) -> Mark:
    text = name_of(cell)
    return Mark(int(text), numbered=True) if re.fullmatch(r"\d{1,5}", text) else _mark(cell)


def _mostly_dates(cells: list[Cell]) -> bool:
    sample = [cell for cell in cells[:_SAMPLE_ROWS] if cell != ""]
    return 2 * sum(looks_like_date(cell) or is_serial(cell) for cell in sample) > len(sample)


def _dated(
    frame: Frame, heading: Heading, cells: list[Cell], problems: list[Problem]
) -> TimeColumn:
    dates = Dates(cells)
    stamps = _parsed(frame, heading, cells, lambda c: None if c == "" else dates.read(c), problems)
    days = [stamp[0] if stamp else None for stamp in stamps]
    # Spreadsheets drop the time from a stamp at midnight.
    timed = any(stamp and stamp[1] for stamp in stamps)
    marks = [Mark(stamp[1] or 0 if stamp else 0) for stamp in stamps] if timed else None
    if timed and None in stamps:
        blank = (n for (n, _), cell in zip(frame.lines, cells, strict=True) if cell == "")
        problems += [Problem("is blank", frame.sheet.file, n, heading.title) for n in blank]
    return TimeColumn(heading, days, marks, frozenset(dates.zones))


def _mark(cell: Cell) -> Mark:
    refuse_faulty(cell)
    if not (mark := parse_mark(cell)):
        raise ValueError(f"{shown(cell)} is not a time or a period; write it like 00:15, or 1")
    return mark


def _parsed(
    frame: Frame,
    heading: Heading,
    cells: list[Cell],
    parse: Callable[[Cell], T],
    problems: list[Problem],
) -> list[T]:
    found: dict[Cell, T] = {}
    for (number, _), cell in zip(frame.lines, cells, strict=True):
        if cell not in found:
            try:
                found[cell] = parse(cell)
            except ValueError as error:
                problems.append(Problem(str(error), frame.sheet.file, number, heading.title))
    return [found[cell] for cell in cells if cell in found]
