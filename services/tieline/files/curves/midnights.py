"""Whether times mark the starts or the ends of periods, which only the midnights can show."""

from datetime import date, timedelta

from tieline.files.cells.words import NO_VALUE
from tieline.files.curves.points import Flaw, Point, Track

_DAY = timedelta(days=1)


def without_second_midnight(track: Track) -> tuple[list[Point], list[Flaw]]:
    """A day with both 00:00 and 24:00 has one point too many. One must be blank or a repeat."""
    last = track.periods
    if all(point.tick for point in track.points):
        return track.points, []
    opening, closing, inner = (
        {p.day: p for p in track.points if p.tick == tick and p.cell not in NO_VALUE}
        for tick in (0, last, 1)
    )
    both = [day for day in opening if day in closing]
    repeats: dict[date | None, bool] = {
        day: opening[day].cell == closing[day - _DAY].cell
        for day in both
        if day and day - _DAY in closing
    }
    # A first day has no day before it to repeat, so it goes with most of the others.
    usual = 2 * sum(repeats.values()) > len(repeats)
    spoilt = [day for day in both if not repeats.get(day, usual)]
    cause = (
        f"the day has {last + 1} values, at both 00:00 and 24:00, for {last} periods; "
        "clear 00:00 if times mark the end of a period, or 24:00 if they mark its start"
    )
    flaws = [Flaw.on(day, track.problem(opening[day], cause)) for day in spoilt]
    by_starts = len((opening.keys() & inner) - closing.keys()) > len(closing.keys() - spoilt)
    spare, dropped = last if by_starts or not closing else 0, set(spoilt)
    return [p for p in track.points if p.tick != spare and p.day not in dropped], flaws


def marks_ends(track: Track, points: list[Point]) -> bool | None:
    """Times that mark starts open with 00:00. Those that mark ends open a period later.

    None if the series opens like the one and closes like the other.
    """
    periods = track.periods
    if track.ends or any(point.tick == periods for point in points):
        return True
    places = {(point.day or date.min, point.tick) for point in points}
    first, last = min(places)[1], max(places)[1]
    # The file's days may be those of its own zone, or those of China.
    for midnight in (0, track.ahead if track.converted else -track.ahead):
        edges = (first - midnight) % periods, (last - midnight) % periods
        if edges in ((0, periods - 1), (1, 0)):
            return edges[0] == 1
    if first == 0:
        return False
    if last == 0 or all(tick for _, tick in places):
        return True
    return None if (first, last) == (1, periods - 1) else first == 1
