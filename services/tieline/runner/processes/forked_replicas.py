"""A launcher's replicas as forks, so that each library is imported once and not by every process.

Replicas and solvers have a fork server each. They import little in common, and start side by side.
"""

import sys
from collections.abc import Callable, Collection, Sequence
from pathlib import Path

from tieline_shared.bus.worker.forks import Fork, request_channel

REPLICAS = "the replicas' fork server"
SOLVERS = "the solvers' fork server"


class ForkedReplicas:
    def __init__(self) -> None:
        # All four ends stay open here, so that a server that is started again finds its requests.
        self._replica_channel, self._solver_channel = request_channel(), request_channel()
        self._running: list[tuple[list[str], Fork]] = []

    def servers(self, services: Collection[str]) -> dict[str, tuple[list[str], list[int]]]:
        """By name: each server's command, and the descriptors that it must inherit."""
        ask_solvers, solvers = (end.fileno() for end in self._solver_channel)
        replica_fds = [self._replica_channel[1].fileno(), ask_solvers]
        python = [sys.executable, "-P", "-m"]
        solver_command = [
            *python,
            "tieline.runner.processes.solver",
            "--forks",
            str(solvers),
            *services,
        ]
        return {
            SOLVERS: (solver_command, [solvers]),
            REPLICAS: (
                [*python, "tieline.runner.processes.replica", *map(str, replica_fds)],
                replica_fds,
            ),
        }

    def start(
        self, service: str, run: str | None, solve_timeout_s: float, plugin_files: Sequence[Path]
    ) -> None:
        arguments = [service, run or "", str(solve_timeout_s), *map(str, plugin_files)]
        self._running.append((arguments, Fork(self._replica_channel[0], arguments)))

    def restart_ended(self, tell: Callable[[str, int], None]) -> None:
        """`tell` gets the service and the exit status of each."""
        for position, (arguments, fork) in enumerate(self._running):
            if (status := fork.poll()) is not None:
                fork.kill()
                tell(arguments[0], status)
                self._running[position] = (arguments, Fork(self._replica_channel[0], arguments))

    def close(self) -> None:
        for _, fork in self._running:
            fork.kill()
        for end in (*self._replica_channel, *self._solver_channel):
            end.close()
