"""A stage's times as people write them, such as `D-1 11:00`."""

import re
from datetime import timedelta

from tieline_shared.schema.base import Model
from tieline_shared.schema.steps import Stage

_DAY = timedelta(days=1)
# No month is shorter than 28 days, so a stage never reaches the month beyond.
_FURTHEST = timedelta(days=27)
_CLOCK = r"\s+(\d{1,2}):([0-5]\d)"
# By anchor: the pattern of its days and time, and how to write one.
_FORMS = {
    "day": (rf"D(?:\s*([+-]\d{{1,3}}))?{_CLOCK}", '"D-1 11:00", "D 24:00" or "D+1 09:00"'),
    "month-start": (rf"M(-\d{{1,3}})d{_CLOCK}", '"M-4d 09:00", four days before the month begins'),
    "month-end": (rf"M(\+\d{{1,3}})d{_CLOCK}", '"M+1d 13:00", the first day after the month'),
}


class StageTimes(Model):
    """When a stage opens and falls due, such as `D-1 11:00`. Null keeps the usual time."""

    opens: str | None = None
    due: str | None = None


def read_time(stage: Stage, text: str) -> timedelta:
    """As an offset from the stage's anchor. Raises ValueError."""
    pattern, example = _FORMS[stage.anchor]
    match = re.fullmatch(pattern, text.strip(), re.IGNORECASE)
    clock = timedelta(hours=int(match[2]), minutes=int(match[3])) if match else None
    if match is None or clock is None or clock > _DAY:
        raise ValueError(f"{text!r} is not a time for {stage.name}; write it as {example}")
    days = timedelta(days=int(match[1] or 0))
    if abs(days) > _FURTHEST:
        raise ValueError(f"{text!r} is more than {_FURTHEST.days} days away")
    # The month-end anchor is the midnight at which the first day after the month begins.
    return days + clock - (_DAY if stage.anchor == "month-end" else timedelta())


def write_time(stage: Stage, offset: timedelta) -> str:
    clock = f"{offset.seconds // 3600:02}:{offset.seconds // 60 % 60:02}"
    if stage.anchor == "month-start":
        return f"M-{-offset.days}d {clock}"
    if stage.anchor == "month-end":
        return f"M+{offset.days + 1}d {clock}"
    if offset == _DAY:
        return "D 24:00"
    return f"D{offset.days:+} {clock}" if offset.days else f"D {clock}"
