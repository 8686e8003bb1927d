"""Walks the agenda in market time.

Each stage is a generator that yields the market time at which it next acts. Only one acts at
once, in order of time, so the log never depends on which service answered first.
"""

import heapq
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from datetime import datetime

from tieline.clock import gate
from tieline.clock.agenda import ScheduledStage, Task
from tieline.clock.faults import CallFaults, Fault
from tieline.clock.journal import Journal
from tieline.clock.pace import Pace
from tieline.clock.stamps import CLOCK, stamp
from tieline.clock.switchboard import Switchboard
from tieline_shared.errors import RunError
from tieline_shared.schema.base import Payload
from tieline_shared.schema.control import (
    CallClosed,
    RunEnded,
    RunStarted,
    StageClosed,
    StageOpened,
)
from tieline_shared.schema.events import Event, Reply, event_id
from tieline_shared.schema.steps import FEED
from tieline_shared.schema.system import System


class Clock:
    def __init__(
        self,
        run: str,
        journal: Journal,
        board: Switchboard,
        faults: Sequence[Fault],
        pace: Pace | None,
        tell: Callable[[str], None],
    ) -> None:
        self._run = run
        self._journal = journal
        self._board = board
        self._faults = faults
        self._pace = pace
        self._tell = tell
        self._overdue: list[tuple[ScheduledStage, Event]] = []
        self._own_programs: Sequence[str] = ()
        self._now: datetime

    def run(self, start: RunStarted, system: System, agenda: Sequence[ScheduledStage]) -> None:
        """Holds every stage that the journal does not show as closed, and ends the log."""
        journal = self._journal
        self._own_programs = system.own_programs
        self._now = journal.last.market_time if journal.last else agenda[0].opens
        journal.append([self._stamp(start), self._stamp(system, producer=FEED)])
        try:
            self._hold_all(agenda, [province.name for province in system.provinces])
            ending = RunEnded(status="degraded" if journal.degraded else "complete")
        except RunError as error:
            ending = RunEnded(status="failed", cause=str(error))
        journal.append([self._stamp(ending)])
        journal.sync()

    def _hold_all(self, agenda: Sequence[ScheduledStage], provinces: Sequence[str]) -> None:
        closed = self._journal.closed
        remaining = {i: s for i, s in enumerate(agenda) if (s.stage.name, s.day) not in closed}
        # A resumed run has just read its whole log, but must call as an unbroken one would.
        self._journal.retire(remaining.values())
        queue = [(s.opens, i, self._hold(s, provinces)) for i, s in remaining.items()]
        while queue:
            moment, position, scheduled = heapq.heappop(queue)
            self._now = max(self._now, moment)
            if self._pace:
                self._pace.wait_until(self._now)
                self._refuse_overdue()
            if wake := next(scheduled, None):
                heapq.heappush(queue, (wake, position, scheduled))
            else:
                del remaining[position]
                self._board.forget(self._journal.retire(remaining.values()))

    def _hold(self, scheduled: ScheduledStage, provinces: Sequence[str]) -> Iterator[datetime]:
        journal = self._journal
        journal.append([self._stamp(StageOpened(deadline=scheduled.due), scheduled)])
        began = time.monotonic()
        for tasks in scheduled.rounds(provinces):
            yield from self._round(scheduled, tasks)
        degraded = (scheduled.stage.name, scheduled.day) in journal.degraded
        day = f"{scheduled.day:%Y-%m}" if scheduled.stage.monthly else scheduled.day
        self._tell(
            f"{scheduled.due:%F %R}  {scheduled.stage.name:<20}  for {day!s:<10}  "
            f"{time.monotonic() - began:5.1f} s{'  degraded' if degraded else ''}"
        )
        yield scheduled.due
        closing = StageClosed(status="degraded" if degraded else "complete")
        journal.append([self._stamp(closing, scheduled)])
        journal.sync()

    def _round(self, scheduled: ScheduledStage, tasks: Sequence[Task]) -> Iterator[datetime]:
        calls = []
        for task in tasks:
            faults = CallFaults.of(task, self._faults)
            call = self._call(scheduled, task, faults)
            if event_id(task.stage, task.day, gate.missed(task, "")) not in self._journal.lines:
                calls.append((task, faults, call))
        reordered = any(faults.has("reorder") for _, faults, _ in calls)
        for _, faults, call in reversed(calls) if reordered else calls:
            self._board.place(call, copies=2 if faults.has("repeat") else 1)
        self._board.poll()
        for task, faults, call in sorted(calls, key=lambda c: c[1].arrival(c[2].market_time)):
            yield from self._close(scheduled, task, faults, call)

    def _call(self, scheduled: ScheduledStage, task: Task, faults: CallFaults) -> Event:
        """Logs the call, unless the run did so before it was resumed."""
        inputs = self._journal.inputs(task)[:: -1 if faults.has("reorder") else 1]
        entries = [line.entry for line in inputs]
        call = scheduled.call(task, entries, self._board.reply_stream(task.step))
        event = self._stamp(call, scheduled, [line.id for line in inputs])
        if line := self._journal.lines.get(event.id):
            logged = Event.model_validate_json(self._journal.read(line))
            # The resumed run may have other services outside it.
            rerouted = logged.payload.model_copy(update={"reply_to": call.reply_to})
            return logged.model_copy(update={"payload": rerouted})
        self._journal.append([event])
        return event

    def _close(
        self, scheduled: ScheduledStage, task: Task, faults: CallFaults, call: Event
    ) -> Iterator[datetime]:
        arrival = faults.arrival(call.market_time)
        if faults.has("drop"):
            yield scheduled.due
            self._log_ending(scheduled, call, [], gate.missed(task, "its answer was lost"))
        elif arrival > scheduled.due:
            yield scheduled.due
            reason = (
                f"it arrived at {arrival:%F %R}, after the gate closed at {scheduled.due:%F %R}"
            )
            late = self._board.await_replies(call, self._tell) if _bids(task) else []
            refusals = gate.refuse_late(late, reason)
            self._log_ending(scheduled, call, refusals, gate.missed(task, reason))
        elif replies := (yield from self._replies(scheduled, task, call, arrival)):
            results, closed = gate.admit(
                task,
                faults,
                replies,
                lambda p: event_id(task.stage, task.day, p) in self._journal.lines,
                self._own_programs,
            )
            by = {"answered_by": self._board.open[call.id].answered_by}
            self._log_ending(scheduled, call, results, closed.model_copy(update=by))
        else:
            reason = f"no answer had come when the gate closed at {scheduled.due:%F %R}"
            self._log_ending(scheduled, call, [], gate.missed(task, reason))
            if _bids(task):
                self._overdue.append((scheduled, call))
                return
        self._board.hang_up(call.id)

    def _replies(
        self, scheduled: ScheduledStage, task: Task, call: Event, arrival: datetime
    ) -> Generator[datetime, None, list[Reply] | None]:
        if arrival > self._now:
            yield arrival
        if not self._pace or task.step.service == FEED:
            return self._board.await_replies(call, self._tell)
        while self._board.open[call.id].replies is None and self._now < scheduled.due:
            yield min(self._pace.next_tick(), scheduled.due)
            self._board.poll()
        return self._board.open[call.id].replies

    def _refuse_overdue(self) -> None:
        """In a paced run, bids can turn up long after their gate has closed."""
        if self._overdue:
            self._board.poll()
        for scheduled, call in list(self._overdue):
            replies = self._board.open[call.id].replies
            # By the delivery day's end its inputs are about to leave the log.
            if replies or self._now.date() > scheduled.day:
                reason = f"it arrived after the gate closed at {scheduled.due:%F %R}"
                refusals = gate.refuse_late(replies or [], reason)
                self._journal.append([self._stamp(r, scheduled, [call.id]) for r in refusals])
                self._overdue.remove((scheduled, call))
                self._board.hang_up(call.id)

    def _log_ending(
        self, scheduled: ScheduledStage, call: Event, results: Sequence[Payload], closed: CallClosed
    ) -> None:
        producer = CLOCK if closed.outcome == "missed" else closed.service
        events = [self._stamp(result, scheduled, [call.id], producer) for result in results]
        causes = [call.id, *(event.id for event in events)]
        self._journal.append([*events, self._stamp(closed, scheduled, causes)])

    def _stamp(
        self,
        payload: Payload,
        scheduled: ScheduledStage | None = None,
        causes: Sequence[str] = (),
        producer: str = CLOCK,
    ) -> Event:
        return stamp(self._run, self._now, payload, scheduled, causes, producer)


def _bids(task: Task) -> bool:
    return "order-curve" in task.step.publishes
