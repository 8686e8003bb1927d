"""The calls that the clock is about to make, and which of them waits for which.

It is a forecast: it takes every answer to come at once, as it does where no fault delays it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from tieline.clock import gate
from tieline.clock.agenda import ScheduledStage, Task
from tieline.clock.journal import Journal, is_input
from tieline_shared.schema.events import event_id

# About three delivery days. It bounds the answers that wait to be logged, however long the run.
_STAGES_IN_VIEW = 27


@dataclass(frozen=True)
class ComingCall:
    id: str
    scheduled: ScheduledStage
    task: Task
    sources: list[str]
    """The ids of the earlier calls that may publish one of its inputs, in the log's order."""


class CallGraph:
    def __init__(
        self, agenda: Sequence[ScheduledStage], provinces: Sequence[str], journal: Journal
    ) -> None:
        self.calls: dict[str, ComingCall] = {}
        """Those in view that are not closed, in the log's order."""
        self.by_urgency: list[ComingCall] = []
        self._agenda = iter(agenda)
        self._provinces = provinces
        self._journal = journal
        self._look_further()

    def close(self, call_id: str) -> None:
        self.calls.pop(call_id, None)
        self._look_further()

    def open_sources(self, call: ComingCall) -> list[ComingCall]:
        return [self.calls[source] for source in call.sources if source in self.calls]

    def _look_further(self) -> None:
        while len({(c.task.stage, c.task.day) for c in self.calls.values()}) < _STAGES_IN_VIEW:
            if (scheduled := next(self._agenda, None)) is None:
                break
            if (scheduled.stage.name, scheduled.day) not in self._journal.closed:
                for tasks in scheduled.rounds(self._provinces):
                    self.calls |= {call.id: call for call in self._round(scheduled, tasks)}
        self.by_urgency = self._longest_chain_first()

    def _round(self, scheduled: ScheduledStage, tasks: Sequence[Task]) -> Iterator[ComingCall]:
        for task in tasks:
            if event_id(task.stage, task.day, gate.missed(task, "")) not in self._journal.lines:
                sources = [call.id for call in self.calls.values() if _feeds(call.task, task)]
                call_id = event_id(task.stage, task.day, scheduled.call(task))
                yield ComingCall(call_id, scheduled, task, sources)

    def _longest_chain_first(self) -> list[ComingCall]:
        """The longest chain of calls that wait for one another sets the run's length."""
        waiting = dict.fromkeys(self.calls, 0)
        for call in reversed(self.calls.values()):
            for source in waiting.keys() & call.sources:
                waiting[source] = max(waiting[source], waiting[call.id] + 1)
        return sorted(self.calls.values(), key=lambda call: -waiting[call.id])


def _feeds(source: Task, task: Task) -> bool:
    return any(is_input(task, kind, source.stage, source.day) for kind in source.step.publishes)
