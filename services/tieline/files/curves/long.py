"""Long files: a period a row, and a series, or else a day, a column."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import date
from itertools import chain

from tieline.files.cells.numbers import Numbers, holds_numbers
from tieline.files.cells.times import Dates, Mark, is_serial, looks_like_date
from tieline.files.cells.words import Cell, key_of
from tieline.files.curves.agreement import check_agreement
from tieline.files.curves.dating import give_day, give_zone
from tieline.files.curves.hours import into_days, speak_of_hours
from tieline.files.curves.labels import describe, label_columns, split_label
from tieline.files.curves.points import Point, Track, close_day, ticks_of
from tieline.files.curves.series_units import give_units
from tieline.files.curves.stamps import TimeColumn, filled_down, time_columns, time_key
from tieline.files.readings import warn
from tieline.files.tables.headings import Frame, Heading
from tieline.files.tables.matching import is_remark
from tieline.files.tables.total_words import wording
from tieline.files.tables.vocabulary import END_HEADERS, LABEL_HEADERS, VALUE_HEADERS
from tieline.files.units.header_units import split_brackets
from tieline.files.units.unit_text import split_suffix
from tieline_shared.errors import InputError, Problem


@dataclass(frozen=True)
class _Times:
    """Each row's day and tick, the columns that gave them, and the zones that their cells state."""

    periods: int
    days: list[date | None]
    ticks: list[int]
    ends: bool
    headings: list[Heading]
    zones: frozenset[int | None]


def long_tracks(frame: Frame) -> list[Track]:
    columns, spare = time_columns(frame, frame.headings)
    times = _times(frame, columns)
    series = _value_columns(frame, spare)
    if days := _column_days(frame, series):  # The days' total or mean is no day.
        series = [heading for heading in series if not wording(heading.text)]
    names = _column_names(frame, series)
    places = list(zip(times.days, times.ticks, strict=True))
    nameless = key_of(series[0].text) in VALUE_HEADERS
    labels = label_columns(frame, [h for h in spare if h not in names], places, nameless)
    numbers = Numbers(chain.from_iterable(map(frame.cells, series)), frame.sheet.separator)
    groups: dict[tuple[Cell, ...], list[int]] = defaultdict(list)
    for position, (_, cells) in enumerate(frame.lines):
        groups[tuple([cells[heading.index] for heading in labels])].append(position)
    tracks = []
    for words, positions in groups.items():
        rows = [(times.days[i], tick, *frame.lines[i]) for i, tick in _closed(times, positions)]
        for heading in series:
            name, units = describe((*words, *names[heading]), heading)
            if heading in days:  # Its header may give a unit, but is no part of a name.
                name = describe(words, heading)[0]
            name = tuple(part for part in name if key_of(part) not in VALUE_HEADERS)
            index, title, fixed = heading.index, heading.title, days.get(heading)
            points = [Point(fixed or day, t, cells[index], n, title) for day, t, n, cells in rows]
            tracks.append(
                Track(
                    frame.sheet.file,
                    frame.sheet.name,
                    heading,
                    name,
                    units,
                    times.periods,
                    numbers,
                    times.ends,
                    points,
                )
            )
    give_units(frame, tracks, series, [h for h in spare if h not in (*series, *labels)])
    give_zone(frame, tracks, times.headings, times.zones)
    give_day(frame, tracks)
    return tracks


def _times(frame: Frame, columns: list[TimeColumn]) -> _Times:
    if any(column.marks and not column.counts_hours for column in columns):
        columns = [column for column in columns if not column.counts_hours]
    # The finest column decides, and a stamp before a time, and a time before a number.
    timed = sorted(
        (column for column in columns if column.marks),
        key=lambda c: (
            -round(len(set(c.marks or ())) / 24),
            not c.days,
            all(mark.numbered for mark in c.marks or ()),
        ),
    )
    if not timed or not (marks := timed[0].marks):
        cause = "has no column of times or periods; add one headed period, or 时刻"
        raise InputError(Problem(cause, frame.sheet.file, frame.row))
    chosen = timed[0]
    check_agreement(frame, chosen, [column for column in columns if column is not chosen])
    dated = [column for column in (chosen, *columns) if column.days]
    if dated and dated[0] is not chosen:
        check_agreement(frame, dated[0], [c for c in dated[1:] if not c.marks])
    undated: list[date | None] = [None] * len(marks)
    days = filled_down((dated[0].days if dated else None) or undated)
    if chosen.counts_hours:
        days, marks = into_days(frame, chosen.heading, marks, days)
    periods, ticks = _ticks(frame, chosen.heading, marks)
    if periods < 24 and marks[0].numbered and speak_of_hours([chosen.heading.text]):
        cause = f"its hours stop short of 24, so they are read as a day's {periods} periods"
        warn(Problem(cause, frame.sheet.file, frame.row, chosen.heading.title))
    ends = time_key(chosen.heading) in END_HEADERS
    headings = [column.heading for column in (chosen, *dated[:1])]
    return _Times(periods, days, ticks, ends, headings, chosen.zones)


def _ticks(frame: Frame, heading: Heading, marks: list[Mark]) -> tuple[int, list[int]]:
    periods, ticks = ticks_of(marks)
    cause = f"is not one of a day's {periods} periods; correct or remove the row"
    problems = [
        Problem(cause, frame.sheet.file, number, heading.title)
        for (number, _), mark in zip(frame.lines, marks, strict=True)
        if mark not in ticks
    ]
    if problems:
        raise InputError(problems)
    return periods, [ticks[mark] for mark in marks]


def _closed(times: _Times, positions: list[int]) -> list[tuple[int, int]]:
    by_day = defaultdict(list)
    for position in positions:
        by_day[times.days[position]].append(position)
    return [
        pair
        for day in by_day.values()
        for pair in zip(day, close_day([times.ticks[i] for i in day], times.periods), strict=True)
    ]


def _value_columns(frame: Frame, spare: list[Heading]) -> list[Heading]:
    numeric = [h for h in spare if holds_numbers(frame.cells(h))]
    named = [heading for heading in numeric if not is_remark(heading)]
    # A column headed `bus` may hold numbers, and is a name as long as another has the values.
    found = [h for h in named if key_of(h.text) not in LABEL_HEADERS] or named
    found = found or [heading for heading in numeric if not heading.text]
    if not found:
        raise InputError(Problem("has no column of numbers", frame.sheet.file, frame.row))
    return found


def _column_names(frame: Frame, series: list[Heading]) -> dict[Heading, tuple[str, ...]]:
    """Where headers repeat, as 预测 and 实际 do, the row above tells them apart."""
    counts = Counter(split_label(heading.text)[0] for heading in frame.headings)
    grouped = any(counts[split_label(heading.text)[0]] > 1 for heading in series)
    return {h: (split_brackets(h.group)[0], h.text) if grouped else (h.text,) for h in series}


def _column_days(frame: Frame, series: list[Heading]) -> dict[Heading, date]:
    dates = Dates(heading.text for heading in series)
    # Five digits may as well number a bus, unless the columns count up day by day.
    serials = [int(h.text) for h in series if h.text.isdecimal() and is_serial(h.text)]
    counting = len(serials) > 1 and serials == list(range(serials[0], serials[0] + len(series)))
    found = {}
    for heading in series:
        if counting or looks_like_date(heading.text):
            try:
                found[heading] = dates.read(split_suffix(split_brackets(heading.text)[0])[0])[0]
            except ValueError as error:
                problem = Problem(str(error), frame.sheet.file, frame.row, heading.title)
                raise InputError(problem) from None
    return found
