"""Telling which way a sheet lays out its curves."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import date

from tieline.files.cells.numbers import looks_like_number
from tieline.files.cells.times import Dates, is_serial, looks_like_date, parse_mark
from tieline.files.cells.words import NO_VALUE, Cell, key_of, name_of
from tieline.files.curves.long import long_tracks
from tieline.files.curves.points import Flaw, Track
from tieline.files.curves.stamps import date_parts, holds_time, is_day_of_month, time_key
from tieline.files.curves.wide import marked, wide_tracks
from tieline.files.limits import HEADER_SEARCH_ROWS
from tieline.files.sheets import Sheet
from tieline.files.tables.headings import Frame, Heading, frame_at, headings_at
from tieline.files.tables.total_words import Wording, wording
from tieline.files.tables.vocabulary import (
    DAY_HEADERS,
    DOUBTFUL_PERIOD_HEADERS,
    LABEL_HEADERS,
    PERIOD_HEADERS,
)
from tieline_shared.errors import InputError, Problem

# Rows with too many cells, bad dates, disagreeing columns and odd times come to light in turn.
_KINDS_OF_ROW_FAULT = 5


def headed_tracks(sheet: Sheet, by_day: bool = False) -> list[Track] | None:
    """The tracks of a wide or long sheet; None if it is neither. Raises InputError."""
    for position in range(min(len(sheet.lines), HEADER_SEARCH_ROWS)):
        headings = headings_at(sheet, position)
        below = [cells for _, cells in sheet.lines[position + 1 : position + 6]]
        if _is_doubled(headings, below):
            # The periods are given twice, as numbers and as times. The lower row stays if it
            # has the other headers.
            spare = position + (below[0][0] == "")
            return headed_tracks(
                replace(sheet, lines=sheet.lines[:spare] + sheet.lines[spare + 1 :]), by_day
            )
        if _is_long(headings, below):
            return _tracks(
                long_tracks, _without_totals(frame_at(sheet, position), wide=False), by_day
            )
        if _is_wide(headings, below):
            return _tracks(
                wide_tracks, _without_totals(frame_at(sheet, position), wide=True), by_day
            )
    return None


def _is_doubled(headings: list[Heading], below: list[list[Cell]]) -> bool:
    if len(headings) < 24 or len(below) < 2 or is_time(below[0][0]):
        return False
    upper, lower = (list(marked(row).values()) for row in (headings, _as(below[0])))
    if len(upper) != len(lower) or len(upper) < 24 or upper[-1].numbered == lower[-1].numbered:
        return False
    numbers = [mark.value for mark in (upper if upper[-1].numbered else lower)]
    unnamed = below[0][0] == "" or not lower[-1].numbered
    return unnamed and numbers == list(range(1, len(numbers) + 1))


def _is_long(headings: list[Heading], below: list[list[Cell]]) -> bool:
    """A header stands over a column of times, and is the last row before them."""
    if not below or _heads_more(headings, below[0]):
        return False
    several = sum(bool(heading.text) for heading in headings)
    for heading in headings:
        cells = [row[heading.index] for row in below if heading.index < len(row)]
        if is_time(heading.text) or not holds_time(heading, cells):
            continue
        if (
            heading == date_parts(headings)[2]
            and is_day_of_month(cells[0])
            and _is_wide(headings, below)
        ):
            continue
        if not any(is_time(cell) for cell in cells[:2] if cell != ""):
            continue
        by_day = all(_is_day_only(cell) for cell in cells if cell != "")
        if not by_day and several > bool(heading.text):
            return time_key(heading) in DAY_HEADERS | PERIOD_HEADERS or not _is_wide(
                headings, below
            )
    return False


def _heads_more(headings: list[Heading], row: list[Cell]) -> bool:
    """Whether the next row is the lower half of this header, or the real one under a title."""
    words = [cell for cell in row if cell != "" and cell not in NO_VALUE]
    if any(
        key_of(cell) in DAY_HEADERS | PERIOD_HEADERS - DOUBTFUL_PERIOD_HEADERS for cell in words
    ):
        return True
    frame = frame_at(Sheet("", [(1, [h.text for h in headings]), (2, row)]), 0)
    return bool(frame.lines) and not any(looks_like_number(c) or is_time(c) for c in words)


def _is_wide(headings: list[Heading], below: list[list[Cell]]) -> bool:
    marks = list(marked(headings).values())
    values = sorted({mark.value for mark in marks})
    others = {time_key(heading) for heading in headings}
    if len(values) >= 20:
        return not all(mark.numbered for mark in marks) or values[-1] <= 1.2 * len(values)
    # With few periods, only a known header beside them tells them from a row of data.
    named = bool(others & (DAY_HEADERS | {*LABEL_HEADERS}))
    beside_data = bool(below) and len(below[0]) >= len(headings) - 1
    even = not all(mark.numbered for mark in marks) or values == list(range(1, len(values) + 1))
    return named and beside_data and bool(marks) and even and not _is_wide(_as(below[0]), [])


def _as(cells: list[Cell]) -> list[Heading]:
    return [Heading(index, name_of(cell)) for index, cell in enumerate(cells)]


def is_time(cell: Cell) -> bool:
    return looks_like_date(cell) or is_serial(cell) or parse_mark(cell) is not None


def _is_day_only(cell: Cell) -> bool:
    text = name_of(cell)
    if is_serial(cell):
        return not re.search(r"\d{3}[.,]\d*[1-9]", text)
    return not parse_mark(cell) and not re.search(r"[:：时点]\s*\d*[1-9]|[1-9]\d?[:：时点]", text)


def _without_totals(frame: Frame, wide: bool) -> Frame:
    """Rows of totals have such a word where the day or time should be."""
    named = DAY_HEADERS | PERIOD_HEADERS - DOUBTFUL_PERIOD_HEADERS
    timed = [heading.index for heading in frame.headings if time_key(heading) in named]
    timed = timed or ([] if wide else [0])
    texts = {cells[index] for _, cells in frame.lines for index in (0, *timed)}
    words = {text for text in texts if wording(text)}
    # Beside a blank date, which means a typical day, 全省 is the name of a series.
    sure = {text for text in words if wording(text) in (Wording.WORD, Wording.PHRASE)}
    lines = [
        (number, cells)
        for number, cells in frame.lines
        if not any(cells[i] in words or (cells[i] == "" and cells[0] in sure) for i in timed)
    ]
    return replace(frame, lines=lines) if words else frame


def _tracks(layout: Callable[[Frame], list[Track]], frame: Frame, by_day: bool) -> list[Track]:
    """With `by_day`, a few faulty rows are set aside, as flaws in the days that they name."""
    flaws: list[Flaw] = []
    for _ in range(_KINDS_OF_ROW_FAULT * by_day):
        try:
            tracks = layout(_checked(frame))
        except InputError as error:
            rows, faulty = dict(frame.lines), {problem.row for problem in error.problems}
            # A row with no number in it is a note that we failed to read, and may give a unit.
            of_data = all(any(map(looks_like_number, rows.get(row or 0, ()))) for row in faulty)
            if not of_data or 2 * len(faulty) > len(rows):
                raise InputError([*(flaw.problem for flaw in flaws), *error.problems]) from None
            flaws += [Flaw(p, _days_named(frame, rows[p.row or 0])) for p in error.problems]
            frame = replace(frame, lines=[line for line in frame.lines if line[0] not in faulty])
        else:
            return [replace(track, flaws=track.flaws + flaws) for track in tracks]
    if flaws:
        raise InputError(flaw.problem for flaw in flaws)
    return layout(_checked(frame))


def _checked(frame: Frame) -> Frame:
    problems = [Problem(cause, frame.sheet.file, row) for row, cause in frame.spills().items()]
    if not frame.lines:
        problems.append(Problem("has no rows under its header", frame.sheet.file, frame.row))
    if problems:
        raise InputError(problems)
    return frame


def _days_named(frame: Frame, cells: list[Cell]) -> frozenset[date]:
    """If the row belongs to another day, that day lacks it, and is refused for the gap."""
    days = set()
    for heading in frame.headings:
        if time_key(heading) in DAY_HEADERS | PERIOD_HEADERS - DOUBTFUL_PERIOD_HEADERS:
            with suppress(ValueError):
                days.add(Dates(()).read(cells[heading.index])[0])
    return frozenset(days)
