"""What the solver process of `tieline serve runs` does with a job."""

import gzip
import os
import secrets
import shutil
import tempfile
import threading
import time
import traceback
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from redis.exceptions import RedisError

from tieline.clock.journal import Journal
from tieline.clock.over_redis.link import connect
from tieline.clock.switchboard import Answerer, Switchboard
from tieline.runner.launcher import Transport, in_process
from tieline.runner.plugins import Loaded
from tieline.studies import folder
from tieline.studies.jobs.messages import JobOrder, JobReport
from tieline.studies.measures import hold_and_measure
from tieline_shared.bus.eventlog import LOG_NAME
from tieline_shared.bus.worker.solver_process import Work
from tieline_shared.schema import streams
from tieline_shared.solve.time_limit import with_grace

_REPORT_EVERY_S = 5


def work_with(loaded: Loaded) -> Work:
    return partial(_hold, loaded)


def _hold(loaded: Loaded, frames: Sequence[bytes]) -> list[bytes]:
    """The job's last report, or none if its study has ended."""
    body, replica = frames
    job = JobOrder.model_validate_json(body)
    with (
        tempfile.TemporaryDirectory(prefix="tieline-job-") as scratch,
        closing(connect(os.environ[streams.URL_VARIABLE])) as client,
    ):
        log = Path(scratch, LOG_NAME)
        log.write_bytes(gzip.decompress(job.packed_log))
        courier = _Courier(client, job, log)
        if not courier.study_goes_on():
            return []
        try:
            plan = job.plan(log.parent, loaded)
            transport = partial(courier.beside, in_process(plan, replica.decode()))
            result = hold_and_measure(plan, job.warm_up_days, transport)
            report = JobReport(job=job.id, result=result, packed_log=folder.packed(log))
        except Exception as error:
            traceback.print_exc()
            report = JobReport(job=job.id, error=f"{type(error).__name__}: {error}")
    return [report.model_dump_json().encode()]


class _Courier:
    """Sends a long run's log to its study as it grows, so that a stopped study loses little.

    It also ends this process once the study has gone, or the run hangs. Its replica starts another.
    """

    def __init__(self, client: Any, job: JobOrder, log: Path) -> None:
        self._client = client
        self._job = job
        self._log = log

    def study_goes_on(self) -> bool:
        """While Redis is away, it is taken to."""
        with suppress(RedisError):
            return self._deliver(JobReport(job=self._job.id))
        return True

    @contextmanager
    def beside(
        self, transport: Transport, run: str, journal: Journal, answerer: Answerer
    ) -> Iterator[Switchboard]:
        """As a transport it starts after the journal has cut an unfinished end off the log."""
        ended = threading.Event()
        thread = threading.Thread(target=self._follow, args=(self._size, ended), daemon=True)
        thread.start()
        try:
            with transport(run, journal, answerer) as board:
                yield board
        finally:
            ended.set()
            thread.join()

    @property
    def _size(self) -> int:
        return self._log.stat().st_size

    def _deliver(self, report: JobReport) -> bool:
        """False if the study has ended, and taken its stream away."""
        entry = {streams.FIELD: report.model_dump_json()}
        return bool(self._client.xadd(streams.replies(self._job.study), entry, nomkstream=True))

    def _follow(self, began_at: int, ended: threading.Event) -> None:
        attempt, sent = secrets.token_hex(8), began_at
        size, grew_at = began_at, time.monotonic()
        limit_s = self._job.solve_timeout_s
        while not ended.wait(_REPORT_EVERY_S):
            if self._size > size:
                size, grew_at = self._size, time.monotonic()
            with suppress(RedisError):
                if not self._deliver(self._part(attempt, sent, size, sent == began_at)):
                    self._abandon()
                sent = size
                if time.monotonic() - grew_at > with_grace(limit_s) + self._job.timeout_s:
                    cause = f"a step had no result within the time limit of {limit_s:g} s"
                    self._deliver(JobReport(job=self._job.id, error=cause))
                    self._abandon()

    def _part(self, attempt: str, start: int, end: int, is_first: bool) -> JobReport:
        with self._log.open("rb") as log:
            log.seek(start)
            part = gzip.compress(log.read(end - start), compresslevel=1)
        return JobReport(
            job=self._job.id, attempt=attempt, offset=start, is_first_part=is_first, packed_log=part
        )

    def _abandon(self) -> None:
        shutil.rmtree(self._log.parent, ignore_errors=True)
        os._exit(0)
