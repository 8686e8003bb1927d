"""The program of a service's solver process, and of the fork server of a launcher's solvers."""

import gc
import os
import sys
from collections.abc import Callable, Sequence
from functools import partial
from importlib import import_module
from pathlib import Path

from tieline.runner.cards import card_of
from tieline.runner.handlers import handlers_of
from tieline.runner.plugins import Loaded, load_plugins
from tieline_shared.bus.worker.forks import serve_forks
from tieline_shared.bus.worker.solver_process import SolverProcess, Work, answer_call, serve
from tieline_shared.schema.cards import Card
from tieline_shared.schema.events import Event, Reply
from tieline_shared.schema.stages import SERVICES
from tieline_shared.schema.streams import RUNS, URL_VARIABLE

# For `serve --unversioned`, among the arguments that follow the service.
_UNVERSIONED = "--unversioned"


def spawned_solver(
    service: str,
    url: str,
    plugin_files: Sequence[Path],
    timeout_s: float,
    unversioned: bool = False,
) -> SolverProcess:
    arguments = [service, *map(str, plugin_files), *[_UNVERSIONED] * unversioned]
    command = [sys.executable, "-P", "-m", __name__, *arguments]
    # The solver process of a study's worker sends its log to the server as it goes.
    return SolverProcess(command, timeout_s, environment=os.environ | {URL_VARIABLE: url})


def _work_of(service: str) -> Callable[[Loaded], Work]:
    """Imports all that the service needs."""
    if service != RUNS:
        handlers = handlers_of(service)
        return lambda loaded: partial(answer_call, handlers, loaded.plugins)
    for market in SERVICES:
        handlers_of(market)
    # Found by name, as handlers are, because studies are built on this package.
    return import_module("tieline.studies.jobs.worker").work_with


def _load(service: str, *arguments: str) -> tuple[Card, Work]:
    work_with = _work_of(service)
    loaded = load_plugins(file for file in arguments if file != _UNVERSIONED)
    card = card_of(service, loaded, loaded.all)
    return Card(plugins=card.plugins) if _UNVERSIONED in arguments else card, work_with(loaded)


def _solve(arguments: Sequence[str]) -> None:
    serve(partial(_load, *arguments))


def _solve_forked(arguments: Sequence[str]) -> None:
    # A fork's standard input is a socket, which also takes the replies.
    os.dup2(0, 1)
    _solve(arguments)


def _serve_forks(requests_fd: str, *services: str) -> None:
    for service in services:
        _work_of(service)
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
