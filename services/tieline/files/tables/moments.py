"""A table's days and times of day: whole stamps, and time zones."""

import re
from collections.abc import Sequence
from datetime import date

from tieline.files.cells.times import (
    DAY_MINUTES,
    Dates,
    in_market_time,
    is_serial,
    looks_like_date,
    parse_mark,
)
from tieline.files.cells.words import DASHES, FAULT, Cell, fold, shown
from tieline.files.cells.zones import MARKET_ZONE_MINUTES, zone_name
from tieline.files.readings import warn
from tieline.files.tables.columns import Column
from tieline.files.tables.headings import Frame
from tieline.files.tables.matching import HeaderMatch
from tieline.files.units.notes import noted_day, stated_zone
from tieline_shared.errors import InputError, Problem

_BLANK = ("", *DASHES)


def moment_cells(
    frame: Frame, matches: list[HeaderMatch], columns: Sequence[Column]
) -> dict[str, list[Cell]]:
    """The cells of each day column and its `hour_column`, with whole stamps cut in two.

    Raises InputError for times in another zone that are not whole stamps.
    """
    by_name = {match.column.name: match for match in matches}
    found: dict[str, list[Cell]] = {}
    for column in columns:
        pair = [by_name.get(name) for name in (column.name, column.hour_column or "")]
        if column.hour_column and any(pair):
            days, hours = (frame.cells(m.heading) if m else [""] * len(frame.lines) for m in pair)
            cutter = _Cutter(Dates([*days, *hours]), _zone(frame, [m for m in pair if m]))
            cut = list(map(cutter.cut, days, hours))
            found[column.name] = [day for day, _ in cut]
            found[column.hour_column] = [hour for _, hour in cut]
    for match in matches:
        column = match.column
        timed = column.kind == "date" or column.is_time_of_day or column.name == "period"
        if timed and column.name not in found and (zone := _zone(frame, [match])) is not None:
            cause = f"is in {zone_name(zone)}; give it in China Standard Time"
            raise InputError(Problem(cause, frame.sheet.file, frame.row, match.heading.title))
    if "day" not in by_name and any(column.name == "day" for column in columns):
        _warn_of_noted_day(frame)
    return found


def _zone(frame: Frame, matches: list[HeaderMatch]) -> int | None:
    """None for market time."""
    try:
        zone = stated_zone(frame, [match.heading for match in matches])
    except ValueError as error:
        problem = Problem(str(error), frame.sheet.file, frame.row, matches[0].heading.title)
        raise InputError(problem) from None
    return None if zone == MARKET_ZONE_MINUTES else zone


def _warn_of_noted_day(frame: Frame) -> None:
    try:
        named = noted_day(frame)
    except ValueError:
        named = None
    if named:
        cause = f"{named} is named beside the table, but with no day column its rows hold every day"
        warn(Problem(cause, frame.sheet.file))


class _Cutter:
    def __init__(self, dates: Dates, zone: int | None) -> None:
        self._dates, self._zone = dates, zone

    def cut(self, day: Cell, hour: Cell) -> tuple[Cell, Cell]:
        """A day and an hour, of which the one at fault holds the cause instead."""
        in_hour = looks_like_date(hour) or is_serial(hour)
        stamp, other = (hour, day) if in_hour else (day, hour)
        if stamp in _BLANK and (other in _BLANK or self._zone is None):
            return day, hour
        try:
            return self._from_hour(stamp, other) if in_hour else self._from_day(stamp, other)
        except ValueError as error:
            return ("", f"{FAULT}{error}") if in_hour else (f"{FAULT}{error}", "")

    def _from_hour(self, stamp: Cell, other: Cell) -> tuple[Cell, Cell]:
        day, minutes = self._read(stamp)
        if other not in _BLANK and self._dates.read(other)[0] != day:
            raise ValueError(f"{shown(stamp)} is not on the row's day, {shown(other)}")
        return str(day), "" if minutes is None else minutes / 60

    def _from_day(self, stamp: Cell, other: Cell) -> tuple[Cell, Cell]:
        day, minutes = self._read(stamp)
        if other in _BLANK:
            return str(day), "" if minutes is None else minutes / 60
        # Programs write a plain date as its midnight, so beside an hour that time means nothing.
        mark = parse_mark(other)
        if (minutes or self._zone) and not (mark and minutes == mark.value * 60**mark.numbered):
            raise ValueError(f"{shown(stamp)} disagrees with the row's hour, {shown(other)}")
        return str(day), other

    def _read(self, stamp: Cell) -> tuple[date, int | None]:
        self._dates.zones.clear()
        day, minutes = self._dates.read(stamp)
        if minutes == DAY_MINUTES and re.search(r"23:59(?::00)?$", fold(stamp)):
            minutes -= 1  # In a curve it stands for 24:00. Here it can be taken as written.
        if self._zone is None or self._dates.zones - {None}:
            return day, minutes
        if minutes is None:
            zone = zone_name(self._zone)
            raise ValueError(f"is in {zone}, so it needs its time too, as in 2026-01-31 08:00")
        return in_market_time(day, minutes, self._zone)
