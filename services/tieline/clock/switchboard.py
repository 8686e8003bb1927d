"""The clock's open calls and their replies. This one answers each call in the clock's process.

`RedisSwitchboard` changes only how they travel: calls and replies are the same bytes either way.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field

from tieline.clock.journal import Journal, LogLine
from tieline_shared.bus.bulk import unpacked
from tieline_shared.bus.lanes import BadMessageError, parse
from tieline_shared.errors import RunError
from tieline_shared.schema import streams
from tieline_shared.schema.events import Event, Reply
from tieline_shared.schema.steps import Step

# From a call and its inputs to the parts of its reply.
Answerer = Callable[[Event, Sequence[bytes]], list[bytes]]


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
        self, run: str, journal: Journal, answerer: Answerer, external: Collection[str] = ()
    ) -> None:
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
                self._take(body)
        except BadMessageError as error:
            raise RunError(f"the reply to {call.id} is not valid: {error}") from None
        replies = self.open[call.id].replies
        assert replies is not None
        return replies

    def _answer_here(self, call: OpenCall) -> list[bytes]:
        return self._answerer(call.event, self._inputs_of(call)) * call.copies

    def _inputs_of(self, call: OpenCall) -> list[bytes]:
        return [self._journal.read(self._journal.lines[cause]) for cause in call.event.causes]

    def _take(self, body: bytes) -> None:
        """Raises BadMessageError."""
        try:
            body = unpacked(body, streams.MAX_REPLY_BYTES)
        except ValueError as error:
            raise BadMessageError(str(error)) from None
        reply = parse(Reply, body, streams.MAX_REPLY_BYTES)
        if reply.run != self._run or reply.part > reply.parts:
            raise BadMessageError("its run or its part number is wrong")
        # A repeat, or an answer to a closed call, changes nothing.
        for call in self.open.values():
            if call.event.id == reply.call and reply.part not in call.parts:
                call.parts[reply.part] = reply
                call.reply_bytes += len(body)
