"""A series' points as whole days of market time."""

from dataclasses import replace
from datetime import date, timedelta

from tieline.files.cells.times import DAY_MINUTES, clock_text
from tieline.files.cells.words import NO_VALUE
from tieline.files.cells.zones import zone_name
from tieline.files.curves.midnights import marks_ends, without_second_midnight
from tieline.files.curves.points import Curve, Flaw, Point, Track
from tieline.files.readings import warn
from tieline_shared.errors import Problem

# A day, and a period counted from 0.
_Place = tuple[date | None, int]
# By period: the value, and where it stands.
_Day = dict[int, tuple[float | None, Point]]


def whole_days(track: Track, series: str) -> tuple[list[Curve], list[Flaw]]:
    """The days that have a value for every period, and what is wrong with the others."""
    points, flaws = without_second_midnight(track)
    if not points:
        return [], flaws
    ends = marks_ends(track, points)
    reader = _Values(track)
    days: dict[date | None, _Day] = {}
    blanks: dict[_Place, Point] = {}
    for (day, period), point in _placed(track, series, points, bool(ends)):
        if point.cell in NO_VALUE:
            blanks.setdefault((day, period), point)
            continue
        try:
            value = reader.read(point)
        except ValueError as error:
            value = None
            flaws.append(Flaw.on(day, track.problem(point, str(error))))
        first, place = days.setdefault(day, {}).setdefault(period, (value, point))
        if first != value and None not in (first, value):
            cause = (
                f"{series}{_on(day)} has {value:.12g} for {_span(track, period)}, but row "
                f"{place.row}, column {place.column} has {first:.12g}; keep one"
            )
            flaws.append(Flaw.on(day, track.problem(point, cause)))
    curves = []
    for day, found in days.items():
        values = [value for _, (value, _) in sorted(found.items()) if value is not None]
        if len(found) < track.periods:
            # Until the gap is filled, every other day could be out by a period.
            flaws.append(
                Flaw.on(None if ends is None else day, _gap(track, series, day, found, blanks))
            )
        elif len(values) == track.periods:
            curves.append(reader.curve(series, day, values, found[0][1]))
    return curves, flaws


def _placed(
    track: Track, series: str, points: list[Point], ends: bool
) -> list[tuple[_Place, Point]]:
    shift = (0 if track.converted else track.ahead) - ends
    places = []
    for point in points:
        later, period = divmod(point.tick + shift, track.periods)
        places.append((point.day + timedelta(later) if later and point.day else point.day, period))
    placed = list(zip(places, points, strict=True))
    days = sorted({day for day, _ in places if day})
    if track.zone is None or not days or not _spans_days_of_its_zone(track, places):
        return placed
    zone = zone_name(track.zone)
    if len(days) == 2 and days[1] - days[0] == timedelta(1):
        cause = f"{series} covers one day of {zone}, and no whole day of China time"
        warn(Problem(f"{cause}; it is read as a typical day", track.file))
        return [((None, period), point) for (_, period), point in placed]
    cause = f"{series} is in {zone}, so it has only parts of {days[0]} and {days[-1]} in China time"
    warn(Problem(f"{cause}; they are left out", track.file))
    return [pair for pair in placed if pair[0][0] not in (days[0], days[-1])]


def _spans_days_of_its_zone(track: Track, places: list[_Place]) -> bool:
    """Whether it starts and ends at the midnight of its zone, and has nothing missing between."""
    ticks = sorted({day.toordinal() * track.periods + period for day, period in places if day})
    whole = len(ticks) == ticks[-1] - ticks[0] + 1 and len(ticks) % track.periods == 0
    return whole and ticks[0] % track.periods == track.ahead % track.periods != 0


class _Values:
    """Reads one track's cells, in our unit. A unit typed in a cell outranks the header's."""

    def __init__(self, track: Track) -> None:
        self._track, self._unit = track, track.unit

    def read(self, point: Point) -> float:
        value, typed = self._track.numbers.read(point.cell)
        if typed:
            if self._unit and typed.symbol != self._unit.symbol:
                raise ValueError(f"is in {typed.symbol}, but its series is in {self._unit.symbol}")
            self._unit = typed
        unit = typed or self._track.unit
        return unit.convert(value) if unit else value

    def curve(self, series: str, day: date | None, values: list[float], start: Point) -> Curve:
        track, unit = self._track, self._unit
        curve = Curve(series, day, tuple(values), start.row, start.column)
        curve = replace(curve, file=track.file, zone=track.zone, day_noted=track.day_noted)
        if unit is None:
            return curve
        return replace(curve, unit=unit.symbol, stated=str(unit), factor=float(unit.size))


def _gap(
    track: Track, series: str, day: date | None, found: _Day, blanks: dict[_Place, Point]
) -> Problem:
    missing = [period for period in range(track.periods) if period not in found]
    more = f" and {len(missing) - 1} more of {track.periods} periods" if missing[1:] else ""
    zone = "" if track.zone is None else f", once {zone_name(track.zone)} is turned into China time"
    cause = (
        f"{series}{_on(day)} has no value for {_span(track, missing[0])}{more}{zone}; "
        "fill in what is missing, or remove the day"
    )
    neighbour = found[missing[0] - 1 if missing[0] else min(found)][1]
    return track.problem(blanks.get((day, missing[0]), neighbour), cause)


def _on(day: date | None) -> str:
    return f" on {day}" if day else ""


def _span(track: Track, period: int) -> str:
    start, end = (clock_text(n * DAY_MINUTES // track.periods) for n in (period, period + 1))
    return f"period {period + 1} ({start}-{end})"
