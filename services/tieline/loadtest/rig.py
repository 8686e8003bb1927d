"""Sets up each target: warm services to answer, and the recorded inputs in Redis."""

import secrets
import socket
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import psutil
from redis.exceptions import RedisError, ResponseError

from tieline.loadtest.trial import Attempt, Outcome, Sample, Trial
from tieline.loadtest.whole_runs import RunArrivals
from tieline.loadtest.workloads import BIDS, bid_workload, clearing_workload
from tieline.runner.plan import RunPlan
from tieline.runner.processes.stack import Stack
from tieline.runner.shared_services import runs_to_keep_busy
from tieline_shared.bus.timeouts import SOLVE_TIMEOUT_S
from tieline_shared.schema import streams
from tieline_shared.schema.events import Event
from tieline_shared.schema.stages import SERVICES

Tell = Callable[[str], None]

_SEEN_WITHIN_MS = 60_000


@contextmanager
def message_rig(
    stack: Stack, target: str, day: Sequence[Event], replicas: int, tell: Tell
) -> Iterator[Attempt]:
    """For bids, or for the calls of one service."""
    client: Any = stack.client
    run = f"load-{secrets.token_hex(6)}"
    workload = bid_workload(run) if target == BIDS else clearing_workload(target, run, day)
    own = None if _readers(client, workload.stream(None), workload.service) else run

    def attempt(rate: float, duration_s: float, drain_s: float) -> Outcome:
        stream, replies = workload.stream(own), streams.replies(run)
        trial = Trial(client, workload, stream, replies, partial(_sample, stack))
        return trial.run(rate, duration_s, drain_s)

    try:
        _seed(client, run, day)
        if own:
            stack.start_service(workload.service, run, replicas, SOLVE_TIMEOUT_S)
            stack.await_service(workload.service, run, replicas)
        else:
            tell(f"{target}: loading the {workload.service} replicas that already use this server")
        yield attempt
    finally:
        stack.stop_services()
        client.delete(*streams.run_keys(run))


@contextmanager
def run_rig(stack: Stack, plan: RunPlan, replicas: int, tell: Tell) -> Iterator[Attempt]:
    """For whole runs, on the streams that all runs share."""
    called = [service for service in SERVICES if service in plan.services]
    serving = {s: len(_readers(stack.client, streams.calls(s), s)) for s in called}
    own = [service for service in called if not serving[service]]
    if others := [service for service in called if serving[service]]:
        tell(f"runs: loading the {', '.join(others)} replicas that already use this server")
    try:
        for service in own:
            stack.start_service(service, None, replicas, SOLVE_TIMEOUT_S)
        for service in own:
            stack.await_service(service, None, replicas)
        at_once = runs_to_keep_busy(max([replicas, *serving.values()]))
        yield RunArrivals(plan, stack.url, at_once, partial(_sample, stack)).attempt
    finally:
        pids = [child.process.pid for child in stack.children]
        stack.stop_services()
        _sign_off(stack.client, own, pids)


def _readers(client: Any, stream: str, group: str) -> list[Any]:
    with suppress(ResponseError):
        return [r for r in client.xinfo_consumers(stream, group) if r["idle"] < _SEEN_WITHIN_MS]
    return []


def _sign_off(client: Any, services: Collection[str], pids: Collection[int]) -> None:
    """Or the next test would take the replicas that have just ended for someone else's."""
    for service in services:
        ours = {f"{service}@{socket.gethostname()}:{pid}".encode() for pid in pids}
        for stream in (streams.calls(service), streams.bids()):
            with suppress(RedisError):
                for reader in _readers(client, stream, service):
                    if reader["name"] in ours:
                        client.xgroup_delconsumer(stream, service, reader["name"])


def _seed(client: Any, run: str, day: Sequence[Event]) -> None:
    client.xgroup_create(streams.replies(run), "loadtest", "0", mkstream=True)
    for number, event in enumerate(day, 1):
        client.xadd(streams.log(run), {streams.FIELD: event.model_dump_json()}, id=f"{number}-0")


def _sample(stack: Stack, at_s: float, backlog: int) -> Sample:
    return Sample(at_s, backlog, _services_mb(stack), _redis_mb(stack.client))


def _redis_mb(client: Any) -> float | None:
    """Unknown where the server does not allow INFO."""
    try:
        return client.info("memory")["used_memory"] / 2**20
    except ResponseError:
        return None


def _services_mb(stack: Stack) -> float | None:
    services = [child for child in stack.children if child.name != "redis"]
    with suppress(psutil.NoSuchProcess):
        held = sum(process.memory_info().rss for child in services for process in child.family())
        return held / 2**20 or None
    return None
