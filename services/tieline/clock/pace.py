"""Market time at a multiple of wall time."""

import time
from datetime import datetime, timedelta

# Weeks pass between the monthly stages and the first day, with nothing to watch.
_LONGEST_WAIT = timedelta(days=1)
_TICK_S = 0.02


class Pace:
    def __init__(self, speed: float) -> None:
        self._speed = speed
        self._origin: tuple[datetime, float] | None = None

    def wait_until(self, moment: datetime) -> None:
        if self._origin is None or moment - self._now() > _LONGEST_WAIT:
            self._origin = (moment, time.monotonic())
        time.sleep(max((moment - self._now()).total_seconds() / self._speed, 0))

    def hold_back(self, wall_s: float) -> None:
        """Market time stood still for so long."""
        if self._origin:
            self._origin = (self._origin[0], self._origin[1] + wall_s)

    def next_tick(self) -> datetime:
        """When to look for replies again."""
        return self._now() + timedelta(seconds=_TICK_S * self._speed)

    def _now(self) -> datetime:
        assert self._origin
        moment, wall_s = self._origin
        return moment + timedelta(seconds=(time.monotonic() - wall_s) * self._speed)
