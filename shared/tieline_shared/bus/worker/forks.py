"""A fork server: a process that imports once, and then starts copies of itself on request.

It never solves and has no thread, which is what makes a fork safe. It kills a copy as soon as the
process that asked for it has gone, and all of them when its own standard input closes.
"""

import gc
import json
import os
import signal
import socket
import sys
import traceback
from collections.abc import Callable, Sequence
from contextlib import suppress
from multiprocessing.connection import wait
from pathlib import Path
from typing import NoReturn

# macOS's system libraries do not survive a fork, and Windows has none.
CAN_FORK = sys.platform == "linux"

_MAX_REQUEST_BYTES = 2**18
_REAP_S = 0.1
_STDIN = 0

Program = Callable[[Sequence[str]], object]


def request_channel() -> tuple[socket.socket, socket.socket]:
    """The end on which to ask, and the server's. Requests wait in it while no server is up."""
    return socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)


class Fork:
    """One copy, as the process that asked for it sees it."""

    def __init__(self, requests: socket.socket, arguments: Sequence[str]) -> None:
        """The first argument also names the process."""
        self.stdin, its_stdin = socket.socketpair()
        self._lifeline, its_lifeline = socket.socketpair()
        self._status: int | None = None
        with its_stdin, its_lifeline:
            ends = [its_stdin.fileno(), its_lifeline.fileno()]
            socket.send_fds(requests, [json.dumps(arguments).encode()], ends)

    def poll(self) -> int | None:
        """Its exit status, or None while it runs. It counts as killed if its server has died."""
        if self._status is None:
            with suppress(BlockingIOError):
                self._status = int(self._lifeline.recv(16, socket.MSG_DONTWAIT) or -signal.SIGKILL)
        return self._status

    def kill(self) -> None:
        self._lifeline.close()
        self.stdin.close()


def serve_forks(requests_fd: int, program: Program) -> None:
    """The server's whole life. Each copy runs the program on the arguments of its request."""
    requests = socket.socket(fileno=requests_fd)
    copies: dict[socket.socket, int] = {}
    # The copies share these pages for as long as no collection writes to them.
    gc.freeze()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    try:
        while _STDIN not in (ready := wait([_STDIN, requests, *copies], _REAP_S)):
            for lifeline in [each for each in copies if each in ready]:
                lifeline.close()
                _kill(copies.pop(lifeline))
            if requests in ready:
                _fork(requests, copies, program)
            _reap(copies)
    finally:
        for pid in copies.values():
            _kill(pid)


def _kill(pid: int) -> None:
    os.kill(pid, signal.SIGKILL)
    os.waitpid(pid, 0)


def _fork(requests: socket.socket, copies: dict[socket.socket, int], program: Program) -> None:
    request, (stdin, lifeline), *_ = socket.recv_fds(requests, _MAX_REQUEST_BYTES, 2)
    if pid := os.fork():
        copies[socket.socket(fileno=lifeline)] = pid
        os.close(stdin)
        return
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    for inherited in (requests, *copies):
        inherited.close()
    os.close(lifeline)
    os.dup2(stdin, _STDIN)
    os.close(stdin)
    _run(program, json.loads(request))


def _run(program: Program, arguments: Sequence[str]) -> NoReturn:
    """Never returns into the server's own code."""
    status = 1
    try:
        # Every copy has the server's command line, so only its name tells it apart in `ps`.
        with suppress(OSError):
            Path("/proc/self/comm").write_text(arguments[0])
        program(arguments)
        status = 0
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(status)


def _reap(copies: dict[socket.socket, int]) -> None:
    for lifeline, pid in list(copies.items()):
        ended, status = os.waitpid(pid, os.WNOHANG)
        if ended:
            del copies[lifeline]
            with lifeline, suppress(OSError):
                lifeline.send(b"%d" % os.waitstatus_to_exitcode(status))
