"""One replica's work on one lane: FastStream reads, a keeper reclaims, and Lua commits."""

import asyncio
import logging
from collections.abc import Sequence
from functools import partial
from typing import Any

from faststream import AckPolicy
from faststream.message import StreamMessage
from faststream.redis import RedisBroker, StreamSub
from redis.exceptions import RedisError, ResponseError

from tieline_shared.bus.lanes import BadMessageError, Entry, Lane, Writes
from tieline_shared.bus.outages import server_words
from tieline_shared.bus.worker import metrics
from tieline_shared.bus.worker.link import WorkerLink
from tieline_shared.bus.worker.ownership import Outcome, Ownership

MAX_DELIVERIES = 5
_START = b"0-0"

log = logging.getLogger(__name__)


class Consumer:
    """Works one lane, one batch at a time."""

    def __init__(self, broker: RedisBroker, link: WorkerLink, lane: Lane, name: str) -> None:
        self._link = link
        self._client = link.client
        self._lane = lane
        self._name = name
        self._ownership = Ownership(link.client, lane, name)
        self._busy = asyncio.Lock()
        self._held: set[bytes] = set()
        self._reclaiming: asyncio.Task[None] | None = None
        source = StreamSub(
            lane.stream,
            group=lane.group,
            consumer=name,
            batch=True,
            max_records=lane.batch,
            polling_interval=1000,
        )
        self._subscriber = broker.subscriber(
            stream=source, parser=_as_is, decoder=_entries, ack_policy=AckPolicy.MANUAL
        )
        self._subscriber(self._work)

    async def tend(self) -> None:
        """Restores the group if Redis has lost it, starts the reader, and renews leases."""
        lane = self._lane
        try:
            await self._client.xgroup_createconsumer(lane.stream, lane.group, self._name)
        except ResponseError:
            await self._create_group()
        if not self._subscriber.tasks:
            await self._subscriber.start()
        metrics.STREAM_LAG.labels(lane.stream).set(await self._client.xlen(lane.stream))
        if self._held:
            await self._ownership.renew(list(self._held))
        if lane.on_tick:
            await lane.on_tick()

    async def _create_group(self) -> None:
        lane = self._lane
        try:
            # At 0, not `$`: calls may have been sent before any replica was up.
            await self._client.xgroup_create(lane.stream, lane.group, id="0", mkstream=True)
        except ResponseError as error:
            if error.status_code != "BUSYGROUP":
                raise
        await self._client.xgroup_createconsumer(lane.stream, lane.group, self._name)

    def reclaim(self, lease_s: float) -> None:
        """Takes over, in the background, what a silent replica holds."""
        if not self._reclaiming or self._reclaiming.done():
            self._reclaiming = asyncio.create_task(self._reclaim(lease_s))

    async def _reclaim(self, lease_s: float) -> None:
        lane = self._lane
        try:
            # Behind the lock, so that a busy replica neither hoards nor starves what it reclaims.
            async with self._busy:
                entries = await self._claim_lapsed(lease_s)
            # One at a time, so that a poison message takes no neighbour with it.
            for entry in entries:
                pending = await self._client.xpending_range(
                    lane.stream, lane.group, entry.id, entry.id, 1
                )
                if pending and entry.id not in self._held:
                    log.warning("reclaimed %s from %s", entry.id.decode(), lane.stream)
                    await self._process([entry], int(pending[0]["times_delivered"]))
        except RedisError as error:
            await self._link.note_failure(error)

    async def _claim_lapsed(self, lease_s: float) -> list[Entry]:
        """XAUTOCLAIM looks at only ten entries for each that it may take, so follow its cursor."""
        lane, cursor = self._lane, _START
        while True:
            cursor, entries, *_ = await self._client.xautoclaim(
                lane.stream, lane.group, self._name, int(lease_s * 1000), cursor, lane.batch
            )
            if entries or cursor == _START:
                return [Entry(*entry) for entry in entries]

    async def _work(self, entries: list[Entry]) -> None:
        await self._process(entries, deliveries=1)

    async def _process(self, entries: list[Entry], deliveries: int) -> None:
        ids = {entry.id for entry in entries}
        self._held |= ids
        try:
            async with self._busy:
                await self._answer(entries, deliveries)
        except Exception as error:
            stream, kind = self._lane.stream, type(error).__name__
            log.warning("work on %s will be tried again: %s: %s", stream, kind, error)
        finally:
            self._held -= ids

    async def _answer(self, entries: list[Entry], deliveries: int) -> None:
        """An outage only delays the work: it costs no delivery, and a finished answer is kept."""
        try:
            await self._commit(
                [(entry, await self._outcome(entry, deliveries)) for entry in entries]
            )
        except RedisError as error:
            # Such as an answer that is too large for this server. A short reply may get through.
            cause = f"Redis refused its inputs or its answer: {server_words(error)}"
            await self._commit([(entry, self._give_up(entry, cause)) for entry in entries])

    async def _outcome(self, entry: Entry, deliveries: int) -> Writes:
        if deliveries > MAX_DELIVERIES:
            cause = f"its worker died or failed on each of {MAX_DELIVERIES} deliveries"
            return self._give_up(entry, cause)
        try:
            return await self._link.insist(partial(self._lane.handle, entry))
        except BadMessageError as error:
            return Writes(dead_cause=str(error))

    def _give_up(self, entry: Entry, cause: str) -> Writes:
        try:
            return self._lane.give_up(entry, cause)
        except BadMessageError as error:
            return Writes(dead_cause=str(error))

    async def _commit(self, done: Sequence[Outcome]) -> None:
        stream = self._lane.stream

        async def attempt() -> set[bytes]:
            try:
                return await self._ownership.commit(done)
            finally:
                # A renewed lease tells the clock that an answer is on its way. This one may not be.
                self._held -= {entry.id for entry, _ in done}

        committed = await self._link.insist(attempt)
        metrics.MESSAGES.labels(stream).inc(len(committed))
        if len(committed) < len(done):
            log.warning("dropped work on %s whose lease had passed", stream)
        for entry, writes in done:
            if writes.dead_cause and entry.id in committed:
                log.error("dead-lettered a message of %s: %s", stream, writes.dead_cause)
                metrics.DEAD_LETTERS.labels(stream).inc()


async def _as_is(raw: Any) -> StreamMessage[Any]:
    """FastStream's own parser expects its binary format, and would copy every body twice."""
    return StreamMessage(raw_message=raw, body=b"")


async def _entries(message: StreamMessage[Any]) -> Any:
    raw = message.raw_message
    return [Entry(*entry) for entry in zip(raw["message_ids"], raw["data"], strict=True)]
