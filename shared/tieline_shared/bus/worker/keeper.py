"""The one reliable worker: it keeps its consumers going, whatever happens to Redis."""

import asyncio
import logging
import os
import time
from collections.abc import Callable, Sequence
from math import inf

from faststream.redis import RedisBroker
from redis.asyncio import Redis
from redis.exceptions import RedisError

from tieline_shared.bus.address import SOCKET_TIMEOUT_S
from tieline_shared.bus.lanes import Lane
from tieline_shared.bus.needs import unfit_server
from tieline_shared.bus.outages import is_refusal
from tieline_shared.bus.worker.consumer import Consumer
from tieline_shared.bus.worker.link import WorkerLink, stop_if_cancelled

# A message whose holder is silent for this long goes to another replica.
LEASE_S = float(os.environ.get("TIELINE_LEASE_S", "5"))
_TICK_S = LEASE_S / 5
# A server that takes longer than this over a few small commands counts as cut off.
_SILENCE_S = max(LEASE_S, 5)

log = logging.getLogger(__name__)
# FastStream reports every message at level INFO.
_broker_log = log.getChild("broker")
_broker_log.setLevel(logging.WARNING)


class Worker:
    def __init__(self, url: str, name: str, lanes: Callable[[Redis], Sequence[Lane]]) -> None:
        self._url = url
        self._name = name
        self._lanes = lanes
        self._tended_at = -inf
        self._server_was_fit = False

    @property
    def healthy(self) -> bool:
        """Whether Redis could do all that the worker needs, a moment ago."""
        return time.monotonic() - self._tended_at < _SILENCE_S

    async def serve(self) -> None:
        """Runs until cancelled, through any outage. An unfit server is refused at first contact."""
        link, consumers = await self._connect()
        log.info("%s is starting", self._name)
        failing, reclaim_from = False, -inf
        while True:
            tended = await self._tend(link, consumers)
            if tended and failing:
                link.note_recovery()
                # The other replicas could not renew their leases either. Give them time to.
                reclaim_from = time.monotonic() + LEASE_S
            if tended and time.monotonic() >= reclaim_from:
                for consumer in consumers:
                    consumer.reclaim(LEASE_S)
            failing = not tended
            stop_if_cancelled()
            await asyncio.sleep(_TICK_S)

    async def _connect(self) -> tuple[WorkerLink, list[Consumer]]:
        broker = RedisBroker(
            self._url, socket_timeout=SOCKET_TIMEOUT_S, apply_types=False, logger=_broker_log
        )
        client = await broker.connect()
        lanes = self._lanes(client)
        link = WorkerLink(client, [lane.stream for lane in lanes])
        # FastStream's reader sends these two, and must never see them fail. After most refusals it
        # starts again at once, in a new task that it keeps for ever. After others it stops.
        for command in ("ping", "xreadgroup"):
            setattr(client, command, link.patient(getattr(client, command)))
        return link, [Consumer(broker, link, lane, self._name) for lane in lanes]

    async def _tend(self, link: WorkerLink, consumers: Sequence[Consumer]) -> bool:
        try:
            async with asyncio.timeout(_SILENCE_S):
                await self._check(link)
                for consumer in consumers:
                    await consumer.tend()
        except (RedisError, OSError) as error:
            await link.note_failure(error, silent=isinstance(error, TimeoutError))
            return False
        self._tended_at = time.monotonic()
        return True

    async def _check(self, link: WorkerLink) -> None:
        """A worker that could not answer must neither renew a call nor reclaim one."""
        try:
            await link.check()
        except RedisError as error:
            if is_refusal(error) and not self._server_was_fit:
                raise unfit_server(self._url, error) from None
            raise
        self._server_was_fit = True
