"""The one reliable worker: FastStream reads, a keeper reclaims, and Lua commits."""

import asyncio
import logging
import os
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from faststream import AckPolicy
from faststream.message import StreamMessage
from faststream.redis import RedisBroker, StreamSub
from redis.asyncio import Redis
from redis.exceptions import RedisError, ResponseError

from tieline_shared.bus import metrics
from tieline_shared.bus.address import SOCKET_TIMEOUT_S
from tieline_shared.bus.lanes import BadMessageError, Lane, Writes, sent_at
from tieline_shared.bus.ownership import Ownership
from tieline_shared.schema import streams

# A message whose holder is silent for this long goes to another replica.
LEASE_S = float(os.environ.get("TIELINE_LEASE_S", "5"))
MAX_DELIVERIES = 5
_TICK_S = LEASE_S / 5

Entry = tuple[bytes, dict[bytes, bytes]]
log = logging.getLogger(__name__)
# FastStream reports every message at level INFO.
_broker_log = log.getChild("broker")
_broker_log.setLevel(logging.WARNING)


class _Consumer:
    """Works one lane, one batch at a time."""

    def __init__(self, broker: RedisBroker, client: Redis, lane: Lane, name: str) -> None:
        self._client = client
        self._lane = lane
        self._name = name
        self._ownership = Ownership(client, lane, name)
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
        """Renews leases, revives the reader, and takes over what a silent replica holds."""
        lane = self._lane
        # At 0, not `$`: calls may have been sent before any replica was up.
        with suppress(ResponseError):
            await self._client.xgroup_create(lane.stream, lane.group, id="0", mkstream=True)
        await self._client.xgroup_createconsumer(lane.stream, lane.group, self._name)
        if not self._subscriber.running:
            await self._subscriber.start()
        metrics.STREAM_LAG.labels(lane.stream).set(await self._client.xlen(lane.stream))
        if self._held:
            await self._ownership.renew(list(self._held))
        if not self._reclaiming or self._reclaiming.done():
            self._reclaiming = asyncio.create_task(self._reclaim())

    async def _reclaim(self) -> None:
        lane = self._lane
        with suppress(RedisError):
            # Behind the lock, so that a busy replica neither hoards nor starves what it reclaims.
            async with self._busy:
                _, entries, *_ = await self._client.xautoclaim(
                    lane.stream, lane.group, self._name, int(LEASE_S * 1000), count=lane.batch
                )
            # One at a time, so that a poison message takes no neighbour with it.
            for entry in entries:
                pending = await self._client.xpending_range(
                    lane.stream, lane.group, entry[0], entry[0], 1
                )
                if pending and entry[0] not in self._held:
                    log.warning("reclaimed %s from %s", entry[0].decode(), lane.stream)
                    await self._process([entry], int(pending[0]["times_delivered"]))

    async def _work(self, entries: list[Entry]) -> None:
        await self._process(entries, deliveries=1)

    async def _process(self, entries: list[Entry], deliveries: int) -> None:
        ids = {entry_id for entry_id, _ in entries}
        self._held |= ids
        try:
            async with self._busy:
                done = []
                for entry_id, fields in entries:
                    body = fields.get(streams.FIELD.encode(), b"")
                    done.append((entry_id, body, await self._outcome(entry_id, body, deliveries)))
                committed = await self._ownership.commit(done)
            metrics.MESSAGES.labels(self._lane.stream).inc(committed)
            if committed < len(done):
                log.warning("dropped work on %s whose lease had passed", self._lane.stream)
        except Exception as error:
            log.warning("work on %s will be tried again: %r", self._lane.stream, error)
        finally:
            self._held -= ids

    async def _outcome(self, entry_id: bytes, body: bytes, deliveries: int) -> Writes:
        try:
            if deliveries <= MAX_DELIVERIES:
                return await self._lane.handle(body, sent_at(entry_id))
            cause = f"its worker died or failed on each of {MAX_DELIVERIES} deliveries"
            outcome = self._lane.give_up(body, cause)
        except BadMessageError as error:
            outcome = Writes(dead_cause=str(error))
        log.error("dead-lettered a message of %s: %s", self._lane.stream, outcome.dead_cause)
        metrics.DEAD_LETTERS.labels(self._lane.stream).inc()
        return outcome


async def _as_is(raw: Any) -> StreamMessage[Any]:
    """FastStream's own parser expects its binary format, and would copy every body twice."""
    return StreamMessage(raw_message=raw, body=b"")


async def _entries(message: StreamMessage[Any]) -> Any:
    raw = message.raw_message
    return list(zip(raw["message_ids"], raw["data"], strict=True))


class Worker:
    def __init__(self, url: str, name: str, lanes: Callable[[Redis], Sequence[Lane]]) -> None:
        self._url = url
        self._name = name
        self._lanes = lanes
        self._tended_at = -float("inf")

    @property
    def healthy(self) -> bool:
        """Whether Redis answered, and every reader ran, a moment ago."""
        return time.monotonic() - self._tended_at < max(LEASE_S, 5)

    async def serve(self) -> None:
        """Runs until cancelled, through any loss of the connection."""
        broker = RedisBroker(
            self._url, socket_timeout=SOCKET_TIMEOUT_S, apply_types=False, logger=_broker_log
        )
        client = await broker.connect()
        consumers = [_Consumer(broker, client, lane, self._name) for lane in self._lanes(client)]
        log.info("%s is starting", self._name)
        while True:
            try:
                for consumer in consumers:
                    await consumer.tend()
                self._tended_at = time.monotonic()
            except (RedisError, OSError) as error:
                log.warning("Redis does not answer: %s", error)
            await asyncio.sleep(_TICK_S)
