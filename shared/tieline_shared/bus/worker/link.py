"""A worker's connections to Redis, and how it waits for them to work again."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from itertools import count
from math import inf
from typing import Any, TypeVar

from redis.asyncio import Redis
from redis.exceptions import RedisError

from tieline_shared.bus.needs import check_needs_async
from tieline_shared.bus.outages import pause_s, server_words

T = TypeVar("T")

# With its pauses, this many refusals in a row take about four seconds.
_MOST_REFUSALS = 9
_REMIND_S = 30
log = logging.getLogger(__name__)


def stop_if_cancelled() -> None:
    """Python 3.11's `wait_for`, in which the client sends, can swallow a task's cancellation."""
    task = asyncio.current_task()
    if task and task.cancelling():
        raise asyncio.CancelledError


class WorkerLink:
    def __init__(self, client: Redis, worked_streams: Sequence[str]) -> None:
        self.client = client
        self._streams = worked_streams
        self._logged_at: dict[str, float] = {}

    async def check(self) -> None:
        await check_needs_async(self.client, self._streams)

    async def note_failure(self, error: Exception, silent: bool = False) -> None:
        """Logs it and hangs up: after a failover, only a new connection finds the new primary.

        If the server is `silent`, connections in use are closed too, or each would wait in turn.
        """
        kind, now = type(error).__name__, time.monotonic()
        if now - self._logged_at.get(kind, -inf) > _REMIND_S:
            self._logged_at[kind] = now
            log.warning("waiting for Redis: %s", server_words(error))
        with suppress(RedisError, OSError):
            await self.client.connection_pool.disconnect(inuse_connections=silent)

    def note_recovery(self) -> None:
        self._logged_at.clear()
        log.info("Redis works again")

    def patient(self, command: Callable[..., Awaitable[T]]) -> Callable[..., Awaitable[T]]:
        """The same command, but tried again, with back-off, until it succeeds."""

        async def until_done(*args: Any, **kwargs: Any) -> T:
            failures = count(1)
            while True:
                stop_if_cancelled()
                try:
                    return await command(*args, **kwargs)
                except RedisError as error:
                    await self.note_failure(error)
                await asyncio.sleep(pause_s(next(failures)))

        return until_done

    async def insist(self, action: Callable[[], Awaitable[T]]) -> T:
        """Waits out any outage, but raises if a working server keeps refusing this one action."""
        failures, refusals = count(1), 0
        while True:
            stop_if_cancelled()
            try:
                return await action()
            except RedisError as error:
                await self.note_failure(error)
                refusals = refusals + 1 if await self._works() else 0
                if refusals >= _MOST_REFUSALS:
                    raise
            await asyncio.sleep(pause_s(next(failures)))

    async def _works(self) -> bool:
        with suppress(RedisError):
            await self.check()
            return True
        return False
