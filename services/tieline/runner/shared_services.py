"""One set of warm services for many runs at once.

The runs call on the streams that every replica on the server reads, whoever started it.
"""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from redis.exceptions import RedisError

from tieline.clock.journal import Journal
from tieline.clock.over_redis.link import RedisLink, check_server
from tieline.clock.over_redis.switchboard import RedisSwitchboard
from tieline.clock.switchboard import Answerer, Switchboard
from tieline.runner.machine import usable_cores
from tieline.runner.options import RunOptions
from tieline.runner.plan import RunPlan
from tieline.runner.processes.stack import SERVICES_LOG, Stack, local_stack
from tieline.runner.services import check_plugins_reach, is_large, plugin_services
from tieline_shared.bus.address import chosen_url
from tieline_shared.errors import InputError
from tieline_shared.schema import streams
from tieline_shared.schema.stages import SERVICES

_MOST_UNASKED_REPLICAS = 16
# A replica reads, or renews its lease, every second or so.
_ALIVE_WITHIN_MS = 10_000


class StoppedError(BaseException):
    """Ends a run's thread, and leaves its log to be resumed. No handler of errors may catch it."""


class SharedServices:
    def __init__(
        self, plans: Sequence[RunPlan], options: RunOptions, tell: Callable[[str], None]
    ) -> None:
        """Checks the server now. `running` starts the services."""
        self._plans, self._options, self._tell = plans, options, tell
        self._url = chosen_url(options.redis)
        self._called = [s for s in SERVICES if any(s in plan.services for plan in plans)]
        self._stopping = threading.Event()
        self._stack: Stack
        if self._url:
            check_server(self._url, options.timeout_s, tell, [*map(streams.calls, self._called)])
        elif options.replicas == 0:
            raise InputError("--replicas 0 leaves all work to other replicas, so it needs --redis")
        for plan in plans:
            check_plugins_reach(plan, set(SERVICES))

    @contextmanager
    def running(self, folder: Path) -> Iterator[None]:
        with (
            (folder / SERVICES_LOG).open("ab") as log,
            local_stack(self._url, log, self._tell) as self._stack,
        ):
            self._stack.share_imports([s for s in self._called if self._own_replicas(s)])
            for service in self._called:
                users = [plan for plan in self._plans if service in plugin_services(plan)]
                files = users[0].loaded.files if users else []
                timeout_s = self._options.solve_timeout_s
                self._stack.start_service(
                    service, None, self._own_replicas(service), timeout_s, files
                )
            yield

    def stop(self) -> None:
        """Each run under way ends at its next look at the server."""
        self._stopping.set()

    def runs_at_once(self) -> int:
        replicas = [max(self._own_replicas(s), self._live_replicas(s)) for s in self._called]
        return runs_to_keep_busy(max(replicas, default=1))

    def transport(
        self, run: str, journal: Journal, feed: Answerer
    ) -> AbstractContextManager[Switchboard]:
        url, timeout_s = self._stack.url, self._options.timeout_s
        return shared_transport(url, timeout_s, self._tell, self._stopping, run, journal, feed)

    def _own_replicas(self, service: str) -> int:
        if self._options.replicas is not None:
            return self._options.replicas
        # The provinces do most of the solving, and in a large region the D-2 clearing too.
        large = any(map(is_large, self._plans))
        if service == "provincial" or (service == "regional" and large):
            return min(usable_cores(), _MOST_UNASKED_REPLICAS)
        return 1

    def _live_replicas(self, service: str) -> int:
        with suppress(RedisError):
            readers: Any = self._stack.client.xinfo_consumers(streams.calls(service), service)
            return sum(reader["idle"] < _ALIVE_WITHIN_MS for reader in readers)
        return 0


def runs_to_keep_busy(replicas: int) -> int:
    """Enough at once to keep a call waiting for every replica, also for those that join later."""
    return 2 * replicas + 2


@contextmanager
def shared_transport(
    url: str,
    timeout_s: float,
    tell: Callable[[str], None],
    stopping: threading.Event,
    run: str,
    journal: Journal,
    feed: Answerer,
) -> Iterator[Switchboard]:
    """One run's calls on the shared streams. Once `stopping` is set, it raises StoppedError."""
    with closing(RedisLink(url, timeout_s, tell)) as link:
        board = _StoppableBoard(link, run, journal, feed, SERVICES)
        board.stopping = stopping
        # What an interrupted run left in the server is stale.
        link.insist(board.clear)
        try:
            yield board
        finally:
            link.try_briefly(board.clear)


class _StoppableBoard(RedisSwitchboard):
    stopping: threading.Event

    def poll(self, block_s: float = 0) -> None:
        if self.stopping.is_set():
            raise StoppedError
        super().poll(block_s)
