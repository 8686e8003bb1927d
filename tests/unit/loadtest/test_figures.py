import pytest

from tieline.loadtest.capacity import capacity_per_s
from tieline.loadtest.figures import figures, highest_holding, percentiles, ramp
from tieline.loadtest.trial import Job, Outcome, Sample

SAMPLES = [Sample(0, 3, 100, 1)]


def queue(rate, solving_s, count):
    """One server with a fixed solving time, fed at an even rate."""
    jobs, free_at = [], 0
    for number in range(count):
        due_at = 100 + number / rate
        free_at = max(free_at, due_at) + solving_s
        jobs.append(Job(b"", due_at, free_at, solving_s, answers=1))
    return jobs


def test_percentiles_by_nearest_rank():
    assert percentiles(range(200, 0, -1)) == {"p50": 100, "p95": 190, "p99": 198}


def test_an_overloaded_queue():
    # Two a second into a server that does one: job n waits n/2 s, and jobs 9 on take over 5 s.
    result = figures("regional", 2, 5, queue(2, 1, 20), 0, SAMPLES)
    assert result.throughput_per_s == pytest.approx(1)
    assert (result.waiting_s["p50"], result.solving_s["p99"]) == (4.5, 1)
    assert (result.missed_deadlines, result.holds) == (11, False)


def test_lost_unfinished_and_repeated_are_told_apart():
    jobs = [Job(b"", 1, 2, answers=3), Job(b"", 2), Job(b"", 3), Job(b"", 4)]
    result = figures("bids", 1, 5, jobs, 2, SAMPLES)
    assert (result.repeated, result.unfinished, result.lost) == (2, 2, 1)


def test_the_ramp_closes_in_on_the_capacity():
    # Capacity is 5 a second: 1, 2 and 4 hold, 8 and 6 do not, 5 does.
    results = ramp(lambda rate: figures("x", rate, 60, queue(rate, 0.2, 50), 0, SAMPLES), 1, 100)
    assert [result.rate_per_s for result in results] == [1, 2, 4, 8, 6, 5]
    assert highest_holding(results) == 5


@pytest.mark.parametrize("solving_s", [0.001, 0.2, 30])
def test_capacity_is_measured_over_at_least_two_seconds(solving_s):
    counts = []

    def attempt(rate, duration_s, _drain_s):
        counts.append(round(rate * duration_s))
        return Outcome(queue(rate, solving_s, counts[-1]), SAMPLES, unfinished=0)

    assert capacity_per_s(attempt, "x", 6) == pytest.approx(1 / solving_s)
    assert (counts[-1] * solving_s >= 2, len(counts) <= 2) == (True, True)
