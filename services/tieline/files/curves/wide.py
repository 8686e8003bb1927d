"""Wide files: a day a row, a period a column."""

from datetime import date
from itertools import chain

from tieline.files.cells.numbers import Numbers
from tieline.files.cells.times import Mark, parse_mark
from tieline.files.cells.words import Cell, fold
from tieline.files.cells.zones import ZONE, without_zone
from tieline.files.curves.agreement import check_agreement
from tieline.files.curves.dating import give_day, give_zone
from tieline.files.curves.hours import refuse_unless_periods, run_past_24, speak_of_hours
from tieline.files.curves.labels import describe, label_columns
from tieline.files.curves.points import Point, Track, close_day, ticks_of
from tieline.files.curves.series_units import give_units
from tieline.files.curves.stamps import time_columns
from tieline.files.tables.headings import Frame, Heading
from tieline.files.units.grammar import MeasureUnit
from tieline.files.units.header_units import split_brackets
from tieline.files.units.unit_text import INTERVALS
from tieline_shared.errors import InputError, Problem


def marked(headings: list[Heading]) -> dict[Heading, Mark]:
    """The headers that are times or period numbers."""
    marks = ((heading, parse_mark(_time_text(heading))) for heading in headings)
    return {heading: mark for heading, mark in marks if mark}


def wide_tracks(frame: Frame) -> list[Track]:
    marks = marked(frame.headings)
    periods, ticks = _ticks(frame, marks)
    others = [heading for heading in frame.headings if heading not in marks]
    days, spare = _days(frame, others)
    _check_hours(frame, marks, others, days)
    labels = label_columns(frame, spare, days, nameless=True)
    numbers = Numbers(chain.from_iterable(map(frame.cells, marks)), frame.sheet.separator)
    first, sheet = next(iter(marks)), frame.sheet
    in_header = {unit} if (unit := _unit(first)) else set()
    places = [
        (tick, heading.index, heading.title) for heading, tick in zip(marks, ticks, strict=True)
    ]
    tracks: dict[tuple[Cell, ...], Track] = {}
    for (row, cells), day in zip(frame.lines, days, strict=True):
        words = tuple(cells[heading.index] for heading in labels)
        if words not in tracks:
            name, units = describe(words, first)
            tracks[words] = Track(
                sheet.file, sheet.name, first, name, units | in_header, periods, numbers
            )
        tracks[words].points += [
            Point(day, tick, cells[i], row, title) for tick, i, title in places
        ]
    found = list(tracks.values())
    give_units(frame, found, list(marks), [heading for heading in spare if heading not in labels])
    give_zone(frame, found, [*marks, *(heading for heading in others if heading not in spare)])
    give_day(frame, found)
    return found


def _time_text(heading: Heading) -> str:
    text = heading.text
    return split_brackets(without_zone(text) if ZONE.search(fold(text)) else text)[0]


def _unit(heading: Heading) -> MeasureUnit | None:
    unit = split_brackets(heading.text)[1]
    return unit if unit and unit.symbol not in INTERVALS else None


def _check_hours(
    frame: Frame, marks: dict[Heading, Mark], others: list[Heading], days: list[date | None]
) -> None:
    last = list(marks)[-1]
    lettered = len(marks) == 96 and last.text[0] in "Hh"  # H1 to H96 are quarter hours.
    corners = [heading.text for heading in others[:1] if heading.index == 0]
    texts = [last.text, *corners, last.group if fold(last.group) in ("hour", "小时") else ""]
    if run_past_24(marks.values()) and not lettered and speak_of_hours(texts):
        refuse_unless_periods(frame, last, list(marks.values()), days)


def _ticks(frame: Frame, marks: dict[Heading, Mark]) -> tuple[int, list[int]]:
    periods, ticks = ticks_of(marks.values())
    cause = f"is not one of a day's {periods} periods; correct or remove it"
    problems = [
        Problem(cause, frame.sheet.file, frame.row, heading.title)
        for heading, mark in marks.items()
        if mark not in ticks
    ]
    if len({(_unit(heading), heading.unit) for heading in marks}) > 1:
        cause = "the periods' headers give different units; give one, in the series' name"
        problems.append(Problem(cause, frame.sheet.file, frame.row))
    if problems:
        raise InputError(problems)
    return periods, close_day([ticks[mark] for mark in marks.values()], periods)


def _days(frame: Frame, headings: list[Heading]) -> tuple[list[date | None], list[Heading]]:
    """A row with a blank day, or with no such column, is a typical day."""
    columns, spare = time_columns(frame, headings)
    dated = [column for column in columns if column.days]
    dated = [column for column in dated if not column.marks] or dated[:1]
    if not dated or not dated[0].days:
        return [None] * len(frame.lines), spare
    check_agreement(frame, dated[0], dated[1:])
    return dated[0].days, spare
