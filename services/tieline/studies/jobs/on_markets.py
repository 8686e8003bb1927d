"""Holding a study's runs in threads of its own process, on a server's five market services.

This is for a study with no worker of its own, on a server that has none for it either.
"""

import sys
import threading
import time
from collections import deque
from collections.abc import Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import closing, redirect_stdout, suppress

from redis.exceptions import RedisError

from tieline.clock.over_redis.call_queue import CallQueue
from tieline.clock.over_redis.link import RedisLink
from tieline.clock.over_redis.vetting import SEARCH_S
from tieline.runner.launcher import Tell
from tieline.runner.options import RunOptions
from tieline.runner.shared_services import runs_to_keep_busy, shared_transport
from tieline.studies.cases import Job
from tieline.studies.folder import hold_here
from tieline.studies.jobs.board import missing_worker
from tieline.studies.progress import Ending, Endings, Progress
from tieline_shared.bus.roster import present_cards
from tieline_shared.errors import RunError
from tieline_shared.schema import streams
from tieline_shared.schema.cards import Card
from tieline_shared.schema.stages import SERVICES
from tieline_shared.schema.streams import RUNS

_MOST_RUNS_AT_ONCE = 128
_LOOK_FOR_REPLICAS_S = 2


def has_only_markets(link: RedisLink, needed: Card, tell: Tell) -> bool:
    """Waits until the server has workers for the study, or else market services.

    Raises RunError if it has neither.
    """
    began, has_told = link.uptime_s(), False
    while True:
        workers = link.insist(lambda: present_cards(link.client, RUNS))
        if any(not card.lacks(needed) for card in workers):
            return False
        if link.insist(lambda: _most_replicas(link)):
            return True
        waited_s = link.uptime_s() - began
        is_late = waited_s > link.patience_s
        # An idle service of the user's own shows only its group, which may also be a stale one.
        if is_late and link.insist(lambda: any(queue.has_group() for queue in _queues(link))):
            return True
        if is_late or (workers and waited_s > SEARCH_S):
            raise RunError(f"the server has no worker: {missing_worker(workers, needed)}")
        if not has_told:
            tell(f"waiting for `tieline serve {RUNS}`, or for the market services")
        has_told = True
        time.sleep(0.25)


def _queues(link: RedisLink) -> list[CallQueue]:
    return [CallQueue(link, streams.calls(service), service) for service in SERVICES]


def _most_replicas(link: RedisLink) -> int:
    """Of any one market service."""
    with_cards = (len(present_cards(link.client, service)) for service in SERVICES)
    readers = (sum(reader.idle_s < SEARCH_S for reader in q.readers()) for q in _queues(link))
    return max(*with_cards, *readers)


def hold_on_markets(
    jobs: Sequence[Job], options: RunOptions, url: str, progress: Progress, tell: Tell
) -> Endings:
    waiting, under_way = deque(jobs), set[Future[Ending]]()
    stopping, replicas = threading.Event(), 1

    def hold(job: Job) -> Ending:
        plan = job.case.plan(job.seed)
        transport = shared_transport(plan, url, tell, stopping)
        return Ending(job, hold_here(plan, job.case.warm_up_days, transport))

    with (
        # Plug-ins redirect the output while they run, and threads would undo that out of order.
        redirect_stdout(sys.stderr),
        closing(RedisLink(url, options.timeout_s, tell)) as link,
        ThreadPoolExecutor(_MOST_RUNS_AT_ONCE) as threads,
    ):
        try:
            while waiting or under_way:
                with suppress(RedisError):
                    replicas = max(_most_replicas(link), 1)
                width = min(runs_to_keep_busy(replicas), _MOST_RUNS_AT_ONCE)
                while waiting and len(under_way) < width:
                    under_way.add(threads.submit(hold, waiting.popleft()))
                done, under_way = wait(under_way, _LOOK_FOR_REPLICAS_S, FIRST_COMPLETED)
                yield from (future.result() for future in done)
                progress.remind(len(under_way))
        finally:
            stopping.set()
