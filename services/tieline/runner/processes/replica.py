"""One replica of one service. As a program, the fork server of a launcher's replicas."""

import asyncio
import gc
import json
import logging
import os
import signal
import socket
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial

from redis.asyncio import Redis

from tieline_shared.bus.lanes import Lane
from tieline_shared.bus.worker import metrics
from tieline_shared.bus.worker.calls import call_lane, intake_lane, job_lane
from tieline_shared.bus.worker.desk import Desk
from tieline_shared.bus.worker.forks import serve_forks
from tieline_shared.bus.worker.keeper import Worker
from tieline_shared.bus.worker.solver_process import SolverProcess
from tieline_shared.schema.events import Event, Reply
from tieline_shared.schema.streams import RUNS, URL_VARIABLE

Address = tuple[str, int]


def run_replica(
    service: str,
    url: str,
    for_run: str | None,
    solver: SolverProcess,
    metrics_at: Address | None = None,
) -> None:
    """`for_run` is given by a launcher, with which the replica then ends. If empty, it is all."""
    handler = logging.StreamHandler()
    handler.setFormatter(_JsonLines(service))
    logging.basicConfig(level=logging.INFO, handlers=[handler])
    if for_run is not None:
        threading.Thread(target=_end_with_launcher, daemon=True).start()

    name = f"{service}@{socket.gethostname()}:{os.getpid()}"

    def lanes(client: Redis) -> list[Lane]:
        desk = Desk(client, service, for_run, name, solver)
        intake = [intake_lane(for_run)] if service == "regional" else []
        return [job_lane(desk) if service == RUNS else call_lane(desk), *intake]

    worker = Worker(url, name, lanes)
    if metrics_at:
        metrics.expose(*metrics_at, lambda: worker.healthy)
    with suppress(asyncio.CancelledError):
        asyncio.run(_serve(worker, solver))


async def _serve(worker: Worker, solver: SolverProcess) -> None:
    task = asyncio.current_task()
    assert task
    # A container's first process ignores SIGTERM unless it has a handler.
    with suppress(NotImplementedError):
        asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, task.cancel)
    try:
        await solver.start()
        await worker.serve()
    finally:
        await solver.stop()


def _end_with_launcher() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


class _JsonLines(logging.Formatter):
    def __init__(self, service: str) -> None:
        super().__init__()
        self._service = service

    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "service": self._service,
            "pid": record.process,
            "message": super().format(record),
        }
        return json.dumps(line, ensure_ascii=False)


def _run_forked(solvers: socket.socket, arguments: Sequence[str]) -> None:
    service, for_run, timeout_s, *plugin_files = arguments
    solver = SolverProcess([service, *plugin_files], float(timeout_s), solvers)
    run_replica(service, os.environ[URL_VARIABLE], for_run, solver)


if __name__ == "__main__":
    # Bids hold millions of small lists with no cycles.
    gc.set_threshold(100_000)
    for message in (Event, Reply):
        message.model_rebuild()
    requests_fd, solvers_fd = map(int, sys.argv[1:])
    serve_forks(requests_fd, partial(_run_forked, socket.socket(fileno=solvers_fd)))
