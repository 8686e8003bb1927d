"""The clock's side of Redis: it mirrors the log, sends calls and gathers their replies."""

import time
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from redis import Redis
from redis.exceptions import ConnectionError as RedisConnectionError
from redis.exceptions import RedisError, ResponseError
from redis.exceptions import TimeoutError as RedisTimeoutError

from tieline.clock.journal import Journal, Line
from tieline_shared.bus.answers import answer, as_call
from tieline_shared.bus.inputs import Handlers
from tieline_shared.bus.lanes import BadMessageError, dead_letter, parse
from tieline_shared.errors import RunError
from tieline_shared.schema import streams
from tieline_shared.schema.events import Event, Reply
from tieline_shared.schema.steps import Step

CONNECTION_ERRORS = (RedisConnectionError, RedisTimeoutError)


@dataclass
class OpenCall:
    event: Event
    copies: int
    sent: bool = False
    entries: list[bytes] = field(default_factory=list)
    parts: dict[int, Reply] = field(default_factory=dict)

    @property
    def replies(self) -> list[Reply] | None:
        """Every part in order, or the one that reports an error; None until then."""
        failed = [reply for reply in self.parts.values() if reply.error is not None]
        parts = [self.parts[number] for number in sorted(self.parts)]
        return failed[:1] or (parts if parts and len(parts) >= parts[0].parts else None)


class Switchboard:
    def __init__(
        self,
        client: Redis,
        run: str,
        journal: Journal,
        feed: Handlers,
        external: Collection[str],
        patience_s: float,
    ) -> None:
        self.client: Any = client
        self.external = external
        self.patience_s = patience_s
        self.open: dict[str, OpenCall] = {}
        self.last_bad_reply = ""
        self._run = run
        self._journal = journal
        self._feed = feed
        # The last line that Redis is known to hold; None until the copy is rebuilt.
        self._mirrored: int | None = None

    def call_stream(self, service: str) -> str:
        return streams.calls(service, None if service in self.external else self._run)

    def reply_stream(self, step: Step) -> str:
        # A user's own regional service need not run an intake.
        if step.through_intake and "regional" not in self.external:
            return streams.bids(self._run)
        return streams.replies(self._run)

    def place(self, event: Event, copies: int) -> None:
        """The call goes out with the next poll."""
        self.open[event.id] = OpenCall(event, copies)

    def hang_up(self, call_id: str) -> None:
        """Withdraws what is left of a call, so that no service works on it in vain."""
        call = self.open.pop(call_id)
        self._insist(lambda: self._withdraw(call))

    def poll(self, block_s: float = 0) -> None:
        """Brings Redis up to date, then takes the replies that come within `block_s`."""
        self._insist(lambda: self._exchange(block_s))

    def forget(self, lines: Sequence[Line]) -> None:
        if lines:
            entries = [line.entry for line in lines]
            self._insist(lambda: self.client.xdel(streams.log(self._run), *entries))

    def clear(self) -> None:
        """Deletes the run's keys and open calls. The log on disk has all that matters."""
        with suppress(RedisError):
            while self.open:
                self._withdraw(self.open.popitem()[1])
            self.client.delete(*streams.run_keys(self._run))

    def _withdraw(self, call: OpenCall) -> None:
        if call.entries and call.replies is None:
            self.client.xdel(self.call_stream(as_call(call.event).service), *call.entries)

    def _insist(self, action: Callable[[], object]) -> None:
        give_up_at = time.monotonic() + self.patience_s
        while True:
            try:
                action()
                return
            except CONNECTION_ERRORS as error:
                self._mirrored = None
                if time.monotonic() >= give_up_at:
                    raise RunError(f"Redis no longer answers: {error}") from None
                time.sleep(0.2)
            except ResponseError as error:
                raise RunError(f"Redis refused a command: {error}") from None

    def _exchange(self, block_s: float) -> None:
        self._mirror()
        for call in self.open.values():
            if not call.sent and call.replies is None:
                self._send(call)
        stream = streams.replies(self._run)
        found = self.client.xread({stream: 0}, count=100, block=int(block_s * 1000) or None)
        for entry_id, fields in found[0][1] if found else ():
            self._take(fields.get(streams.FIELD.encode(), b""))
            self.client.xdel(stream, entry_id)

    def _mirror(self) -> None:
        log = streams.log(self._run)
        # One transaction, so that no service sees half a log.
        pipeline = self.client.pipeline()
        if self._mirrored is None or not self.client.exists(log):
            self._mirrored = 0
            pipeline.delete(log)
            for stream in (streams.replies(self._run), streams.bids(self._run)):
                # Services answer only into streams that exist.
                with suppress(ResponseError):
                    self.client.xgroup_create(stream, streams.INTAKE_GROUP, "0", mkstream=True)
            for call in self.open.values():
                call.sent = False
        fresh = [line for line in self._journal.lines.values() if line.number > self._mirrored]
        for line in fresh:
            pipeline.xadd(log, {streams.FIELD: self._journal.read(line)}, id=line.entry)
        pipeline.execute()
        self._mirrored = fresh[-1].number if fresh else self._mirrored

    def _send(self, call: OpenCall) -> None:
        request = as_call(call.event)
        if request.step in self._feed and request.service not in self.external:
            lines = [self._journal.lines[cause] for cause in call.event.causes]
            replies = answer(self._feed, call.event, [self._journal.read(line) for line in lines])
            for reply in replies * call.copies:
                self.client.xadd(request.reply_to, {streams.FIELD: reply})
        else:
            stream = self.call_stream(request.service)
            with suppress(ResponseError):
                self.client.xgroup_create(stream, request.service, "0", mkstream=True)
            fields = {streams.FIELD: call.event.model_dump_json()}
            call.entries += [self.client.xadd(stream, fields) for _ in range(call.copies)]
        call.sent = True

    def _take(self, body: bytes) -> None:
        try:
            reply = parse(Reply, body, streams.MAX_REPLY_BYTES)
            if reply.run != self._run or reply.part > reply.parts:
                raise BadMessageError("its run or its part number is wrong")
        except BadMessageError as error:
            self.last_bad_reply = str(error)
            fields = dead_letter(streams.replies(self._run), body, str(error))
            self.client.xadd(streams.DEAD_LETTERS, fields, maxlen=streams.DEAD_LETTERS_KEPT)
            return
        # A repeat, or an answer to a closed call, changes nothing.
        if reply.call in self.open:
            self.open[reply.call].parts.setdefault(reply.part, reply)
