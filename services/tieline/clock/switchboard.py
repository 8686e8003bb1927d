"""The clock's open calls and their replies. This one answers each call in the clock's process.

`RedisSwitchboard` changes only how they travel: calls and replies are the same bytes either way.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from math import inf

from tieline.clock.journal import Journal, LogLine
from tieline_shared.bus.answers import as_call
from tieline_shared.bus.bulk import unpacked
from tieline_shared.bus.lanes import BadMessageError, parse
from tieline_shared.errors import RunError
from tieline_shared.schema import streams
from tieline_shared.schema.cards import Card
from tieline_shared.schema.events import Event, Reply
from tieline_shared.schema.steps import Step

# From a call and its inputs to the parts of its reply.
Answerer = Callable[[Event, Sequence[bytes]], list[bytes]]


@dataclass
class Search:
    """A call's search for a replica that can serve it. Times are those of `RedisLink.uptime_s`."""

    began_at: float | None = None
    """When a replica first left it."""
    causes: dict[str, str] = field(default_factory=dict)
    """By each replica that left it."""
    asked: set[str] = field(default_factory=set)
    """Those that have left it since its last rest."""
    rests_until: float = -inf


@dataclass
class OpenCall:
    event: Event
    copies: int
    sent: bool = False
    entries: list[bytes] = field(default_factory=list)
    parts: dict[int, Reply] = field(default_factory=dict)
    lost_at: list[float] = field(default_factory=list)
    """Each time that it was found neither queued, nor being worked on, nor answered."""
    reply_bytes: int = 0
    answered_by: Card | None = None
    """None for the feed, which is part of the clock's own process."""
    search: Search = field(default_factory=Search)

    @property
    def is_unsent(self) -> bool:
        return not self.sent and self.replies is None

    @property
    def replies(self) -> list[Reply] | None:
        """Every part in order, or the one that reports an error; None until then."""
        failed = [reply for reply in self.parts.values() if reply.error is not None]
        parts = [self.parts[number] for number in sorted(self.parts)]
        return failed[:1] or (parts if parts and len(parts) >= parts[0].parts else None)


class Switchboard:
    def __init__(
        self,
        run: str,
        journal: Journal,
        answerer: Answerer,
        cards: Mapping[str, Card],
        external: Collection[str] = (),
    ) -> None:
        """`cards` holds, by service, the rules and plug-ins of this run."""
        self._cards = cards
        self.open: dict[str, OpenCall] = {}
        self._run = run
        self._journal = journal
        self._answerer = answerer
        self._external = external

    def reply_stream(self, step: Step) -> str:
        # A user's own regional service need not run an intake.
        if step.through_intake and "regional" not in self._external:
            return streams.bids(self._run)
        return streams.replies(self._run)

    def place(self, event: Event, copies: int) -> None:
        self.open[event.id] = OpenCall(event, copies)

    def hang_up(self, call_id: str) -> None:
        del self.open[call_id]

    def poll(self) -> None:
        """Sends the calls that were placed. Here each is answered only once it is awaited."""

    def forget(self, lines: Sequence[LogLine]) -> None:
        """No later call needs these events. Here nothing holds a copy of them."""

    def await_replies(self, call: Event, tell: Callable[[str], None]) -> list[Reply]:
        try:
            for body in self._answer_here(self.open[call.id]):
                self._take(*self._read(body), self._cards.get(as_call(call).service))
        except BadMessageError as error:
            raise RunError(f"the reply to {call.id} is not valid: {error}") from None
        replies = self.open[call.id].replies
        assert replies is not None
        return replies

    def _answer_here(self, call: OpenCall) -> list[bytes]:
        return self._answerer(call.event, self._inputs_of(call)) * call.copies

    def _inputs_of(self, call: OpenCall) -> list[bytes]:
        return [self._journal.read(self._journal.lines[cause]) for cause in call.event.causes]

    def _read(self, body: bytes) -> tuple[Reply, int]:
        """A reply, and its size as JSON. Raises BadMessageError."""
        try:
            body = unpacked(body, streams.MAX_REPLY_BYTES)
        except ValueError as error:
            raise BadMessageError(str(error)) from None
        reply = parse(Reply, body, streams.MAX_REPLY_BYTES)
        if reply.run != self._run or reply.part > reply.parts:
            raise BadMessageError("its run or its part number is wrong")
        return reply, len(body)

    def _call_with_id(self, call_id: str) -> OpenCall | None:
        return next((call for call in self.open.values() if call.event.id == call_id), None)

    def _take(self, reply: Reply, size: int, by: Card | None) -> None:
        # A repeat, or an answer to a closed call, changes nothing.
        call = self._call_with_id(reply.call)
        if call and reply.part not in call.parts:
            if not call.parts:
                call.answered_by = by and by.model_copy(update={"plugins": {}})
            call.parts[reply.part] = reply
            call.reply_bytes += size
