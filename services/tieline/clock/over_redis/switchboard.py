"""The clock's side of Redis: it sends calls, gathers their replies, and repeats what was lost."""

import time
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from math import inf

from redis.exceptions import RedisError

from tieline.clock.journal import Journal, LogLine
from tieline.clock.over_redis.call_queue import CallQueue, create_group
from tieline.clock.over_redis.link import RedisLink
from tieline.clock.over_redis.log_mirror import LogMirror
from tieline.clock.over_redis.vetting import Vetting, nobody_serves
from tieline.clock.switchboard import Answerer, OpenCall, Switchboard
from tieline_shared.bus.answers import as_call
from tieline_shared.bus.lanes import BadMessageError, Entry, dead_letter
from tieline_shared.bus.needs import check_needs
from tieline_shared.errors import RunError
from tieline_shared.schema import streams
from tieline_shared.schema.cards import Card
from tieline_shared.schema.events import Event, Reply
from tieline_shared.schema.stages import SERVICES

_REMIND_S = 20
_FIRST_EXTERNAL_NOTICE_S = 1
_INSPECT_S = 0.5
_LONGEST_RESEND_PAUSE_S = 2
_MOST_LOSSES = 5
_REPLY_BATCH = 100


class RedisSwitchboard(Switchboard):
    def __init__(
        self,
        link: RedisLink,
        run: str,
        journal: Journal,
        feed: Answerer,
        cards: Mapping[str, Card],
        external: Collection[str],
    ) -> None:
        """`feed` answers for the scenario and its participants, who have no service."""
        super().__init__(run, journal, feed, cards, external)
        self._link = link
        self._mirror = LogMirror(link, run, journal)
        self._queues = {
            service: CallQueue(
                link, streams.calls(service, None if service in external else run), service
            )
            for service in (*SERVICES, *external)
        }
        self._vettings = {
            service: Vetting(link, queue, service, cards.get(service, Card()))
            for service, queue in self._queues.items()
        }
        self._last_bad_reply = ""
        self._inspected_at = -inf

    def hang_up(self, call_id: str) -> None:
        """Withdraws what is left of a call, so that no service works on it in vain."""
        call = self.open.pop(call_id)
        if call.entries and call.replies is None:
            self._link.insist(lambda: self._withdraw(call))

    def poll(self, block_s: float = 0) -> None:
        """Brings Redis up to date, then takes the replies that come within `block_s`."""
        self._link.insist(lambda: self._exchange(block_s))

    def forget(self, lines: Sequence[LogLine]) -> None:
        if lines:
            self._link.insist(lambda: self._mirror.forget(lines))

    def clear(self) -> None:
        """Deletes the run's keys and open calls. The log on disk has all that matters."""
        self._link.client.delete(*streams.run_keys(self._run))
        for call in self.open.values():
            self._withdraw(call)

    def _queue(self, call: Event) -> CallQueue | None:
        """None for a call that is answered in this process."""
        return self._queues.get(as_call(call).service)

    def _withdraw(self, call: OpenCall) -> None:
        if call.entries and (queue := self._queue(call.event)):
            queue.withdraw(call.entries)
            call.entries.clear()

    def _exchange(self, block_s: float) -> None:
        if time.monotonic() - self._inspected_at >= _INSPECT_S:
            self._inspect()
            self._inspected_at = time.monotonic()
        self._mirror.update()
        self._send_placed()
        self._gather(block_s)

    def _send_placed(self) -> None:
        for call in self.open.values():
            if call.is_unsent:
                self._send(call)

    def _inspect(self) -> None:
        """Finds what no command of the clock's would: a server that fails only the services, and
        calls or answers that an eviction or a failover took."""
        client = self._link.client
        check_needs(client, ())
        for stream in (streams.replies(self._run), streams.bids(self._run)):
            # Services answer only into streams that exist.
            create_group(client, stream, streams.INTAKE_GROUP)
        # A message only ever moves on from the calls to the intake to the replies. Looking in
        # that order cannot miss it.
        missing = [c for c in self.open.values() if self._may_be_lost(c) and not self._under_way(c)]
        while missing and self._gather(0) == _REPLY_BATCH:
            pass
        for call in missing:
            if call.replies is None:
                self._withdraw(call)
                call.lost_at.append(self._link.uptime_s())
                call.sent = False
                self._mirror.distrust()

    def _may_be_lost(self, call: OpenCall) -> bool:
        """A call that keeps vanishing is repeated less and less often."""
        pause_s = min(_INSPECT_S * len(call.lost_at), _LONGEST_RESEND_PAUSE_S)
        rested = not call.lost_at or self._link.uptime_s() - call.lost_at[-1] >= pause_s
        return call.sent and call.replies is None and rested

    def _under_way(self, call: OpenCall) -> bool:
        queue = self._queue(call.event)
        if queue and queue.will_deliver(call.entries):
            return True
        intake = streams.bids(self._run)
        return as_call(call.event).reply_to == intake and self._link.client.xlen(intake) > 0

    def _send(self, call: OpenCall) -> None:
        if self._link.uptime_s() < call.search.rests_until:
            return
        if queue := self._queue(call.event):
            body = call.event.model_dump_json()
            needed = self._cards.get(as_call(call.event).service)
            call.entries += [queue.send(body, needed) for _ in range(call.copies)]
        else:
            for reply in self._answer_here(call):
                self._link.client.xadd(as_call(call.event).reply_to, {streams.FIELD: reply})
        call.sent = True

    def _gather(self, block_s: float) -> int:
        """Returns how many replies it took."""
        client, stream = self._link.client, streams.replies(self._run)
        found = client.xread({stream: 0}, count=_REPLY_BATCH, block=int(block_s * 1000) or None)
        entries = found[0][1] if found else []
        for entry_id, fields in entries:
            self._receive(Entry(entry_id, fields))
            client.xdel(stream, entry_id)
        return len(entries)

    def _receive(self, entry: Entry) -> None:
        try:
            by, left = entry.card(streams.BY_FIELD), entry.field(streams.LEFT_FIELD)
            reply, size = (None, 0) if left else self._read(entry.body)
        except BadMessageError as error:
            self._last_bad_reply = str(error)
            fields = dead_letter(streams.replies(self._run), entry.body, str(error))
            self._link.client.xadd(streams.DEAD_LETTERS, fields, maxlen=streams.DEAD_LETTERS_KEPT)
            return
        call = self._call_with_id(reply.call if reply else left.decode(errors="replace"))
        if call is None or call.replies is not None:
            return
        service = as_call(call.event).service
        vetting = self._vettings.get(service)
        if vetting and (objections := vetting.objections(reply, by or (None if reply else Card()))):
            self._search_on(call, vetting, objections)
        elif reply:
            self._take(reply, size, self._as_logged(service, by))

    def _as_logged(self, service: str, by: Card | None) -> Card | None:
        if service in self._external:
            return by or Card()
        # A process id would make two logs of the same run differ, and tells the user nothing.
        return by and by.model_copy(update={"replica": None})

    def _search_on(self, call: OpenCall, vetting: Vetting, objections: Mapping[str, str]) -> None:
        """Sends the call again, for another replica, or fails it if none can serve it."""
        vetting.note(call.search, objections)
        if vetting.is_hopeless(call.search):
            cause = nobody_serves(as_call(call.event).service, call.search.causes)
            call.parts = {1: Reply(run=self._run, call=call.event.id, error=cause)}
        self._withdraw(call)
        call.sent = False

    def await_replies(self, call: Event, tell: Callable[[str], None]) -> list[Reply]:
        """Waits for as long as the service shows signs of life."""
        link, queue = self._link, self._queue(call)
        external = as_call(call).service in self._external
        began = alive_at = link.uptime_s()
        remind_at = began + (_FIRST_EXTERNAL_NOTICE_S if external else _REMIND_S)
        while (replies := (awaited := self.open[call.id]).replies) is None:
            now = link.uptime_s()
            alive_at = max(alive_at, now - (link.insist(queue.silence_s) if queue else inf))
            if now - alive_at > link.patience_s or self._keeps_vanishing(awaited):
                raise RunError(self._timed_out(awaited))
            if now >= remind_at:
                tell(f"waiting for {self._awaited(call)} ({now - began:.0f} s)")
                remind_at = now + _REMIND_S
            self.poll(block_s=0.25)
        return replies

    def _keeps_vanishing(self, call: OpenCall) -> bool:
        """Each repeat that a replica takes is a sign of life, so repeats need their own limit."""
        losses = call.lost_at
        return len(losses) >= _MOST_LOSSES and losses[-1] - losses[0] > self._link.patience_s

    def _awaited(self, event: Event) -> str:
        call = as_call(event)
        what = f"{call.service} to answer {call.scope} for {event.day}"
        if call.service in self._external:
            return f"the external {what}, on the stream {self._queues[call.service].stream}"
        return what

    def _timed_out(self, call: OpenCall) -> str:
        waited = f"timed out after {self._link.patience_s:g} s"
        message = f"{waited} waiting for {self._awaited(call.event)}"
        if call.search.causes:
            return f"{message}; {nobody_serves(as_call(call.event).service, call.search.causes)}"
        if cause := self._last_bad_reply or self._turned_away():
            return f"{message}; a reply was dead-lettered: {cause}"
        if len(call.lost_at) > 1:
            return (
                f"{message}; the call vanished unanswered {len(call.lost_at)} times: "
                "Redis may be evicting keys for lack of memory"
            )
        if as_call(call.event).service not in self._external:
            return f"{message}; services.log may say why"
        return message

    def _turned_away(self) -> str:
        """Why the intake last dead-lettered a message of this run."""
        with suppress(RedisError):
            for _, fields in self._link.client.xrevrange(streams.DEAD_LETTERS, count=20):
                if fields.get(b"stream") == streams.bids(self._run).encode():
                    return fields[b"cause"].decode()
        return ""
