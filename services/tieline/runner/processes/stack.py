"""The local processes of one run: started, kept alive, and never left behind."""

import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

import psutil
from redis.exceptions import RedisError

from tieline.clock.over_redis.link import connect
from tieline.runner.processes.forked_replicas import SOLVERS, ForkedReplicas
from tieline.runner.processes.redis_server import PrivateServer
from tieline_shared.bus.worker.forks import CAN_FORK
from tieline_shared.errors import RunError
from tieline_shared.schema import streams
from tieline_shared.schema.streams import URL_VARIABLE

SERVICES_LOG = "services.log"
_START_TIMEOUT_S = 60


@dataclass
class Child:
    name: str
    command: Sequence[str]
    inherited_fds: Sequence[int] = ()
    process: subprocess.Popen[bytes] = field(init=False)

    def family(self) -> list[psutil.Process]:
        """The process and its solver."""
        with suppress(psutil.NoSuchProcess):
            parent = psutil.Process(self.process.pid)
            return [parent, *parent.children(recursive=True)]
        return []


class Stack:
    def __init__(self, url: str, log: IO[bytes], tell: Callable[[str], None]) -> None:
        self.url = url
        self.client = connect(url)
        self.children: list[Child] = []
        self._forked: ForkedReplicas | None = None
        self._log = log
        self._tell = tell
        self._stopping = threading.Event()
        self._lock = threading.Lock()
        self._keeper = threading.Thread(target=self._keep_alive, daemon=True)
        self._keeper.start()

    def start(self, name: str, command: Sequence[str], inherited_fds: Sequence[int] = ()) -> None:
        child = Child(name, command, inherited_fds)
        self._spawn(child)
        self.children.append(child)

    def share_imports(self, services: Collection[str]) -> None:
        """Replicas started from now on are forks, where the system allows, and start far sooner."""
        if CAN_FORK and services:
            self._forked = ForkedReplicas()
            for name, (command, fds) in self._forked.servers(services).items():
                self.start(name, command, fds)

    def start_service(
        self,
        service: str,
        run: str | None,
        replicas: int,
        solve_timeout_s: float,
        plugin_files: Sequence[Path] = (),
    ) -> None:
        """With no `run`, they read the streams that all runs share."""
        flags = [f"--for-run={run or ''}", f"--solve-timeout={solve_timeout_s}"]
        flags += [f"--plugin={file}" for file in plugin_files]
        command = [sys.executable, "-P", "-m", "tieline", "serve", service, *flags]
        for _ in range(replicas):
            if self._forked:
                self._forked.start(service, run, solve_timeout_s, plugin_files)
            else:
                self.start(service, command)

    def await_server(self) -> None:
        self._await("the private Redis server", self.client.ping)

    def await_service(self, service: str, run: str | None, replicas: int) -> None:
        """Returns once every replica has a warm solver and is reading."""
        consumers: Any = self.client.xinfo_consumers
        self._await(
            service, lambda: len(consumers(streams.calls(service, run), service)) >= replicas
        )

    def stop_services(self) -> None:
        with self._lock:
            # A replica must not outlive its solver, which it would report as a fault.
            self._stop([child for child in self.children if child.name not in ("redis", SOLVERS)])
            self._stop([child for child in self.children if child.name == SOLVERS])
            if self._forked:
                self._forked.close()
                self._forked = None

    def close(self) -> None:
        self._stopping.set()
        self._keeper.join()
        self.stop_services()
        self.client.close()
        self._stop(list(self.children))

    def _stop(self, children: Sequence[Child]) -> None:
        # A service ends its solver and reaps it, so that no orphan is left even for a moment.
        for child in children:
            (child.process.kill if child.name == "redis" else child.process.terminate)()
        for child in children:
            try:
                child.process.wait(timeout=2)
            except subprocess.TimeoutExpired:
                for process in child.family():
                    with suppress(psutil.NoSuchProcess):
                        process.kill()
            child.process.communicate()
            self.children.remove(child)

    def _await(self, what: str, ready: Callable[[], object]) -> None:
        give_up_at = time.monotonic() + _START_TIMEOUT_S
        while time.monotonic() < give_up_at:
            with suppress(RedisError):
                if ready():
                    return
            time.sleep(0.02)
        raise RunError(f"{what} did not start; see {self._log.name}")

    def _spawn(self, child: Child) -> None:
        child.process = subprocess.Popen(
            child.command,
            stdin=subprocess.PIPE,
            stdout=self._log,
            stderr=self._log,
            pass_fds=child.inherited_fds,
            env={"OPENBLAS_NUM_THREADS": "1", **os.environ, URL_VARIABLE: self.url},
            # Ctrl-C goes to the launcher alone, which then stops everything in order.
            start_new_session=True,
        )

    def _keep_alive(self) -> None:
        while not self._stopping.wait(0.25):
            with self._lock:
                for child in [c for c in self.children if c.process.poll() is not None]:
                    child.process.communicate()
                    self._tell_restart(child.name, child.process.returncode)
                    self._spawn(child)
                if self._forked:
                    self._forked.restart_ended(self._tell_restart)

    def _tell_restart(self, name: str, status: int) -> None:
        self._tell(f"{name} ended with {status}; restarting it")


@contextmanager
def local_stack(url: str | None, log: IO[bytes], tell: Callable[[str], None]) -> Iterator[Stack]:
    """A stack on the given server, or else on a private one."""
    with ExitStack() as cleanup:
        server = None
        if url is None:
            server = PrivateServer()
            cleanup.callback(server.remove)
            url = server.url
        stack = Stack(url, log, tell)
        cleanup.callback(stack.close)
        if server:
            stack.start("redis", server.command)
            stack.await_server()
        yield stack
