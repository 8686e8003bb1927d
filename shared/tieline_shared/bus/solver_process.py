"""A warm child process that answers calls, so that no solve blocks or kills the worker.

Threads and forks both hang Pyomo, and a pool's children outlive a SIGKILL. This child is spawned,
and ends as soon as its standard input closes.
"""

import asyncio
import gc
import os
import queue
import signal
import struct
import threading
from collections.abc import Callable, Sequence
from typing import BinaryIO

from tieline_shared.bus.answers import answer
from tieline_shared.bus.bulk import LARGE_BYTES, is_bulky, packed, release_memory
from tieline_shared.bus.inputs import Handlers
from tieline_shared.plugins import Plugins
from tieline_shared.schema.events import Event
from tieline_shared.solver.time_limit import with_grace

_LENGTH = struct.Struct("!Q")


def _pack(frames: Sequence[bytes]) -> bytes:
    sized = (piece for frame in frames for piece in (_LENGTH.pack(len(frame)), frame))
    return b"".join((_LENGTH.pack(len(frames)), *sized))


class SolverProcess:
    def __init__(self, command: Sequence[str], timeout_s: float) -> None:
        """`command` starts a program that calls `serve`."""
        self.timeout_s = timeout_s
        self._command = command
        self._child: asyncio.subprocess.Process | None = None

    async def start(self) -> None:
        """Returns once the handlers are imported."""
        pipe = asyncio.subprocess.PIPE
        self._child = await asyncio.create_subprocess_exec(*self._command, stdin=pipe, stdout=pipe)
        await self._receive()

    async def answer(
        self, call: bytes, inputs: Sequence[bytes], waiting_s: float, may_pack: bool = False
    ) -> list[bytes]:
        """Raises TimeoutError past the time limit and its grace, and EOFError if the child dies."""
        try:
            if self._child is None or self._child.returncode is not None:
                await self.start()
            assert self._child and self._child.stdin
            times = [str(term).encode() for term in (waiting_s, self.timeout_s, int(may_pack))]
            self._child.stdin.write(_pack([*times, call, *inputs]))
            return await asyncio.wait_for(self._receive(), with_grace(self.timeout_s))
        except BaseException:
            await self.stop()
            raise

    async def stop(self) -> None:
        child, self._child = self._child, None
        if child and child.returncode is None:
            child.kill()
            await child.wait()

    async def _receive(self) -> list[bytes]:
        assert self._child and self._child.stdout
        pipe = self._child.stdout

        async def length() -> int:
            return _LENGTH.unpack(await pipe.readexactly(_LENGTH.size))[0]

        return [await pipe.readexactly(await length()) for _ in range(await length())]


def _listen(pipe: BinaryIO, jobs: queue.SimpleQueue[list[bytes]]) -> None:
    def length() -> int:
        return _LENGTH.unpack(pipe.read(_LENGTH.size))[0]

    try:
        while True:
            jobs.put([pipe.read(length()) for _ in range(length())])
    finally:
        os._exit(0)


def _take_stdin() -> BinaryIO:
    """The pipe of calls. Libraries and plug-ins are left an empty standard input."""
    pipe = os.fdopen(os.dup(0), "rb")
    empty = os.open(os.devnull, os.O_RDONLY)
    os.dup2(empty, 0)
    os.close(empty)
    return pipe


def serve(load: Callable[[], tuple[Handlers, Plugins]]) -> None:
    """The child's whole life: answers the calls that come on standard input."""
    # Libraries print; their output must not land among the frames.
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    # Ctrl-C in a terminal reaches the worker too, which then ends this process.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    pipe = _take_stdin()
    # On Windows, importing NumPy hangs while a thread waits on standard input (NumPy issue 24290).
    handlers, plugins = load()
    jobs: queue.SimpleQueue[list[bytes]] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(pipe, jobs), daemon=True).start()
    # The collector would walk every imported module each time that it looks at a model.
    gc.freeze()
    gc.set_threshold(100_000)
    parts: list[bytes] = []
    was_bulky = False
    while True:
        replies.write(_pack(parts))
        replies.flush()
        parts.clear()
        # The last model is a web of cycles. Free it now, while nobody waits.
        gc.collect()
        if was_bulky:
            release_memory()
        parts, was_bulky = _work(handlers, plugins, *jobs.get())


def _work(handlers: Handlers, plugins: Plugins, *frames: bytes) -> tuple[list[bytes], bool]:
    """The reply's parts, and whether the call took much memory."""
    waiting_s, limit_s, may_pack, call, *inputs = frames
    event = Event.model_validate_json(call)
    parts = answer(handlers, plugins, event, inputs, float(waiting_s), float(limit_s))
    if int(may_pack):
        parts = [packed(part) if len(part) > LARGE_BYTES else part for part in parts]
    return parts, is_bulky([*inputs, *parts])
