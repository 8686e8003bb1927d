"""Sets up each trial: the recorded inputs in Redis, and warm services to answer."""

import secrets
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import psutil
from redis.exceptions import ResponseError

from tieline.loadtest.figures import Figures, figures
from tieline.loadtest.trial import Trial
from tieline.loadtest.workloads import BIDS, Workload, bid_workload, clearing_workload
from tieline.runner.stack import Stack
from tieline_shared.bus.timeouts import SOLVE_TIMEOUT_S
from tieline_shared.errors import RunError
from tieline_shared.schema import streams
from tieline_shared.schema.events import Event

_WARM_UP_LIMIT_S = 600


@dataclass(frozen=True)
class Load:
    targets: list[str]
    scenario: str | None
    """Where the jobs come from. None is a generated scenario with `units` units."""
    units: int
    rate_per_s: float | None
    """None is each target's default."""
    ramp: bool
    replicas: int
    duration_s: float
    deadline_s: float
    drain_s: float

    @property
    def size(self) -> str:
        return self.scenario or f"{self.units} units"

    @property
    def description(self) -> str:
        return f"{self.size}, {self.replicas} replica(s), {self.duration_s:g} s a trial"


@contextmanager
def rig(
    stack: Stack, target: str, day: Sequence[Event], load: Load, tell: Callable[[str], None]
) -> Iterator[Callable[[float], Figures]]:
    """Gives a function that runs one trial at a rate."""
    client: Any = stack.client
    run = f"load-{secrets.token_hex(6)}"
    workload = bid_workload(run) if target == BIDS else clearing_workload(target, run, day)
    own = None if _served_already(client, workload) else run

    def trial(rate: float, duration_s: float, drain_s: float) -> Trial:
        stream, replies = workload.stream(own), streams.replies(run)
        attempt = Trial(client, workload, stream, replies, lambda: _services_mb(stack))
        attempt.run(rate, duration_s, drain_s)
        return attempt

    def measured(rate: float) -> Figures:
        tell(f"{target}: {rate:g} a second for {load.duration_s:g} s")
        done = trial(rate, load.duration_s, load.drain_s)
        return figures(target, rate, load.deadline_s, done.jobs, done.unfinished, done.samples)

    try:
        _seed(client, run, day)
        if own:
            stack.start_service(workload.service, run, load.replicas, SOLVE_TIMEOUT_S)
            stack.await_service(workload.service, run, load.replicas)
        else:
            tell(f"{target}: loading the {workload.service} replicas that already use this server")
        # Warm up with two jobs for each replica. Otherwise the first trial would count the
        # lazy imports as latency and memory growth.
        if trial(1000, 2 * load.replicas / 1000, _WARM_UP_LIMIT_S).unfinished:
            raise RunError(f"{workload.service} did not answer within {_WARM_UP_LIMIT_S} s")
        yield measured
    finally:
        stack.stop_services()
        client.delete(*streams.run_keys(run))


def _served_already(client: Any, workload: Workload) -> bool:
    with suppress(ResponseError):
        readers = client.xinfo_consumers(workload.stream(None), workload.service)
        return any(reader["idle"] < 60_000 for reader in readers)
    return False


def _seed(client: Any, run: str, day: Sequence[Event]) -> None:
    client.xgroup_create(streams.replies(run), "loadtest", "0", mkstream=True)
    for number, event in enumerate(day, 1):
        client.xadd(streams.log(run), {streams.FIELD: event.model_dump_json()}, id=f"{number}-0")


def _services_mb(stack: Stack) -> float | None:
    services = [child for child in stack.children if child.name != "redis"]
    with suppress(psutil.NoSuchProcess):
        held = sum(process.memory_info().rss for child in services for process in child.family())
        return held / 2**20 or None
    return None
