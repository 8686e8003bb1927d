"""The program of a service's solver process, and of the fork server of a launcher's solvers."""

import gc
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from tieline.runner.handlers import handlers_of
from tieline.runner.plugins import load_plugins
from tieline_shared.bus.worker.forks import serve_forks
from tieline_shared.bus.worker.solver_process import SolverProcess, serve
from tieline_shared.schema.events import Event, Reply


def spawned_solver(service: str, plugin_files: Sequence[Path], timeout_s: float) -> SolverProcess:
    command = [sys.executable, "-P", "-m", __name__, service, *map(str, plugin_files)]
    return SolverProcess(command, timeout_s)


def _solve(arguments: Sequence[str]) -> None:
    service, *plugin_files = arguments
    serve(lambda: (handlers_of(service), load_plugins(plugin_files).plugins))


def _solve_forked(arguments: Sequence[str]) -> None:
    # A fork's standard input is a socket, which also takes the replies.
    os.dup2(0, 1)
    _solve(arguments)


def _serve_forks(requests_fd: str, *services: str) -> None:
    for service in services:
        handlers_of(service)
    for message in (Event, Reply):
        message.model_rebuild()
    serve_forks(int(requests_fd), _solve_forked)


if __name__ == "__main__":
    # Imports leave little garbage, and looking for it is a tenth of their time.
    gc.set_threshold(100_000)
    if sys.argv[1] == "--forks":
        _serve_forks(*sys.argv[2:])
    else:
        _solve(sys.argv[1:])
