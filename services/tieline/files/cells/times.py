"""Dates, times of day and period numbers, as people and exports spell them."""

import re
from collections.abc import Iterable
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

from tieline.files.cells.words import Cell, fold, refuse_faulty, shown
from tieline.files.cells.zones import MARKET_ZONE_MINUTES, split_zone

DAY_MINUTES = 1440
MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905

_EXCEL_EPOCH = date(1899, 12, 30)
_YEARS = range(1970, 2100)
_SERIALS = (25_569, 73_051)  # The same years.
_MONTH = rf"({'|'.join(MONTHS)})[a-z]*\.?"
_WEEKDAY = re.compile(
    r"\(?(?:星期|周)[一二三四五六日天]\)?|\b(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,?"
)
_YEAR_FIRST = re.compile(r"(\d{4}) ?[-/.年] ?(\d\d?) ?[-/.月] ?(\d\d?)[日号]?(.*)")
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:\.0+$)?(.*)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4})(.*)")
_DAY_MONTH = re.compile(rf"(?P<d>\d\d?)[ -]{_MONTH}[ ,-]+(?P<y>\d{{4}}|\d\d(?![\d:]))(?P<rest>.*)")
_MONTH_DAY = re.compile(rf"{_MONTH} (?P<d>\d\d?),? (?P<y>\d{{4}})(?P<rest>.*)")
_SERIAL = re.compile(r"(\d\d)[,. ]?(\d{3})(?:[.,](\d+))?")
_CLOCK = re.compile(
    r"(?P<half>上午|下午)? ?(?P<h>\d\d?)[:时点] ?(?P<m>\d\d?)分?(?::(?P<s>\d\d(?:\.\d+)?))?"
    r" ?(?P<m12>am|pm)?"
)
_HHMM = re.compile(r"[a-z]?_?(?P<h>\d\d)_?(?P<m>\d\d)(?:00)?")
_DATE_IN_TEXT = re.compile(
    r"(?<!\d)(?:(?:19|20)\d\d ?[-/._年] ?\d\d? ?[-/._月] ?\d\d?[日号]?|20\d\d[01]\d[0-3]\d"
    rf"|\d\d?([-/.])\d\d?\1(?:19|20)\d\d|\d\d?[ -]{_MONTH}[ ,-]+\d{{4}}|{_MONTH} \d\d?,? \d{{4}})"
    r"(?!\d)",
    re.IGNORECASE,
)
_YEAR_MONTH = re.compile(
    r"((?:19|20)\d\d) ?[-/.年]? ?(\d\d?)(?:月份?)?(?:[-/.]?0?1日?(?: 00:00(?::00)?)?)?"
)
_RANGE = re.compile(r"[(\[]?(.+?) ?(?:-+|[~–—至到,]|to) ?(?:次日)?(.+?)[)\]]?")
_ORDINAL = re.compile(
    r"(?:第|时段|时刻|时点|点|[pthv]|he|period|hour|point|interval)?[ _]?(\d{1,3})(?:[.,]0+)?"
    r" ?(?:个?时段|点|小?时|段|h)?"
)


class Mark(NamedTuple):
    """A place in a day: minutes from midnight, or else a period's number."""

    value: int
    numbered: bool = False


class Dates:
    """Reads the dates of one column. 01/02/2026 is read only if another date shows the order.

    zones: those of the times read so far; None for a time with no zone of its own.
    """

    def __init__(self, cells: Iterable[Cell]) -> None:
        texts = (fold(cell) for cell in set(cells) if isinstance(cell, str) and cell[4:5] != "-")
        found = [match for match in map(_YEAR_LAST.match, texts) if match]
        day_first = any(int(match[1]) > 12 or match[2] == "." for match in found)
        month_first = any(int(match[3]) > 12 for match in found)
        self._day_first = None if day_first == month_first else day_first
        self.zones: set[int | None] = set()

    def read(self, cell: Cell) -> tuple[date, int | None]:
        """The day, and the minutes from its midnight if it has a time. Raises ValueError.

        A time with a zone of its own is converted to market time.
        """
        refuse_faulty(cell)
        text = _WEEKDAY.sub("", fold(cell)).strip()
        if serial := _serial(text):
            return serial
        year, month, day, rest = self._fields(text, cell)
        if year not in _YEARS:
            raise _not_a_date(cell)
        try:
            time_text, zone = split_zone(rest.lstrip(" t,_"))
            found = _with_time(date(year, month, day), time_text, zone)
        except (ValueError, OverflowError):
            raise _not_a_date(cell) from None
        if time_text:
            self.zones.add(zone)
        return found

    def _fields(self, text: str, cell: Cell) -> tuple[int, int, int, str]:
        if match := _YEAR_FIRST.match(text) or _COMPACT.match(text):
            return int(match[1]), int(match[2]), int(match[3]), match[4]
        if match := _DAY_MONTH.match(text) or _MONTH_DAY.match(text):
            month = next(MONTHS.index(name) for name in match.groups() if name in MONTHS) + 1
            year = int(match["y"])
            return year + 2000 * (year < 100), month, int(match["d"]), match["rest"]
        if not (match := _YEAR_LAST.match(text)):
            raise _not_a_date(cell)
        first, second = int(match[1]), int(match[3])
        if self._day_first is None and first != second:
            raise ValueError(
                f"{shown(cell)} could be day first or month first; write dates like 2026-01-31"
            )
        day, month = (first, second) if self._day_first else (second, first)
        return int(match[4]), month, day, match[5]


def looks_like_date(cell: Cell) -> bool:
    """Whether it is spelt as a date. A bare serial is not, since it could be any number."""
    if not isinstance(cell, str):
        return False
    text = _WEEKDAY.sub("", fold(cell)).strip()
    forms = (_YEAR_FIRST, _YEAR_LAST, _DAY_MONTH, _MONTH_DAY)
    return any(form.match(text) for form in forms) or bool(
        re.fullmatch(r"20\d\d[01]\d[0-3]\d", text)
    )


def in_market_time(day: date, minutes: int, zone: int) -> tuple[date, int]:
    days, minutes = divmod(minutes - zone + MARKET_ZONE_MINUTES, DAY_MINUTES)
    return day + timedelta(days), minutes


def dates_in(text: str) -> list[str]:
    """The dates that a title or a sheet's name spells, each as it is written."""
    return [match[0] for match in _DATE_IN_TEXT.finditer(text)]


def year_and_month(cell: Cell) -> tuple[int, int] | None:
    """2026年1月, 2026-01, 202601, or the month's first day, which is how Excel keeps those."""
    match = _YEAR_MONTH.fullmatch(fold(cell))
    return (int(match[1]), int(match[2])) if match else None


def is_serial(cell: Cell) -> bool:
    return _serial(fold(cell)) is not None


def parse_mark(cell: Cell) -> Mark | None:
    """A time (00:15, 0015, 0.0104), a range (00:00-00:15) or a period (1, 第1时段, P1)."""
    text = fold(cell)
    if match := _ORDINAL.fullmatch(text):
        return Mark(int(match[1]), numbered=True)
    minutes = _minutes(text)
    if minutes is None and re.fullmatch(r"0[.,]\d+", text):
        exact = float(text.replace(",", ".")) * DAY_MINUTES
        minutes = round(exact) if abs(exact - 5 * round(exact / 5)) < 0.1 else None
    return None if minutes is None else Mark(minutes)


def clock_text(minutes: int) -> str:
    return f"{minutes // 60:02}:{minutes % 60:02}"


def _not_a_date(cell: Cell) -> ValueError:
    return ValueError(f"{shown(cell)} is not a date; write it like 2026-01-31")


def _serial(text: str) -> tuple[date, int | None] | None:
    match = _SERIAL.fullmatch(text)
    if not match or not _SERIALS[0] <= (days := int(match[1] + match[2])) < _SERIALS[1]:
        return None
    minutes = round(float(f"0.{match[3] or 0}") * DAY_MINUTES)
    return _EXCEL_EPOCH + timedelta(days), minutes or None


def _with_time(day: date, text: str, zone: int | None) -> tuple[date, int | None]:
    if not text and zone in (None, MARKET_ZONE_MINUTES):
        return day, None
    minutes = _minutes(text)
    if minutes is None and (hour := re.fullmatch(r"(\d\d?)[时点h]?", text)):
        minutes = int(hour[1]) * 60
    if minutes is None or minutes > DAY_MINUTES:
        raise ValueError(text)
    return (day, minutes) if zone is None else in_market_time(day, minutes, zone)


@lru_cache(maxsize=1024)
def _minutes(text: str) -> int | None:
    """A range gives its end, which leaves no doubt about the period that it marks."""
    if (minutes := _clock(text)) is not None:
        return minutes
    if not (match := _RANGE.fullmatch(text)):
        return None
    start, end = (
        int(hour[1]) * 60 if (hour := re.fullmatch(r"(\d\d?)[时点h]?", side)) else _clock(side)
        for side in match.groups()
    )
    if start is None or end is None:
        return None
    end = (end + (end % 5 == 4)) or DAY_MINUTES  # 00:00-00:14, and 23:45-00:00
    return end if start < end <= DAY_MINUTES else None


def _clock(text: str) -> int | None:
    if not (match := _CLOCK.fullmatch(text) or _HHMM.fullmatch(text)):
        return None
    found = match.groupdict()
    hour, minute = int(found["h"]), int(found["m"])
    if half := found.get("half") or found.get("m12"):
        hour = hour % 12 + 12 * (half in ("下午", "pm"))
    minutes = hour * 60 + minute + round(float(found.get("s") or 0) / 60)
    if minute > 59 or minutes > DAY_MINUTES:
        return None
    # Exports that cannot write 24:00 write 23:59.
    return DAY_MINUTES if minutes == DAY_MINUTES - 1 else minutes
