"""Many runs in one process, each in a thread, on the services that a server already has."""

import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager

from tieline.clock.journal import Journal
from tieline.clock.over_redis.link import RedisLink
from tieline.clock.over_redis.switchboard import RedisSwitchboard
from tieline.clock.switchboard import Answerer, Switchboard
from tieline.runner.launcher import Transport
from tieline.runner.plan import RunPlan
from tieline_shared.schema.stages import SERVICES


class StoppedError(BaseException):
    """Ends a run's thread, and leaves its log to be resumed. No handler of errors may catch it."""


def runs_to_keep_busy(replicas: int) -> int:
    """Enough at once to keep a call waiting for every replica, also for those that join later."""
    return 2 * replicas + 2


def shared_transport(
    plan: RunPlan, url: str, tell: Callable[[str], None], stopping: threading.Event
) -> Transport:
    """One run's calls on the shared streams. Once `stopping` is set, it raises StoppedError."""

    @contextmanager
    def running(run: str, journal: Journal, feed: Answerer) -> Iterator[Switchboard]:
        with closing(RedisLink(url, plan.options.timeout_s, tell)) as link:
            board = _StoppableBoard(link, run, journal, feed, plan.cards, SERVICES)
            board.stopping = stopping
            # What an interrupted run left in the server is stale.
            link.insist(board.clear)
            try:
                yield board
            finally:
                link.try_briefly(board.clear)

    return running


class _StoppableBoard(RedisSwitchboard):
    stopping: threading.Event

    def poll(self, block_s: float = 0) -> None:
        if self.stopping.is_set():
            raise StoppedError
        super().poll(block_s)
