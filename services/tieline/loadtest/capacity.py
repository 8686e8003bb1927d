"""How many jobs a second the services can clear, measured with a burst of them."""

from tieline.loadtest.trial import Attempt, Outcome
from tieline_shared.errors import RunError

_AT_ONCE_PER_S = 1e9
_BURST_LIMIT_S = 600
# A shorter burst says more about chance than about the services.
_LEAST_BURST_S = 2
_MOST_JOBS = 20_000


def burst(attempt: Attempt, target: str, count: int) -> Outcome:
    """Sends so many jobs at once, and waits for all of them."""
    done = attempt(_AT_ONCE_PER_S, count / _AT_ONCE_PER_S, _BURST_LIMIT_S)
    if done.unfinished:
        raise RunError(f"{target} did not answer within {_BURST_LIMIT_S} s")
    return done


def capacity_per_s(attempt: Attempt, target: str, count: int) -> float:
    """The first burst has `count` jobs, and the next ones more, until one lasts long enough."""
    while True:
        jobs = burst(attempt, target, count).jobs
        answered_at = [job.answered_at for job in jobs if job.answered_at and not job.failed]
        if not answered_at:
            raise RunError(f"{target} gave no result for any of {count} jobs")
        span_s = max(max(answered_at) - jobs[0].due_at, 1e-3)
        if span_s >= _LEAST_BURST_S or count >= _MOST_JOBS:
            return len(answered_at) / span_s
        count = min(round(count * 1.5 * _LEAST_BURST_S / span_s), _MOST_JOBS)
