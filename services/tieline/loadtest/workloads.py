"""What a load test sends: bid curves, or real calls recorded from a day's run."""

import random
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

from tieline.runner.launcher import run_scenario
from tieline.runner.options import RunOptions
from tieline_shared.bus.answers import as_call
from tieline_shared.bus.eventlog import read_events
from tieline_shared.errors import RunError
from tieline_shared.schema import streams
from tieline_shared.schema.control import Call
from tieline_shared.schema.events import Event, Reply
from tieline_shared.schema.orders import MAX_SEGMENTS, OrderCurve
from tieline_shared.schema.stages import STAGES
from tieline_shared.schema.timeline import needed_stages

BIDS = "bids"
RUNS = "runs"
# The step that each service is loaded with.
CLEARINGS = {
    "regional": "d2-clearing",
    "provincial": "pre-clearing",
    "national": "spot-clearing",
    "settlement": "daily-settlement",
    "agent": "agent-bids",
}

_PERIODS = 96
_DISTINCT_CURVES = 50


@dataclass(frozen=True)
class Workload:
    target: str
    service: str
    stream: Callable[[str | None], str]
    """Its stream, for a run's own services or for shared ones."""
    message: Callable[[int], bytes]
    """The nth message. Its answer names the call `job-n`."""


def bid_workload(run: str) -> Workload:
    draw = random.Random(0)
    templates = [
        Reply(run=run, call="job-N", payloads=[_random_curve(draw, n)]).model_dump_json().encode()
        for n in range(_DISTINCT_CURVES)
    ]
    return Workload(BIDS, "regional", streams.bids, lambda n: _numbered(templates, n))


def _random_curve(draw: random.Random, number: int) -> OrderCurve:
    def segments(low: float, high: float) -> list[float]:
        return [round(draw.uniform(low, high), 2) for _ in range(MAX_SEGMENTS)]

    return OrderCurve(
        participant=f"buyer-{number}",
        province="P1",
        side="buy",
        mw=[segments(1, 20) for _ in range(_PERIODS)],
        price_yuan_per_mwh=[sorted(segments(300, 700), reverse=True) for _ in range(_PERIODS)],
    )


def record_day(scenario: str | Path, folder: Path, services: Collection[str]) -> list[Event]:
    """Runs one day as far as the last step that these services are loaded with."""
    steps = {CLEARINGS[service] for service in services}
    loaded = {name for name, s in STAGES.items() for step in s.steps if step.name in steps}
    later = [name for name in STAGES if name not in loaded.union(*map(needed_stages, loaded))]
    summary = run_scenario(RunOptions(scenario, folder, days=1, skip=later, in_process=True))
    if summary["status"] == "failed":
        raise RunError(f"the day to take jobs from failed: {summary['cause']}")
    return list(read_events(folder))


def clearing_workload(service: str, run: str, day: Sequence[Event]) -> Workload:
    """The day's calls of the service's clearing step, in turn."""
    calls = [e for e in day if isinstance(e.payload, Call) and e.payload.step == CLEARINGS[service]]
    if not calls:
        raise RunError(f"the scenario never calls {CLEARINGS[service]}")
    templates = [_readdressed(call, run) for call in calls]
    return Workload(
        service, service, lambda own: streams.calls(service, own), lambda n: _numbered(templates, n)
    )


def _readdressed(event: Event, run: str) -> bytes:
    call = as_call(event).model_copy(update={"reply_to": streams.replies(run)})
    changes = {"run": run, "id": "job-N", "payload": call}
    return event.model_copy(update=changes).model_dump_json().encode()


def _numbered(templates: Sequence[bytes], number: int) -> bytes:
    return templates[number % len(templates)].replace(b'"job-N"', b'"job-%d"' % number, 1)
