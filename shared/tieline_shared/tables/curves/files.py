"""Reading a curve file, and picking a series from it."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

from tieline_shared.errors import InputError, Problem
from tieline_shared.tables.columns import Dimension
from tieline_shared.tables.curves.bare import bare_tracks
from tieline_shared.tables.curves.days import whole_days
from tieline_shared.tables.curves.layouts import headed_tracks
from tieline_shared.tables.curves.points import NO_VALUE, Curve, Track
from tieline_shared.tables.sheets import Sheet, read_sheets
from tieline_shared.tables.units import DIMENSIONS, split_brackets
from tieline_shared.tables.words import fold

_JOINT = " / "
_UNNAMED = "value"
_LISTED = 40


@dataclass(frozen=True)
class CurveFile:
    """A file's series. A flaw in one is raised only when that one is asked for."""

    file: str
    _days: dict[str, list[Curve]]
    _flaws: dict[str, list[Problem]]

    @property
    def series(self) -> list[str]:
        return list(self._days)

    @property
    def curves(self) -> tuple[Curve, ...]:
        """Every curve, by series in the file's order and then by day. Raises InputError."""
        if problems := [problem for flaws in self._flaws.values() for problem in flaws]:
            raise InputError(dict.fromkeys(problems))
        return tuple(curve for days in self._days.values() for curve in days)

    def pick(self, series: str | None = None, dimension: Dimension | None = None) -> list[Curve]:
        """The days of one series, in order. None picks the only one. Raises InputError.

        Any parts of a name will do, as long as they fit one series: `光伏` for `出力 / 光伏`.
        With `dimension`, a series whose stated unit measures something else is refused, except
        that shares always pass and energy in each period is turned into power.
        """
        name = self._find(series)
        if self._flaws[name]:
            raise InputError(self._flaws[name])
        return [self._measured(curve, dimension) for curve in self._days[name]]

    def _find(self, series: str | None) -> str:
        if series in self._days:
            return series
        wanted = _parts(series or "")
        found = [name for name in self._days if _parts(name) == wanted]
        found = found or [name for name in self._days if wanted <= _parts(name)]
        if len(found) == 1:
            return found[0]
        if series is None:
            cause = f"has {len(found)} series"
        else:
            cause = f"has {len(found) or 'no'} series called {series!r}"
        options = found or sorted(self._days, key=lambda name: fold(series or "") not in fold(name))
        listed = ", ".join(map(repr, options[:_LISTED]))
        if len(options) > _LISTED:
            listed += ", ..."
        raise InputError(Problem(f"{cause}; pick one of {listed}", self.file))

    def _measured(self, curve: Curve, dimension: Dimension | None) -> Curve:
        if dimension is None or curve.unit in (None, "share", DIMENSIONS[dimension].symbol):
            return curve
        if (curve.unit, dimension) == ("MWh", "power"):
            per_hour = len(curve.values) / 24
            return replace(curve, unit="MW", values=tuple(per_hour * v for v in curve.values))
        cause = f"{curve.series} is in {curve.unit}, where a series of {dimension} is needed"
        raise InputError(Problem(cause, self.file, curve.row, curve.column))


def read_curves(path: Path | str, *, sheet: str | None = None) -> CurveFile:
    """Read a wide or long curve file, or one bare number a line. Raises InputError.

    Wide: `series,day,1,2,…` (or times of day). Long: `day,period,<series>,<series>,…`, or
    `series,day,period,value`. The series and day columns may be absent.
    """
    days: dict[str, dict[date | None, Curve]] = defaultdict(dict)
    flaws: dict[str, list[Problem]] = defaultdict(list)
    for name, track in _named(_tracks(read_sheets(path, sheet), str(path))):
        curves, problems = whole_days(track, name)
        flaws[name] += problems
        known = days[name]
        for curve in curves:
            first = known.setdefault(curve.day, curve)
            if first.values != curve.values:
                cause = (
                    f"{name} is also given, with other values, from row {first.row}, "
                    f"column {first.column}; keep one, or name them apart"
                )
                flaws[name].append(Problem(cause, track.file, curve.row, curve.column))
        if None in known and len(known) > 1:
            cause = f"{name} has no day here, but has one elsewhere; fill it in"
            flaws[name].append(Problem(cause, track.file, known.pop(None).row))
    ordered = {
        name: sorted(found.values(), key=lambda curve: curve.day or date.min)
        for name, found in days.items()
    }
    return CurveFile(str(path), ordered, dict(flaws))


def resample(values: Sequence[float], periods: int) -> tuple[float, ...]:
    """The mean of a day's step curve over each of `periods` equal periods, so energy is kept."""
    count = len(values)
    if periods % count == 0:
        return tuple(value for value in values for _ in range(periods // count))

    def mean(period: int) -> float:
        # In units of 1 / (count × periods) of a day, in which both sets of edges are whole.
        start, end = period * count, (period + 1) * count
        steps = range(start // periods, -(-end // periods))
        overlaps = (min(end, (i + 1) * periods) - max(start, i * periods) for i in steps)
        return sum(
            values[i] * (overlap / count) for i, overlap in zip(steps, overlaps, strict=True)
        )

    return tuple(map(mean, range(periods)))


def _tracks(sheets: list[Sheet], file: str) -> list[Track]:
    """Sheets that repeat a series and day are told apart by their names. Others are joined."""
    for layout in (headed_tracks, bare_tracks):
        found = [(sheet, track) for sheet in sheets for track in layout(sheet) or ()]
        if found:
            break
    else:
        cause = (
            "has no curves: it needs a header of times (00:15, 00:30, ...), a column of times "
            "or periods beside columns of numbers, or one number a line"
        )
        raise InputError(Problem(cause, file, sheets[0].lines[0][0]))
    found = [(s, t) for s, t in found if any(point.cell not in NO_VALUE for point in t.points)]
    if not found:
        raise InputError(Problem("has no values under its header", file))
    if len({sheet.name for sheet, _ in found}) > 1:
        held = {(s.name, t.labels, p.day) for s, t in found for p in t.points if p.tick}
        if len({key[1:] for key in held}) < len(held):
            return [replace(t, labels=(sheet.name, *t.labels)) for sheet, t in found]
    return [track for _, track in found]


def _named(tracks: list[Track]) -> list[tuple[str, Track]]:
    """A unit stays in a name only where nothing else tells two series apart."""
    kinds = Counter(labels for labels, _ in {(t.labels, t.unit and t.unit.symbol) for t in tracks})
    return [
        (
            (_JOINT.join(track.labels) or _UNNAMED)
            + (f" ({track.unit.symbol})" if track.unit and kinds[track.labels] > 1 else ""),
            track,
        )
        for track in tracks
    ]


def _parts(name: str) -> set[str]:
    return {fold(re.sub("[-_]", " ", split_brackets(p)[0])) for p in name.split(_JOINT) if p}
