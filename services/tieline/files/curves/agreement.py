"""Columns that give a row's day or time twice."""

from collections import Counter

from tieline.files.cells.times import DAY_MINUTES
from tieline.files.curves.stamps import TimeColumn
from tieline.files.tables.headings import Frame
from tieline_shared.errors import InputError, Problem


def check_agreement(frame: Frame, chosen: TimeColumn, others: list[TimeColumn]) -> None:
    """Columns that say the same thing twice must agree. Raises InputError."""
    for other in others:
        offsets = _day_offsets(chosen, other) or _mark_offsets(chosen, other)
        usual = Counter(offsets).most_common(1)[0][0] if other.marks and offsets else 0
        cause = f"disagrees with column {chosen.heading.title}; correct or remove one of them"
        problems = [
            Problem(cause, frame.sheet.file, number, other.heading.title)
            for (number, _), offset in zip(frame.lines, offsets, strict=False)
            if offset != usual
        ]
        if problems:
            raise InputError(problems)


def _day_offsets(chosen: TimeColumn, other: TimeColumn) -> list[int]:
    if not (chosen.days and other.days):
        return []
    days = [(a - b).days if a and b else 0 for a, b in zip(chosen.days, other.days, strict=True)]
    if chosen.marks and other.marks:
        pairs = zip(days, chosen.marks, other.marks, strict=True)
        return [gap * DAY_MINUTES + a.value - b.value for gap, a, b in pairs]
    # A stamp at midnight may carry the next day's date.
    midnights = [mark.value == 0 for mark in chosen.marks] if chosen.marks else [False] * len(days)
    return [gap - (gap == 1 and midnight) for gap, midnight in zip(days, midnights, strict=True)]


def _mark_offsets(chosen: TimeColumn, other: TimeColumn) -> list[int]:
    if not (chosen.marks and other.marks):
        return []
    if any(mark.numbered for mark in (chosen.marks[0], other.marks[0])):
        # Numbers have no scale of their own, but each must always go with one time.
        if len(set(chosen.marks)) > len(set(other.marks)):
            return []
        partners = dict(zip(other.marks, chosen.marks, strict=True))
        return [partners[b] != a for a, b in zip(chosen.marks, other.marks, strict=True)]
    if len(set(chosen.marks)) > 1.5 * len(set(other.marks)):
        return []  # An hour beside a quarter hour.
    pairs = zip(chosen.marks, other.marks, strict=True)
    return [(a.value - b.value) % DAY_MINUTES for a, b in pairs]
