"""Reading a log one day at a time."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

from tieline.results.batch import Batch
from tieline.results.outcome import left_on
from tieline_shared.bus.eventlog import LOG_NAME, find_log, read_events
from tieline_shared.errors import InputError, Problem
from tieline_shared.schema.base import Payload
from tieline_shared.schema.control import Call, RunEnded, RunStarted, StageClosed
from tieline_shared.schema.events import Event
from tieline_shared.schema.stages import STAGES, UnknownStageError, check_stage
from tieline_shared.schema.system import System
from tieline_shared.schema.timeline import Timeline


class RunLog:
    """`started`, `system` and `ended` are filled in as `batches` passes them."""

    def __init__(self, folder: Path) -> None:
        find_log(folder)
        self._folder = folder
        self._left_on: dict[str, bool] = {}
        self.started: RunStarted | None = None
        self.system: System | None = None
        self.ended = RunEnded(status="failed", cause="the log stops before the run's end")

    def batches(self) -> Iterator[Batch]:
        """Each delivery day in order, then each month. Only the days in progress are in memory."""
        days: dict[date, list[Event]] = defaultdict(list)
        months: dict[date, list[Event]] = defaultdict(list)
        finished: set[date] = set()
        for event in self._readable_events():
            if event.stage is None or event.day is None or isinstance(event.payload, Call):
                self._note(event.payload)
                continue
            (months if STAGES[event.stage].monthly else days)[event.day].append(event)
            if isinstance(event.payload, StageClosed) and event.stage == self._last_daily_stage():
                finished.add(event.day)
            # Keep a day until the next one has finished, so that it includes any late refusal.
            while len(finished) > 1 and min(days) in finished:
                finished.remove(day := min(days))
                yield from self._batch(day, False, days.pop(day))
        for monthly, held in ((False, days), (True, months)):
            for day in sorted(held):
                yield from self._batch(day, monthly, held.pop(day))

    def _batch(self, day: date, monthly: bool, events: list[Event]) -> list[Batch]:
        if self.system is None:
            self.ended = RunEnded(status="failed", cause="the log does not describe the system")
            return []
        if self.started and day - timedelta(days=1) in self.started.skip_days:
            self._left_on = {}
        batch = Batch(self.system, day, monthly, events, self._left_on)
        self._left_on = self._left_on | left_on(batch)
        return [batch]

    def _readable_events(self) -> Iterator[Event]:
        try:
            for event in read_events(self._folder):
                check_stage(event.stage)
                yield event
        except UnknownStageError as error:
            raise InputError(Problem(str(error), str(self._folder / LOG_NAME))) from None
        except InputError as error:
            problem = error.problems[0]
            cause = f"line {problem.row} of {LOG_NAME} cannot be read: {problem.cause}"
            self.ended = RunEnded(status="failed", cause=cause)

    def _note(self, payload: Payload) -> None:
        if isinstance(payload, RunStarted):
            self.started = payload
        elif isinstance(payload, System):
            self.system = payload
        elif isinstance(payload, RunEnded):
            self.ended = payload

    @property
    def stages(self) -> Timeline:
        return self.system.stages if self.system else Timeline()

    def _last_daily_stage(self) -> str | None:
        return self.stages.last_daily(self.started.stages if self.started else STAGES)
