"""The clock's side of Redis: it mirrors the log, sends calls and gathers their replies."""

import time
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from math import inf
from typing import Any

from redis import Redis
from redis.exceptions import ConnectionError as RedisConnectionError
from redis.exceptions import RedisError, ResponseError
from redis.exceptions import TimeoutError as RedisTimeoutError

from tieline.clock.journal import Journal, LogLine
from tieline.clock.switchboard import Answerer, OpenCall, Switchboard
from tieline_shared.bus.answers import as_call
from tieline_shared.bus.lanes import BadMessageError, dead_letter
from tieline_shared.errors import RunError
from tieline_shared.schema import streams
from tieline_shared.schema.events import Event, Reply
from tieline_shared.schema.stages import SERVICES

CONNECTION_ERRORS = (RedisConnectionError, RedisTimeoutError)


_REMIND_S = 20
_FIRST_EXTERNAL_NOTICE_S = 1


class RedisSwitchboard(Switchboard):
    def __init__(
        self,
        client: Redis,
        run: str,
        journal: Journal,
        feed: Answerer,
        external: Collection[str],
        patience_s: float,
    ) -> None:
        """`feed` answers for the scenario and its participants, who have no service."""
        super().__init__(run, journal, feed, external)
        self._client: Any = client
        self._patience_s = patience_s
        self._last_bad_reply = ""
        # The last line that Redis is known to hold; None until the copy is rebuilt.
        self._mirrored: int | None = None

    def _call_stream(self, service: str) -> str:
        return streams.calls(service, None if service in self._external else self._run)

    def hang_up(self, call_id: str) -> None:
        """Withdraws what is left of a call, so that no service works on it in vain."""
        call = self.open.pop(call_id)
        self._insist(lambda: self._withdraw(call))

    def poll(self, block_s: float = 0) -> None:
        """Brings Redis up to date, then takes the replies that come within `block_s`."""
        self._insist(lambda: self._exchange(block_s))

    def forget(self, lines: Sequence[LogLine]) -> None:
        if lines:
            entries = [line.entry for line in lines]
            self._insist(lambda: self._client.xdel(streams.log(self._run), *entries))

    def clear(self) -> None:
        """Deletes the run's keys and open calls. The log on disk has all that matters."""
        with suppress(RedisError):
            while self.open:
                self._withdraw(self.open.popitem()[1])
            self._client.delete(*streams.run_keys(self._run))

    def _withdraw(self, call: OpenCall) -> None:
        if call.entries and call.replies is None:
            self._client.xdel(self._call_stream(as_call(call.event).service), *call.entries)

    def _insist(self, action: Callable[[], object]) -> None:
        give_up_at = time.monotonic() + self._patience_s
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
        found = self._client.xread({stream: 0}, count=100, block=int(block_s * 1000) or None)
        for entry_id, fields in found[0][1] if found else ():
            self._receive(fields.get(streams.FIELD.encode(), b""))
            self._client.xdel(stream, entry_id)

    def _mirror(self) -> None:
        log = streams.log(self._run)
        # One transaction, so that no service sees half a log.
        pipeline = self._client.pipeline()
        if self._mirrored is None or not self._client.exists(log):
            self._mirrored = 0
            pipeline.delete(log)
            for stream in (streams.replies(self._run), streams.bids(self._run)):
                # Services answer only into streams that exist.
                with suppress(ResponseError):
                    self._client.xgroup_create(stream, streams.INTAKE_GROUP, "0", mkstream=True)
            for call in self.open.values():
                call.sent = False
        fresh = [line for line in self._journal.lines.values() if line.number > self._mirrored]
        for line in fresh:
            pipeline.xadd(log, {streams.FIELD: self._journal.read(line)}, id=line.entry)
        pipeline.execute()
        self._mirrored = fresh[-1].number if fresh else self._mirrored

    def _send(self, call: OpenCall) -> None:
        request = as_call(call.event)
        if request.service not in SERVICES and request.service not in self._external:
            for reply in self._answer_here(call):
                self._client.xadd(request.reply_to, {streams.FIELD: reply})
        else:
            stream = self._call_stream(request.service)
            with suppress(ResponseError):
                self._client.xgroup_create(stream, request.service, "0", mkstream=True)
            fields = {streams.FIELD: call.event.model_dump_json()}
            call.entries += [self._client.xadd(stream, fields) for _ in range(call.copies)]
        call.sent = True

    def _receive(self, body: bytes) -> None:
        try:
            self._take(body)
        except BadMessageError as error:
            self._last_bad_reply = str(error)
            fields = dead_letter(streams.replies(self._run), body, str(error))
            self._client.xadd(streams.DEAD_LETTERS, fields, maxlen=streams.DEAD_LETTERS_KEPT)

    def await_replies(self, call: Event, tell: Callable[[str], None]) -> list[Reply]:
        """Waits for as long as the service shows signs of life."""
        service = as_call(call).service
        began = alive_at = time.monotonic()
        remind_at = began + (_FIRST_EXTERNAL_NOTICE_S if service in self._external else _REMIND_S)
        while (replies := self.open[call.id].replies) is None:
            now = time.monotonic()
            if now - alive_at > self._patience_s:
                alive_at = now - self._silence_s(service)
                if now - alive_at > self._patience_s:
                    raise RunError(self._timed_out(call))
            if now >= remind_at:
                tell(f"waiting for {self._awaited(call)} ({now - began:.0f} s)")
                remind_at = now + _REMIND_S
            self.poll(block_s=0.25)
        return replies

    def _silence_s(self, service: str) -> float:
        """How long ago any replica last took a call or renewed its lease."""
        with suppress(RedisError):
            held = self._client.xpending_range(self._call_stream(service), service, "-", "+", 1000)
            return min((entry["time_since_delivered"] / 1000 for entry in held), default=inf)
        return inf

    def _awaited(self, event: Event) -> str:
        call = as_call(event)
        what = f"{call.service} to answer {call.scope} for {event.day}"
        if call.service in self._external:
            return f"the external {what}, on the stream {self._call_stream(call.service)}"
        return what

    def _timed_out(self, call: Event) -> str:
        message = f"timed out after {self._patience_s:g} s waiting for {self._awaited(call)}"
        if cause := self._last_bad_reply or self._turned_away():
            message += f"; a reply was dead-lettered: {cause}"
        elif as_call(call).service not in self._external:
            message += "; services.log may say why"
        return message

    def _turned_away(self) -> str:
        """Why the intake last dead-lettered a message of this run."""
        with suppress(RedisError):
            for _, fields in self._client.xrevrange(streams.DEAD_LETTERS, count=20):
                if fields.get(b"stream") == streams.bids(self._run).encode():
                    return fields[b"cause"].decode()
        return ""
