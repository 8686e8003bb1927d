"""One load test: records a day, loads each target in turn, and writes the results."""

import json
import tempfile
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

from redis.exceptions import RedisError

from tieline.clock.redis_link import check_server
from tieline.loadtest.figures import Figures, highest_holding, ramp
from tieline.loadtest.page import write_load_page
from tieline.loadtest.rig import Load, rig
from tieline.loadtest.workloads import BIDS, record_day
from tieline.runner.stack import SERVICES_LOG, Stack, local_stack
from tieline.scenario.folders import make_empty_folder
from tieline.scenario.synthetic.generate import generate_scenario
from tieline_shared.bus.address import chosen_url
from tieline_shared.bus.outages import server_words
from tieline_shared.bus.timeouts import PATIENCE_S
from tieline_shared.errors import InputError, RunError
from tieline_shared.schema.events import Event

PAGE_NAME = "loadtest.html"
BIDS_PER_S, JOBS_PER_S = 500.0, 1.0
# A backlog of this many bids is about 1.5 GB in Redis.
MAX_MESSAGES = 200_000
_PROVINCES = 3

# By target: the figures of each trial.
Results = dict[str, list[Figures]]


def run_load_test(load: Load, redis: str | None, out: Path, tell: Callable[[str], None]) -> Results:
    """Loads the services on the server that `redis` or the environment names, or a private one."""
    if (load.rate_per_s or BIDS_PER_S) * load.duration_s > MAX_MESSAGES:
        raise InputError(f"--rate times --duration may be at most {MAX_MESSAGES:,} messages")
    if url := chosen_url(redis):
        check_server(url, PATIENCE_S, tell)
    make_empty_folder(out)
    day = [] if load.targets == [BIDS] else _day(load, tell)
    with (out / SERVICES_LOG).open("ab") as log, local_stack(url, log, tell) as stack:
        try:
            results = {target: _trials(stack, target, day, load, tell) for target in load.targets}
        except RedisError as error:
            # Figures measured across an outage would say nothing of the services.
            raise RunError(f"Redis failed during the load test: {server_words(error)}") from None
    text = json.dumps(document(load, results), indent=1)
    (out / "loadtest.json").write_text(text, encoding="utf-8")
    write_load_page(out / PAGE_NAME, results, load.description)
    return results


def _trials(
    stack: Stack, target: str, day: list[Event], load: Load, tell: Callable[[str], None]
) -> list[Figures]:
    rate = load.rate_per_s or (BIDS_PER_S if target == BIDS else JOBS_PER_S)
    with rig(stack, target, day, load, tell) as trial:
        return ramp(trial, rate, MAX_MESSAGES / load.duration_s) if load.ramp else [trial(rate)]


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


def _day(load: Load, tell: Callable[[str], None]) -> list[Event]:
    tell("running one day, to record real jobs")
    with tempfile.TemporaryDirectory() as scratch:
        scenario = load.scenario or generate_scenario(
            Path(scratch, "scenario"), _PROVINCES, buses=load.units * 5 // 3, units=load.units
        )
        return record_day(scenario, Path(scratch, "run"))
