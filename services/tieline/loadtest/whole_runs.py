"""A trial of whole runs, which arrive on a fixed schedule at one shared set of services."""

import hashlib
import tempfile
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from tieline.clock.stamps import CLOCK
from tieline.loadtest.trial import SAMPLE_S, Job, Outcome, Sample
from tieline.runner import run_folder
from tieline.runner.launcher import hold_run
from tieline.runner.plan import RunPlan
from tieline.runner.shared_services import StoppedError, shared_transport
from tieline_shared.bus.eventlog import read_events
from tieline_shared.schema.control import CallClosed, RunEnded


class RunArrivals:
    """Every run is of the same day, so each must give the results of the first."""

    def __init__(
        self, plan: RunPlan, url: str, at_once: int, sample: Callable[[float, int], Sample]
    ) -> None:
        """Beyond `at_once` runs, later ones wait in line. `sample` takes a time and a backlog."""
        self._plan, self._url, self._at_once, self._sample = plan, url, at_once, sample
        self._first_results: str | None = None

    def attempt(self, rate: float, duration_s: float, drain_s: float) -> Outcome:
        total, began = max(round(rate * duration_s), 1), time.monotonic()
        jobs: list[Job] = []
        samples: list[Sample] = []
        stopping, threads, held = threading.Event(), ThreadPoolExecutor(self._at_once), []
        try:
            while True:
                now_s = time.monotonic() - began
                while len(jobs) < total and len(jobs) / rate <= now_s:
                    jobs.append(Job(b"", due_at=began + len(jobs) / rate))
                    held.append(threads.submit(self._hold, jobs[-1], stopping))
                samples.append(self._sample(now_s, sum(not run.done() for run in held)))
                drained = not samples[-1].backlog or now_s > (total - 1) / rate + drain_s
                if len(jobs) == total and drained:
                    break
                next_due_s = len(jobs) / rate - now_s if len(jobs) < total else SAMPLE_S
                time.sleep(min(next_due_s, SAMPLE_S))
        finally:
            stopping.set()
            threads.shutdown(cancel_futures=True)
        for run in held:
            if not run.cancelled():
                run.result()
        return Outcome(jobs, samples, unfinished=sum(not job.answers for job in jobs))

    def _hold(self, job: Job, stopping: threading.Event) -> None:
        transport = shared_transport(self._plan, self._url, _say_nothing, stopping)
        with suppress(StoppedError), tempfile.TemporaryDirectory() as scratch:
            with run_folder.claim(Path(scratch), resume=False) as log:
                violations = hold_run(self._plan, log, transport, _say_nothing).finish()
            ended_at = time.monotonic()
            complete, results, job.solving_s = _read_run(Path(scratch))
            self._first_results = self._first_results or results
            job.failed = bool(violations) or not complete or results != self._first_results
            job.answered_at, job.answers = ended_at, 1


def _read_run(folder: Path) -> tuple[bool, str, float]:
    """Whether it is complete, a hash of its results, and how long it would take with no queue."""
    complete, results = False, hashlib.sha256()
    # The provinces' calls of one step can be solved side by side.
    longest_s: dict[tuple[object, ...], float] = {}
    for event in read_events(folder):
        body = event.payload
        if isinstance(body, RunEnded):
            complete = body.status == "complete"
        elif isinstance(body, CallClosed) and body.timing:
            step = (event.stage, event.day, body.step)
            longest_s[step] = max(longest_s.get(step, 0), body.timing.solving_s)
        elif event.producer != CLOCK:
            results.update(body.model_dump_json().encode())
    return complete, results.hexdigest(), sum(longest_s.values())


def _say_nothing(_line: str) -> None:
    pass
