"""One load test: records a day, loads each target in turn, and writes the results."""

import json
import tempfile
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from redis.exceptions import RedisError

from tieline.clock.over_redis.link import check_server
from tieline.loadtest.capacity import burst, capacity_per_s
from tieline.loadtest.figures import Figures, figures, highest_holding, ramp
from tieline.loadtest.page import write_load_page
from tieline.loadtest.rig import message_rig, run_rig
from tieline.loadtest.trial import Attempt
from tieline.loadtest.workloads import CLEARINGS, RUNS, record_day
from tieline.runner.options import RunOptions
from tieline.runner.plan import plan_run
from tieline.runner.processes.stack import SERVICES_LOG, Stack, local_stack
from tieline.scenario.folders import make_empty_folder
from tieline.scenario.synthetic.generate import generate_scenario
from tieline_shared.bus.address import chosen_url
from tieline_shared.bus.outages import server_words
from tieline_shared.bus.timeouts import PATIENCE_S
from tieline_shared.errors import InputError, RunError

PAGE_NAME = "loadtest.html"
# A backlog of this many bids is about 1.5 GB in Redis.
MAX_MESSAGES = 200_000
MAX_RUNS = 2_000
_PROVINCES = 3

Tell = Callable[[str], None]
# By target: the figures of each trial.
Results = dict[str, list[Figures]]
Rig = Callable[[Stack, str], AbstractContextManager[Attempt]]


@dataclass(frozen=True)
class Load:
    targets: list[str]
    scenario: str | None
    """Where the jobs come from. None is a generated scenario with `units` units."""
    units: int
    rate_per_s: float | None
    """None is `capacity_share` of what each target is measured to clear."""
    capacity_share: float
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

    def highest_rate_per_s(self, target: str) -> float:
        return (MAX_RUNS if target == RUNS else MAX_MESSAGES) / self.duration_s


def run_load_test(load: Load, redis: str | None, out: Path, tell: Tell) -> Results:
    """Loads the services on the server that `redis` or the environment names, or a private one."""
    if (load.rate_per_s or 0) > min(map(load.highest_rate_per_s, load.targets)):
        most = f"{MAX_MESSAGES:,} messages, or {MAX_RUNS:,} runs"
        raise InputError(f"--rate times --duration may be at most {most}")
    if url := chosen_url(redis):
        check_server(url, PATIENCE_S, tell)
    make_empty_folder(out)
    with tempfile.TemporaryDirectory() as scratch:
        results = _load_each(load, _prepare(load, Path(scratch), tell), url, out, tell)
    text = json.dumps(document(load, results), indent=1)
    (out / "loadtest.json").write_text(text, encoding="utf-8")
    write_load_page(out / PAGE_NAME, results, load.description)
    return results


def _prepare(load: Load, scratch: Path, tell: Tell) -> Rig:
    """Makes the jobs. Bad input is found here, before any process starts."""
    services = [target for target in load.targets if target in CLEARINGS]
    day, plan = [], None
    if services:
        tell("running one day, to record real jobs")
        day = record_day(_scenario(load, scratch / "recorded"), scratch / "run", services)
    if RUNS in load.targets:
        plan = plan_run(RunOptions(_scenario(load, scratch / "arriving"), scratch, days=1))

    def rig(stack: Stack, target: str) -> AbstractContextManager[Attempt]:
        if plan and target == RUNS:
            return run_rig(stack, plan, load.replicas, tell)
        return message_rig(stack, target, day, load.replicas, tell)

    return rig


def _scenario(load: Load, folder: Path) -> str | Path:
    buses = load.units * 5 // 3
    return load.scenario or generate_scenario(folder, _PROVINCES, buses=buses, units=load.units)


def _load_each(load: Load, rig: Rig, url: str | None, out: Path, tell: Tell) -> Results:
    results = {}
    with (out / SERVICES_LOG).open("ab") as log, local_stack(url, log, tell) as stack:
        try:
            for target in load.targets:
                with rig(stack, target) as attempt:
                    results[target] = _trials(attempt, target, load, tell)
        except RedisError as error:
            # Figures measured across an outage would say nothing of the services.
            raise RunError(f"Redis failed during the load test: {server_words(error)}") from None
    return results


def _trials(attempt: Attempt, target: str, load: Load, tell: Tell) -> list[Figures]:
    # A run makes many calls, so fewer of them do as much.
    warm_up_jobs = (1 if target == RUNS else 2) * load.replicas
    # Otherwise the first trial would count the lazy imports as latency and memory growth.
    burst(attempt, target, warm_up_jobs)
    rate, capacity, highest_rate = load.rate_per_s, None, load.highest_rate_per_s(target)
    if rate is None:
        tell(f"{target}: measuring its capacity")
        capacity = capacity_per_s(attempt, target, 3 * warm_up_jobs)
        rate = min(float(f"{load.capacity_share * capacity:.3g}"), highest_rate)

    def trial(rate: float) -> Figures:
        tell(f"{target}: {rate:g} a second for {load.duration_s:g} s")
        done = attempt(rate, load.duration_s, load.drain_s)
        found = figures(target, rate, load.deadline_s, done.jobs, done.unfinished, done.samples)
        return replace(found, capacity_per_s=capacity)

    return ramp(trial, rate, highest_rate) if load.ramp else [trial(rate)]


def document(load: Load, results: Results) -> dict[str, Any]:
    return {
        "format": 1,
        "size": load.size,
        "replicas": load.replicas,
        "duration_s": load.duration_s,
        "deadline_s": load.deadline_s,
        "highest_rate_per_s": {target: highest_holding(ts) for target, ts in results.items()},
        "trials": [asdict(trial) for trials in results.values() for trial in trials],
    }
