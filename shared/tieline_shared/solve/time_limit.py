"""A limit on the wall time of one step or command, which all of its solves share.

A search for a better schedule stops at the limit. Pricing the best one found takes more solves, so
the work fails only when a grace has passed too.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from math import inf

from tieline_shared.errors import InputError, RunError

# A short limit says little about how long pricing takes, so its grace is a multiple of it.
_SHORT_GRACE_FACTOR = 10
_SHORT_GRACE_S = 30.0


class TimeLimitError(RunError):
    """The time ran out with no result."""


def with_grace(limit_s: float) -> float:
    """How long work may take in all, if its searches stop after `limit_s`."""
    return limit_s + max(limit_s, min(_SHORT_GRACE_FACTOR * limit_s, _SHORT_GRACE_S))


class TimeLimit:
    def __init__(self, seconds: float) -> None:
        self.seconds = seconds
        self.stopped_gap: float | None = None
        """The widest gap of the searches that the limit stopped; None if it stopped none."""
        self._began = time.monotonic()

    @property
    def search_left_s(self) -> float:
        return max(self._began + self.seconds - time.monotonic(), 0.0)

    @property
    def grace_is_over(self) -> bool:
        return time.monotonic() - self._began > with_grace(self.seconds)

    def note_stop(self, gap: float) -> None:
        self.stopped_gap = max(gap, self.stopped_gap or 0.0)

    def error(self) -> TimeLimitError:
        return TimeLimitError(f"no result within the time limit of {self.seconds:g} s")


_current: ContextVar[TimeLimit | None] = ContextVar("time_limit", default=None)


def current_limit() -> TimeLimit:
    return _current.get() or TimeLimit(inf)


@contextmanager
def time_limit(seconds: float | None) -> Iterator[TimeLimit]:
    """Limits the solves inside the block. With None, the limit around the block holds, if any."""
    if seconds is not None and not seconds > 0:
        raise InputError("a time limit must be above 0 seconds")
    limit = current_limit() if seconds is None else TimeLimit(seconds)
    token = _current.set(limit)
    try:
        yield limit
    finally:
        _current.reset(token)
