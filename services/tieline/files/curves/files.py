"""Reading a curve file, and picking a series from it."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

from tieline.files.cells.numbers import looks_like_number
from tieline.files.cells.words import NO_VALUE, fold, key_of
from tieline.files.curves.bare import bare_tracks
from tieline.files.curves.layouts import headed_tracks
from tieline.files.curves.points import Curve, Track
from tieline.files.curves.series import JOINT, days_of, named_series, without_dates
from tieline.files.readings import warn_of_unused
from tieline.files.sheets import Sheet, read_sheets
from tieline.files.tables.columns import Dimension
from tieline.files.units.grammar import DIMENSIONS
from tieline.files.units.header_units import split_brackets
from tieline_shared.errors import InputError, Problem

_LISTED = 40


@dataclass(frozen=True)
class UnreadSheet:
    sheet: Sheet
    problems: list[Problem]

    def may_hold(self, labels: Sequence[str]) -> bool:
        """Whether it has numbers, and every part of this series' name."""
        cells = {cell for _, row in self.sheet.lines for cell in row}
        text = " ".join(key_of(cell) for cell in cells if isinstance(cell, str))
        has_values = len(self.sheet.lines) > 1 and any(map(looks_like_number, cells))
        return has_values and all(key_of(label) in text for label in labels)


class CurveFile:
    """A file's series. A fault in a sheet, a series or a day is raised only if that is used."""

    def __init__(self, file: str, tracks: list[Track], unread: Sequence[UnreadSheet] = ()) -> None:
        self.file, self._tracks, self._unread = file, tracks, unread
        self._series = named_series(tracks)
        self._warned: set[Problem] = set()

    @property
    def series(self) -> list[str]:
        return list(self._series)

    @property
    def curves(self) -> tuple[Curve, ...]:
        """Every curve, by series in the file's order and then by day. Raises InputError."""
        curves, problems = [], []
        for name in self._series:
            try:
                curves += self.pick(name)
            except InputError as error:
                problems += error.problems
        if problems:
            raise InputError(dict.fromkeys(problems))
        return tuple(curves)

    def pick(
        self,
        series: str | None = None,
        dimension: Dimension | None = None,
        days: Collection[date] | None = None,
    ) -> list[Curve]:
        """The days of one series, in order. None picks the only one. Raises InputError.

        Any parts of a name will do, as long as they fit one series: `光伏` for `出力 / 光伏`.
        With `dimension`, a series whose stated unit measures something else is refused, except
        that shares always pass and energy in each period is turned into power.
        With `days`, if the series has them all, its faulty days are left out with a warning.
        """
        if series and not self._matching(series) and (narrower := self._by_sheet(series)):
            return narrower[0].pick(narrower[1], dimension, days)
        name = self._find(series)
        curves, flaws = days_of(name, self._series[name])
        spoilt = {day for flaw in flaws for day in flaw.days or ()}
        curves = [curve for curve in curves if curve.day not in spoilt]
        covered = days is not None and {curve.day for curve in curves} >= set(days)
        labels = self._series[name][0].labels
        needed = [u for u in self._unread if not covered and u.may_hold(labels)]
        errors = [flaw for flaw in flaws if flaw.days is None or not covered]
        if errors or needed:
            # A fault on a day that is asked for says more than those on all the other days.
            own = [flaw for flaw in errors if flaw.days is None or flaw.days & set(days or ())]
            problems = [flaw.problem for flaw in (own if days else errors) or errors]
            raise InputError(problems + [problem for u in needed for problem in u.problems])
        self._warn([flaw.problem for flaw in flaws], "that day")
        self._warn([unread.problems[0] for unread in self._unread], "that sheet")
        return [self._measured(curve, dimension) for curve in curves]

    def sound_days(
        self, name: str, dimension: Dimension
    ) -> tuple[list[Curve], dict[date, Problem]]:
        """The whole days of the series with just this name, and the fault of each other day.

        Raises InputError for a fault that spoils every day.
        """
        curves, flaws = days_of(name, self._series[name])
        labels = self._series[name][0].labels
        fatal = [flaw.problem for flaw in flaws if flaw.days is None]
        fatal += [p for unread in self._unread if unread.may_hold(labels) for p in unread.problems]
        if fatal:
            raise InputError(fatal)
        faults = {day: flaw.problem for flaw in reversed(flaws) for day in flaw.days or ()}
        return [self._measured(c, dimension) for c in curves if c.day not in faults], faults

    def _warn(self, problems: list[Problem], what: str) -> None:
        warn_of_unused([problem for problem in problems if problem not in self._warned], what)
        self._warned.update(problems)

    def _matching(self, series: str | None) -> list[str]:
        if series in self._series:
            return [series]
        wanted = _parts(series or "")
        found = [name for name in self._series if _parts(name) == wanted]
        return found or [name for name in self._series if wanted <= _parts(name)]

    def _by_sheet(self, series: str) -> "tuple[CurveFile, str | None] | None":
        """A name may start with its sheet's, also where the series has no need of that."""
        first, _, rest = series.partition(JOINT)
        tracks = [
            t for t in self._tracks if fold(first) in (fold(t.sheet), fold(without_dates(t.sheet)))
        ]
        return (CurveFile(self.file, tracks), rest or None) if first and tracks else None

    def _find(self, series: str | None) -> str:
        found = self._matching(series)
        if len(found) == 1:
            return found[0]
        if series is None:
            cause = f"has {len(found)} series"
        else:
            cause = f"has {len(found) or 'no'} series called {series!r}"
        options = found or sorted(self._series, key=lambda n: fold(series or "") not in fold(n))
        listed = ", ".join(map(repr, options[:_LISTED]))
        if len(options) > _LISTED:
            listed += ", ..."
        unread = [] if found else [unread.problems[0] for unread in self._unread]
        raise InputError([Problem(f"{cause}; pick one of {listed}", self.file), *unread])

    def _measured(self, curve: Curve, dimension: Dimension | None) -> Curve:
        if dimension is None or curve.unit in (None, "share", DIMENSIONS[dimension].symbol):
            return curve
        if (curve.unit, dimension) == ("MWh", "power"):
            per_hour = len(curve.values) / 24
            values = tuple(per_hour * value for value in curve.values)
            return replace(curve, unit="MW", values=values, factor=per_hour * curve.factor)
        cause = f"{curve.series} is in {curve.unit}, where a series of {dimension} is needed"
        raise InputError(Problem(cause, self.file, curve.row, curve.column))


def read_curves(path: Path | str, *, sheet: str | None = None, by_day: bool = False) -> CurveFile:
    """Read a wide or long curve file, or one bare number a line. Raises InputError.

    Wide: `series,day,1,2,…` (or times of day). Long: `day,period,<series>,<series>,…`, or
    `series,day,period,value`. The series and day columns may be absent.

    by_day: a row whose date or time is at fault spoils only its day, and not its whole sheet.
    """
    sheets = read_sheets(path, sheet)
    tracks: list[Track] = []
    unread = []
    for layout in (lambda each: headed_tracks(each, by_day), bare_tracks):
        for each in sheets:
            try:
                tracks += layout(each) or ()
            except InputError as error:
                unread.append(UnreadSheet(each, error.problems))
        if tracks or unread:
            break
    filled = [t for t in tracks if any(point.cell not in NO_VALUE for point in t.points)]
    if filled:
        return CurveFile(str(path), filled, unread)
    if unread:
        raise InputError(problem for each in unread for problem in each.problems)
    if tracks:
        raise InputError(Problem("has no values under its header", str(path)))
    cause = (
        "has no curves: it needs a header of times (00:15, 00:30, ...), a column of times "
        "or periods beside columns of numbers, or one number a line"
    )
    raise InputError(Problem(cause, str(path), sheets[0].lines[0][0]))


def _parts(name: str) -> set[str]:
    return {fold(re.sub("[-_]", " ", split_brackets(p)[0])) for p in name.split(JOINT) if p}
