"""The inputs that a coming call will have, worked out from answers that are not yet logged."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from tieline.clock import gate
from tieline.clock.call_graph import CallGraph, ComingCall
from tieline.clock.faults import CallFaults, Fault
from tieline.clock.journal import Journal, LogLine, is_input
from tieline.clock.stamps import stamp
from tieline.clock.switchboard import OpenCall
from tieline_shared.errors import RunError

# By event id, in the log's order: its line, or the bytes that are expected to become its line.
ForeseenInputs = dict[str, LogLine | bytes]


class _Result(NamedTuple):
    id: str
    kind: str
    text: bytes


class Foresight:
    def __init__(self, graph: CallGraph, journal: Journal, faults: Sequence[Fault]) -> None:
        self._graph = graph
        self._journal = journal
        self._faults = faults
        # By call id. None for an answer that will end the run.
        self._results: dict[str, list[_Result] | None] = {}

    def is_faulted(self, call: ComingCall) -> bool:
        return any(fault.hits(call.task) for fault in self._faults)

    def inputs(self, call: ComingCall, open_calls: Mapping[str, OpenCall]) -> ForeseenInputs | None:
        """None while any of them is unknown."""
        # Which of the recent days are still in the log is settled only when the call is made.
        if any(need.span == "recent-days" for need in call.task.step.needs):
            return None
        sources = self._graph.open_sources(call)
        if not all(source.id in open_calls and open_calls[source.id].replies for source in sources):
            return None
        answers = [(s.task, self._results_of(s, open_calls[s.id])) for s in sources]
        if any(results is None for _, results in answers):
            return None
        inputs: ForeseenInputs = {line.id: line for line in self._journal.inputs(call.task)}
        for source, results in answers:
            for result in results or ():
                if is_input(call.task, result.kind, source.stage, source.day):
                    # Of two orders with one id, the gate lets the first stand.
                    inputs.setdefault(result.id, result.text)
        return inputs

    def came_true(self, foreseen: ForeseenInputs, causes: Sequence[str]) -> bool:
        """Whether the logged events are the foreseen ones, in the same order and byte for byte."""
        journal = self._journal
        return list(foreseen) == list(causes) and all(
            journal.read(journal.lines[cause]) == text
            for cause, text in foreseen.items()
            if isinstance(text, bytes)
        )

    def forget(self, call_id: str) -> None:
        self._results.pop(call_id, None)

    def _results_of(self, source: ComingCall, answered: OpenCall) -> list[_Result] | None:
        if source.id not in self._results and not self.is_faulted(source):
            self._results[source.id] = _as_logged(source, answered)
        return self._results.get(source.id)


def _as_logged(source: ComingCall, answered: OpenCall) -> list[_Result] | None:
    try:
        payloads, _ = gate.admit(
            source.task, CallFaults(()), answered.replies or [], lambda _: False
        )
    except RunError:
        return None
    call, service = answered.event, source.task.step.service
    events = (
        stamp(call.run, call.market_time, payload, source.scheduled, [source.id], service)
        for payload in payloads
    )
    return [_Result(e.id, e.payload.kind, e.model_dump_json().encode()) for e in events]
