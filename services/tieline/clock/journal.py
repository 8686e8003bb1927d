"""The run's log on disk, with an index of the events that later steps may still need.

The file is the record. Redis holds a working copy, which can always be rebuilt from it.
"""

import os
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import BinaryIO

from pydantic import ValidationError

from tieline.clock.agenda import ScheduledStage, Task
from tieline_shared.bus.eventlog import describe
from tieline_shared.errors import InputError, Problem
from tieline_shared.schema.control import CallClosed, RunEnded
from tieline_shared.schema.events import Event
from tieline_shared.schema.stages import STAGES
from tieline_shared.schema.steps import RECENT_DAYS, Need

# After one of these the log is whole. Results count only once their call is closed.
_RESTING_KINDS = {"run-started", "system", "stage-opened", "call", "call-closed", "stage-closed"}
_KEPT_FOR_THE_MONTH = {
    kind
    for stage in STAGES.values()
    for step in stage.steps
    for need in step.needs
    if need.span == "days-of-month"
    for kind in need.kinds
}


@dataclass(frozen=True)
class LogLine:
    id: str
    kind: str
    stage: str | None
    day: date | None
    number: int
    offset: int
    size: int

    @property
    def entry(self) -> str:
        """Its id in the log stream."""
        return f"{self.number}-0"


class Journal:
    def __init__(self, file: BinaryIO, observe: Callable[[Event], None]) -> None:
        self._file = file
        self._observe = observe
        self._count = 0
        self._end = 0
        self.lines: dict[str, LogLine] = {}
        self.closed: set[tuple[str | None, date | None]] = set()
        self.degraded: set[tuple[str | None, date | None]] = set()
        self.last: Event | None = None

    def recover(self) -> None:
        """Takes up an earlier log, less what a crash or failure left unfinished at its end."""
        unsettled: list[tuple[Event, int]] = []
        for event, size in self._stored():
            unsettled.append((event, size))
            body = event.payload
            if body.kind in _RESTING_KINDS or (
                isinstance(body, RunEnded) and body.status != "failed"
            ):
                for settled in unsettled:
                    self._index(*settled)
                unsettled.clear()
        self._file.truncate(self._end)

    def _stored(self) -> Iterator[tuple[Event, int]]:
        self._file.seek(0)
        for row, text in enumerate(self._file, 1):
            if not text.endswith(b"\n"):
                return
            try:
                yield Event.model_validate_json(text), len(text)
            except ValidationError as error:
                raise InputError(Problem(describe(error), self._file.name, row)) from None

    def append(self, events: Sequence[Event]) -> None:
        """Writes the events that are not there yet."""
        for event in events:
            if event.id not in self.lines:
                text = event.encoded(end=b"\n")
                self._file.seek(self._end)
                self._file.write(text)
                self._index(event, len(text))
        self._file.flush()

    def _index(self, event: Event, size: int) -> None:
        self._count += 1
        kind = event.payload.kind
        self.lines[event.id] = LogLine(
            event.id, kind, event.stage, event.day, self._count, self._end, size
        )
        self._end += size
        self.last = event
        if kind == "stage-closed":
            self.closed.add((event.stage, event.day))
        fell_back = isinstance(event.payload, CallClosed) and event.payload.outcome != "answered"
        if fell_back or kind == "no-order":
            self.degraded.add((event.stage, event.day))
        self._observe(event)

    def sync(self) -> None:
        os.fsync(self._file.fileno())

    def read(self, line: LogLine) -> bytes:
        self._file.seek(line.offset)
        return self._file.read(line.size - len(b"\n"))

    def inputs(self, task: Task) -> list[LogLine]:
        """What has been published so far that the task's step needs."""
        lines = self.lines.values()
        return [line for line in lines if is_input(task, line.kind, line.stage, line.day)]

    def retire(self, remaining: Collection[ScheduledStage]) -> list[LogLine]:
        """Forgets the daily events that no remaining stage can need, and returns them."""
        first_day, first_month = (
            min((s.day for s in remaining if s.stage.monthly == monthly), default=date.max)
            for monthly in (False, True)
        )
        spent = [
            line
            for line in self.lines.values()
            if line.stage and line.day and not STAGES[line.stage].monthly
            if line.day < first_day - timedelta(days=1)
            if line.kind not in _KEPT_FOR_THE_MONTH or line.day < first_month
        ]
        for line in spent:
            del self.lines[line.id]
        return spent


def is_input(task: Task, kind: str, stage: str | None, day: date | None) -> bool:
    """Whether the task's step gets an event of this kind, stage and day that came before it."""
    if stage is None or day is None:
        return kind == "system"
    return any(
        kind in need.kinds and need.stage in (None, stage) and _spans(need, task.day, stage, day)
        for need in task.step.needs
    )


def _spans(need: Need, task_day: date, stage: str, day: date) -> bool:
    month = task_day.replace(day=1)
    if STAGES[stage].monthly:
        return {"month": day == month, "earlier-months": day < month}.get(need.span, False)
    return {
        "day": day == task_day,
        "previous-day": day == task_day - timedelta(days=1),
        "recent-days": 0 < (task_day - day).days <= RECENT_DAYS,
        "days-of-month": day.replace(day=1) == month,
    }.get(need.span, False)
