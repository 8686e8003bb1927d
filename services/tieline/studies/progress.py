"""Telling the user how a study's runs go."""

import time
from collections.abc import Generator
from typing import NamedTuple

from tieline.runner.launcher import Tell
from tieline.studies.cases import Job
from tieline.studies.measures import RunResult

_REMIND_S = 30


class Ending(NamedTuple):
    job: Job
    result: RunResult
    worker: str | None = None


Endings = Generator[Ending, None, None]


class Progress:
    def __init__(self, done: int, total: int, tell: Tell) -> None:
        self._done_before, self._done, self._total, self._tell = done, done, total, tell
        self._began = self._told_at = time.monotonic()

    def note(self, ending: Ending) -> None:
        job, result, worker = ending
        self._done += 1
        each_s = (time.monotonic() - self._began) / (self._done - self._done_before)
        left = f"; about {_duration(each_s * (self._total - self._done))} left"
        outcome = f"{result.status}: {result.cause}" if result.cause else result.status
        place = f" on {worker}" if worker else ""
        name = f"{job.case.label}, seed {job.seed}{place}"
        self._say(f"{name}: {outcome}{left * (self._done < self._total)}")

    def remind(self, under_way: int) -> None:
        if under_way and time.monotonic() - self._told_at > _REMIND_S:
            self._say(f"{under_way} run(s) under way")

    def _say(self, text: str) -> None:
        self._told_at = time.monotonic()
        self._tell(f"[{self._done}/{self._total}] {text}")


def _duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"
