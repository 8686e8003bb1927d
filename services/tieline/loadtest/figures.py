"""A trial's figures, and the search for the highest rate that holds."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from tieline.loadtest.trial import Job, Sample

_HALVINGS = 2
_MOST_DOUBLINGS = 10
# A rate holds if answers keep up with at least this share of it.
_KEEPING_UP = 0.9


@dataclass(frozen=True)
class Figures:
    target: str
    rate_per_s: float
    sent: int
    answered: int
    throughput_per_s: float
    latency_s: dict[str, float | None]
    waiting_s: dict[str, float | None]
    solving_s: dict[str, float | None]
    peak_backlog: int
    first_services_mb: float | None
    peak_services_mb: float | None
    peak_redis_mb: float | None
    missed_deadlines: int
    failed: int
    unfinished: int
    lost: int
    repeated: int
    holds: bool
    samples: Sequence[Sample]
    capacity_per_s: float | None = None
    """The rate at which a burst was cleared beforehand. It is not measured if a rate is given."""


def figures(
    target: str,
    rate: float,
    deadline_s: float,
    jobs: Sequence[Job],
    unfinished: int,
    samples: Sequence[Sample],
) -> Figures:
    answered = [(job, job.answered_at - job.due_at) for job in jobs if job.answered_at]
    latencies = [max(latency, job.solving_s) for job, latency in answered]
    solving = [job.solving_s for job, _ in answered]
    throughput = _throughput(jobs, rate)
    missed = sum(latency > deadline_s for latency in latencies) + len(jobs) - len(answered)
    failed = sum(job.failed for job in jobs)
    memory = [sample.services_mb for sample in samples if sample.services_mb is not None]
    return Figures(
        target=target,
        rate_per_s=rate,
        sent=len(jobs),
        answered=len(answered),
        throughput_per_s=throughput,
        latency_s=percentiles(latencies),
        waiting_s=percentiles([a - b for a, b in zip(latencies, solving, strict=True)]),
        solving_s=percentiles(solving),
        peak_backlog=max(sample.backlog for sample in samples),
        first_services_mb=memory[0] if memory else None,
        peak_services_mb=max(memory, default=None),
        peak_redis_mb=max((s.redis_mb for s in samples if s.redis_mb is not None), default=None),
        missed_deadlines=missed,
        failed=failed,
        unfinished=unfinished,
        lost=len(jobs) - len(answered) - unfinished,
        repeated=sum(max(job.answers - 1, 0) for job in jobs),
        holds=not missed and not failed and throughput >= _KEEPING_UP * rate,
        samples=samples,
    )


def _throughput(jobs: Sequence[Job], rate: float) -> float:
    """Answers a second. The time that even idle services need for the last one is left out."""
    done = [(job.answered_at, job.solving_s) for job in jobs if job.answered_at]
    if not done:
        return 0
    last_at, last_solve_s = max(done)
    if len(done) == 1:
        return min(rate, 1 / max(last_at - jobs[0].due_at, 1e-3))
    quickest_s = min(job.answered_at - job.due_at for job in jobs if job.answered_at)
    needed_s = max(last_solve_s, quickest_s)
    return (len(done) - 1) / max(last_at - needed_s - jobs[0].due_at, 1e-3)


def percentiles(values: Sequence[float]) -> dict[str, float | None]:
    """By nearest rank, so each is a value that was seen."""
    ranked = sorted(values)
    return {
        f"p{p}": ranked[math.ceil(p * len(ranked) / 100) - 1] if ranked else None
        for p in (50, 95, 99)
    }


def ramp(trial: Callable[[float], Figures], rate: float, highest_rate: float) -> list[Figures]:
    """Doubles the rate until it no longer holds, then halves the gap."""
    results = [trial(rate)]
    while results[-1].holds and rate < highest_rate and len(results) <= _MOST_DOUBLINGS:
        rate = min(2 * rate, highest_rate)
        results.append(trial(rate))
    for _ in range(0 if results[-1].holds else _HALVINGS):
        too_high = min(result.rate_per_s for result in results if not result.holds)
        results.append(trial(((highest_holding(results) or 0) + too_high) / 2))
    return results


def highest_holding(results: Sequence[Figures]) -> float | None:
    return max((result.rate_per_s for result in results if result.holds), default=None)
