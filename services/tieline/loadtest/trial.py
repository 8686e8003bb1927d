"""One trial: sends on a fixed schedule whatever the services do, then waits for the answers."""

import re
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from tieline.loadtest.workloads import BIDS, Workload
from tieline_shared.bus.bulk import unpacked
from tieline_shared.bus.lanes import sent_at
from tieline_shared.schema import streams
from tieline_shared.schema.events import Reply

SAMPLE_S = 0.25
_BATCH = 500
# Thousands of bids come back each second. Parsing each in full would slow the test itself.
_JOB = re.compile(rb'"call":"job-(\d+)"')


@dataclass
class Job:
    entry: bytes
    due_at: float
    """When it should have been sent, on the server's clock. Latency counts from here."""
    answered_at: float | None = None
    solving_s: float = 0
    answers: int = 0
    failed: bool = False


@dataclass(frozen=True)
class Sample:
    at_s: float
    backlog: int
    services_mb: float | None
    redis_mb: float | None


@dataclass(frozen=True)
class Outcome:
    jobs: list[Job]
    samples: list[Sample]
    unfinished: int
    """Still queued when the trial stopped waiting, and then withdrawn."""


# Runs one trial, given its rate, its duration and how long to wait for a backlog.
Attempt = Callable[[float, float, float], Outcome]


@dataclass
class Trial:
    client: Any
    workload: Workload
    stream: str
    replies: str
    sample: Callable[[float, int], Sample]
    """Takes the time and the backlog."""
    jobs: list[Job] = field(default_factory=list)
    samples: list[Sample] = field(default_factory=list)
    _began: float = 0

    def run(self, rate: float, duration_s: float, drain_s: float) -> Outcome:
        self._began = time.monotonic()
        total = max(round(rate * duration_s), 1)
        try:
            while len(self.jobs) < total:
                self._send(min(int(self._elapsed_s() * rate) + 1, total), rate)
                self._collect(min(len(self.jobs) / rate - self._elapsed_s(), SAMPLE_S))
            self._drain(time.monotonic() + drain_s)
        finally:
            waiting = [job.entry for job in self.jobs if not job.answers]
            unfinished = self.client.xdel(self.stream, *waiting) if waiting else 0
        return Outcome(self.jobs, self.samples, unfinished)

    def _elapsed_s(self) -> float:
        return time.monotonic() - self._began

    def _send(self, due: int, rate: float) -> None:
        numbers = range(len(self.jobs), min(due, len(self.jobs) + _BATCH))
        pipeline = self.client.pipeline(transaction=False)
        for number in numbers:
            pipeline.xadd(self.stream, {streams.FIELD: self.workload.message(number)})
        now_s = self._elapsed_s()
        for number, entry in zip(numbers, pipeline.execute(), strict=True):
            self.jobs.append(Job(entry, sent_at(entry) - (now_s - number / rate)))

    def _drain(self, give_up_at: float) -> None:
        while time.monotonic() < give_up_at and self._queued():
            self._collect(SAMPLE_S)
        while self._collect(0):
            pass

    def _queued(self) -> bool:
        return bool(self.client.xrange(self.stream, self.jobs[0].entry, self.jobs[-1].entry, 1))

    def _collect(self, block_s: float) -> bool:
        block = max(int(block_s * 1000), 1) if block_s > 0 else None
        found = self.client.xread({self.replies: 0}, count=_BATCH, block=block)
        entries = found[0][1] if found else []
        for entry, fields in entries:
            self._note(entry, fields[streams.FIELD.encode()])
        if entries:
            self.client.xdel(self.replies, *(entry for entry, _ in entries))
        if not self.samples or self._elapsed_s() - self.samples[-1].at_s >= SAMPLE_S:
            self.samples.append(self.sample(self._elapsed_s(), self.client.xlen(self.stream)))
        return bool(entries)

    def _note(self, entry: bytes, body: bytes) -> None:
        if self.workload.target == BIDS:
            match = _JOB.search(body)
            assert match
            job = self.jobs[int(match[1])]
        else:
            reply = Reply.model_validate_json(unpacked(body))
            if reply.part > 1:
                return
            job = self.jobs[int(reply.call.removeprefix("job-"))]
            job.failed = reply.error is not None
            job.solving_s = reply.timing.solving_s if reply.timing else 0
        job.answers += 1
        job.answered_at = job.answered_at or sent_at(entry)
