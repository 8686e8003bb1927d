"""A sheet's zone and day, where its title, name or headers give them and its cells do not."""

from collections.abc import Sequence

from tieline.files.cells.times import DAY_MINUTES
from tieline.files.cells.zones import MARKET_ZONE_MINUTES, zone_name
from tieline.files.curves.points import Track
from tieline.files.readings import warn
from tieline.files.tables.headings import Frame, Heading
from tieline.files.units.notes import noted_day, stated_zone
from tieline_shared.errors import InputError, Problem


def give_zone(
    frame: Frame,
    tracks: Sequence[Track],
    headings: Sequence[Heading],
    own_zones: frozenset[int | None] = frozenset(),
) -> None:
    """`headings` are over the days and times, whose cells state `own_zones`. Raises InputError."""
    converted = sorted(zone for zone in own_zones if zone is not None)
    try:
        stated = stated_zone(frame, headings) if None in own_zones or not converted else None
        if converted and stated not in (None, MARKET_ZONE_MINUTES):
            raise ValueError("some times have a zone of their own and some do not; write all alike")
        zone = converted[0] if converted else stated
        for track in tracks:
            if zone is not None and zone != MARKET_ZONE_MINUTES:
                _set_zone(track, zone, bool(converted))
    except ValueError as error:
        problem = Problem(str(error), frame.sheet.file, frame.row, headings[0].title)
        raise InputError(problem) from None


def _set_zone(track: Track, zone: int, converted: bool) -> None:
    ahead, rest = divmod((MARKET_ZONE_MINUTES - zone) * track.periods, DAY_MINUTES)
    if rest and not converted:
        raise ValueError(
            f"{track.periods} periods a day in {zone_name(zone)} do not line up with those of "
            "China Standard Time; give shorter periods, or China's times"
        )
    track.zone, track.ahead, track.converted = zone, ahead, converted


def give_day(frame: Frame, tracks: Sequence[Track]) -> None:
    """Where no row has a day, the one that the sheet's name or a title gives is theirs."""
    if any(point.day for track in tracks for point in track.points):
        return
    try:
        day = noted_day(frame)
    except ValueError as error:
        warn(Problem(f"is read as a typical day: {error}", frame.sheet.file))
        return
    for track in tracks if day else ():
        track.points = [point._replace(day=day) for point in track.points]
        track.day_noted = True
