"""Keeps a run's own replicas busy: a call whose inputs are final is sent ahead of market time.

The clock knows nothing of this. It makes each call at the usual moment, and is given the early
answer only if the inputs that it names are exactly those that were sent.
"""

import secrets
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count

from tieline.clock.call_graph import CallGraph, ComingCall
from tieline.clock.faults import Fault
from tieline.clock.foresight import ForeseenInputs, Foresight
from tieline.clock.journal import Journal
from tieline.clock.over_redis.link import RedisLink
from tieline.clock.over_redis.switchboard import RedisSwitchboard
from tieline.clock.stamps import stamp
from tieline.clock.switchboard import Answerer, OpenCall
from tieline_shared.bus.answers import as_call
from tieline_shared.schema import streams
from tieline_shared.schema.cards import Card
from tieline_shared.schema.events import Event, Reply

# No call goes early while this much waits to be logged. Parsed, it takes several times as much.
_MOST_UNLOGGED_BYTES = 32 * 2**20


@dataclass(frozen=True)
class Capacity:
    replicas: Mapping[str, int]
    """Of each service that the run started for itself."""
    cores: int

    def has_room(self, service: str, under_way: Counter[str]) -> bool:
        """More solves than cores would only slow down the one that the others wait for."""
        solving = sum(min(under_way[name], count) for name, count in self.replicas.items())
        return under_way[service] < self.replicas[service] and solving < self.cores


@dataclass
class _EarlyCall(OpenCall):
    inputs: ForeseenInputs = field(default_factory=dict)
    confirmed_by: Event | None = None
    """The clock's own call, once it has been made."""


class EarlySwitchboard(RedisSwitchboard):
    def __init__(
        self,
        link: RedisLink,
        run: str,
        journal: Journal,
        feed: Answerer,
        cards: Mapping[str, Card],
        external: Collection[str],
        graph: CallGraph,
        faults: Sequence[Fault],
        capacity: Capacity,
    ) -> None:
        super().__init__(link, run, journal, feed, cards, external)
        self._graph = graph
        self._foresight = Foresight(graph, journal, faults)
        self._capacity = capacity
        self._awaited_id = ""
        self._lost: set[str] = set()
        # By an early call's own id: the entries that hold its unlogged inputs.
        self._staged: dict[str, list[str]] = {}
        self._entry_numbers = count(1)

    def place(self, event: Event, copies: int) -> None:
        early = self.open.get(event.id)
        if isinstance(early, _EarlyCall):
            if self._foresight.came_true(early.inputs, event.causes):
                early.confirmed_by = event
                return
            self._link.insist(self._drop_unconfirmed)
        super().place(event, copies)

    def await_replies(self, call: Event, tell: Callable[[str], None]) -> list[Reply]:
        self._awaited_id = call.id
        # Also if the answer is here: the replicas need work while the clock logs and audits it.
        self.poll()
        return super().await_replies(call, tell)

    def hang_up(self, call_id: str) -> None:
        super().hang_up(call_id)
        self._graph.close(call_id)
        self._foresight.forget(call_id)
        self._lost.discard(call_id)

    def _drop_unconfirmed(self) -> None:
        """After one wrong forecast, any other may rest on it."""
        for call_id, call in list(self.open.items()):
            if isinstance(call, _EarlyCall) and not call.confirmed_by:
                self._withdraw(call)
                del self.open[call_id]
                self._foresight.forget(call_id)

    def _exchange(self, block_s: float) -> None:
        super()._exchange(block_s)
        self._fill_replicas()

    def _send_placed(self) -> None:
        self._leave_lost_to_clock()
        self._unstage_spent()
        for call_id, call in self.open.items():
            if call.is_unsent and not self._may_wait(call_id):
                self._send(call)
        self._fill_replicas()
        self._feed_early()

    def _may_wait(self, call_id: str) -> bool:
        """Whether a call may give way to more urgent ones. The one that is awaited never does."""
        coming = self._graph.calls.get(call_id)
        return bool(coming and self._is_for_replicas(coming) and call_id != self._awaited_id)

    def _is_for_replicas(self, coming: ComingCall) -> bool:
        own = coming.task.step.service in self._capacity.replicas
        return own and not self._foresight.is_faulted(coming)

    def _fill_replicas(self) -> None:
        under_way = Counter(
            as_call(call.event).service
            for call in self.open.values()
            if call.sent and call.replies is None
        )
        for coming in filter(self._is_for_replicas, self._graph.by_urgency):
            service = coming.task.step.service
            if self._capacity.has_room(service, under_way):
                call = self.open.get(coming.id) or self._open_early(coming)
                if call and call.is_unsent:
                    self._send(call)
                    under_way[service] += 1

    def _feed_early(self) -> None:
        """One call at a time, because the feed answers in this thread."""
        for coming in self._graph.by_urgency:
            is_here = coming.task.step.service not in self._queues
            if not is_here or coming.id in self.open or self._foresight.is_faulted(coming):
                continue
            if call := self._open_early(coming):
                self._send(call)
                return

    def _open_early(self, coming: ComingCall) -> _EarlyCall | None:
        """None if its inputs are not all known, or it is left to the clock."""
        unlogged_bytes = sum(call.reply_bytes for call in self.open.values())
        if coming.id in self._lost or unlogged_bytes > _MOST_UNLOGGED_BYTES:
            return None
        if (inputs := self._foresight.inputs(coming, self.open)) is None:
            return None
        # An id of its own, so that its answer can never pass for that of a call with other inputs.
        early_id = f"{coming.id}/early-{secrets.token_hex(8)}"
        step, scheduled = coming.task.step, coming.scheduled
        entries = self._stage(early_id, inputs) if step.service in self._queues else []
        call = scheduled.call(coming.task, entries, self.reply_stream(step))
        event = stamp(self._run, scheduled.opens, call, scheduled, list(inputs))
        early = _EarlyCall(event.model_copy(update={"id": early_id}), copies=1, inputs=inputs)
        self.open[coming.id] = early
        return early

    def _stage(self, early_id: str, inputs: ForeseenInputs) -> list[str]:
        """Puts the unlogged inputs in Redis, and returns where each input stands."""
        entries, staged = [], self._staged.setdefault(early_id, [])
        pipeline = self._link.client.pipeline(transaction=False)
        for given in inputs.values():
            if isinstance(given, bytes):
                staged.append(f"{next(self._entry_numbers)}-0")
                pipeline.xadd(streams.unlogged(self._run), {streams.FIELD: given}, id=staged[-1])
                entries.append(streams.UNLOGGED_ENTRY + staged[-1])
            else:
                entries.append(given.entry)
        pipeline.execute()
        return entries

    def _unstage_spent(self) -> None:
        unanswered = {call.event.id for call in self.open.values() if call.replies is None}
        for early_id in self._staged.keys() - unanswered:
            if entries := self._staged[early_id]:
                self._link.client.xdel(streams.unlogged(self._run), *entries)
            del self._staged[early_id]

    def _leave_lost_to_clock(self) -> None:
        """Redis may have lost its inputs too. The clock's own call needs only the log."""
        for call_id, call in list(self.open.items()):
            if isinstance(call, _EarlyCall) and call.lost_at and call.is_unsent:
                if call.confirmed_by:
                    self.open[call_id] = OpenCall(call.confirmed_by, 1, lost_at=call.lost_at)
                else:
                    del self.open[call_id]
                    self._lost.add(call_id)

    def _inputs_of(self, call: OpenCall) -> list[bytes]:
        if not isinstance(call, _EarlyCall):
            return super()._inputs_of(call)
        return [i if isinstance(i, bytes) else self._journal.read(i) for i in call.inputs.values()]
