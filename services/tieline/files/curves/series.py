"""The tracks of every sheet, gathered into named series."""

from collections import Counter, defaultdict
from dataclasses import replace
from datetime import date

from tieline.files.cells.times import dates_in
from tieline.files.curves.days import whole_days
from tieline.files.curves.points import Curve, Flaw, Track
from tieline_shared.errors import Problem

JOINT = " / "
_UNNAMED = "value"


def named_series(tracks: list[Track]) -> dict[str, list[Track]]:
    """A unit stays in a name only where nothing else tells two series apart."""
    if _sheets_overlap(tracks):
        tracks = [replace(t, labels=tuple(filter(None, (_stem(t), *t.labels)))) for t in tracks]
    kinds = Counter(labels for labels, _ in {(t.labels, t.unit and t.unit.symbol) for t in tracks})
    series = defaultdict(list)
    for track in tracks:
        unit = f" ({track.unit.symbol})" if track.unit and kinds[track.labels] > 1 else ""
        series[(JOINT.join(track.labels) or _UNNAMED) + unit].append(track)
    return dict(series)


def days_of(name: str, tracks: list[Track]) -> tuple[list[Curve], list[Flaw]]:
    """A series' whole days in order, and its flaws."""
    known: dict[date | None, Curve] = {}
    flaws = []
    for track in tracks:
        curves, found = whole_days(track, name)
        flaws += track.flaws + found
        for curve in curves:
            first = known.setdefault(curve.day, curve)
            if first.values != curve.values:
                cause = (
                    f"{name} is also given, with other values, from row {first.row}, "
                    f"column {first.column}; keep one, or name them apart"
                )
                flaws.append(
                    Flaw.on(curve.day, Problem(cause, track.file, curve.row, curve.column))
                )
    if None in known and len(known) > 1:
        cause = f"{name} has no day here, but has one elsewhere; fill it in"
        flaws.append(Flaw(Problem(cause, known[None].file, known.pop(None).row)))
    return sorted(known.values(), key=lambda curve: curve.day or date.min), flaws


def without_dates(name: str) -> str:
    """负荷信息 for the sheet 负荷信息(2026-01-05)."""
    for written in dates_in(name):
        name = name.replace(written, "")
    return name.replace("()", "").replace("（）", "").strip(" _-")


def _stem(track: Track) -> str:
    return without_dates(track.sheet) if track.day_noted else track.sheet


def _sheets_overlap(tracks: list[Track]) -> bool:
    """Sheets that repeat a series and day are told apart by their names. Others are joined."""
    if len({track.sheet for track in tracks}) == 1:
        return False
    held = set()
    for track in tracks:
        # 预测(1月5日) and 实际(1月6日) are two series, though they share no day.
        by_name = track.day_noted and _stem(track) != track.sheet
        days = {None} if by_name else {point.day for point in track.points if point.tick}
        held |= {(_stem(track), track.labels, day) for day in days}
    undated = {(labels, stem) for stem, labels, day in held if day is None}
    noted = {(track.labels, _stem(track)) for track in tracks if track.day_noted}
    mixed = any(labels == other and a != b for labels, a in undated for other, b in noted)
    return mixed or len({key[1:] for key in held}) < len(held)
