"""A warm child process that answers calls, so that no solve blocks or kills the worker.

Threads hang Pyomo, as does a fork after a solve, and a pool's children outlive a SIGKILL. This
child is spawned, or forked from a process that never solves. It ends when its input closes.
"""

import asyncio
import gc
import os
import queue
import signal
import socket
import struct
import threading
from collections.abc import Awaitable, Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import BinaryIO

from tieline_shared.bus.answers import answer
from tieline_shared.bus.bulk import LARGE_BYTES, is_bulky, packed, release_memory
from tieline_shared.bus.inputs import Handlers
from tieline_shared.bus.worker.forks import Fork
from tieline_shared.plugins import Plugins
from tieline_shared.schema.cards import Card
from tieline_shared.schema.events import Event
from tieline_shared.solve.time_limit import with_grace

_LENGTH = struct.Struct("!Q")

# What the child does with the frames of one request. It returns the frames of its answer.
Work = Callable[[Sequence[bytes]], list[bytes]]


def _pack(frames: Sequence[bytes]) -> bytes:
    sized = (piece for frame in frames for piece in (_LENGTH.pack(len(frame)), frame))
    return b"".join((_LENGTH.pack(len(frames)), *sized))


@dataclass(frozen=True)
class _Child:
    calls: asyncio.StreamWriter
    replies: asyncio.StreamReader
    kill: Callable[[], Awaitable[None]]


async def _spawn(environment: Mapping[str, str] | None, command: Sequence[str]) -> _Child:
    pipe = asyncio.subprocess.PIPE
    process = await asyncio.create_subprocess_exec(
        *command, stdin=pipe, stdout=pipe, env=environment
    )

    async def kill() -> None:
        if process.returncode is None:
            process.kill()
            await process.wait()

    assert process.stdin and process.stdout
    return _Child(process.stdin, process.stdout, kill)


async def _fork(server: socket.socket, arguments: Sequence[str]) -> _Child:
    fork = Fork(server, arguments)
    replies, calls = await asyncio.open_connection(sock=fork.stdin.dup())

    async def kill() -> None:
        calls.transport.abort()
        fork.kill()

    return _Child(calls, replies, kill)


class SolverProcess:
    def __init__(
        self,
        command: Sequence[str],
        timeout_s: float,
        fork_server: socket.socket | None = None,
        environment: Mapping[str, str] | None = None,
    ) -> None:
        """`command` starts a program that calls `serve`, or holds the arguments for its fork."""
        self.timeout_s = timeout_s
        self._launch = partial(_fork, fork_server) if fork_server else partial(_spawn, environment)
        self._command = command
        self._child: _Child | None = None
        self.card = Card()
        """The rules and plug-ins that the child loaded."""

    async def start(self) -> None:
        """Returns once the handlers are imported."""
        await self.stop()
        self._child = await self._launch(self._command)
        (card,) = await self._receive()
        self.card = Card.model_validate_json(card)

    async def revive(self) -> None:
        """Starts the child again if it has ended."""
        if self._child is None or self._child.replies.at_eof():
            await self.start()

    async def answer(
        self, call: bytes, inputs: Sequence[bytes], waiting_s: float, may_pack: bool = False
    ) -> list[bytes]:
        """Raises TimeoutError past the time limit and its grace, and EOFError if the child dies."""
        times = [str(term).encode() for term in (waiting_s, self.timeout_s, int(may_pack))]
        return await self.ask([*times, call, *inputs], with_grace(self.timeout_s))

    async def ask(self, frames: Sequence[bytes], limit_s: float | None = None) -> list[bytes]:
        """The answer of the child's `Work`."""
        try:
            assert self._child
            self._child.calls.write(_pack(frames))
            return await asyncio.wait_for(self._receive(), limit_s)
        except BaseException:
            await self.stop()
            raise

    async def stop(self) -> None:
        child, self._child = self._child, None
        if child:
            await child.kill()

    async def _receive(self) -> list[bytes]:
        assert self._child
        pipe = self._child.replies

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


def serve(load: Callable[[], tuple[Card, Work]]) -> None:
    """The child's whole life: sends its card, then answers what comes on standard input."""
    # Libraries print; their output must not land among the frames.
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    # Ctrl-C in a terminal reaches the worker too, which then ends this process.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    pipe = _take_stdin()
    # On Windows, importing NumPy hangs while a thread waits on standard input (NumPy issue 24290).
    card, work = load()
    jobs: queue.SimpleQueue[list[bytes]] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(pipe, jobs), daemon=True).start()
    # The collector would walk every imported module each time that it looks at a model.
    gc.freeze()
    gc.set_threshold(100_000)
    parts = [card.model_dump_json().encode()]
    was_bulky = False
    while True:
        replies.write(_pack(parts))
        replies.flush()
        parts.clear()
        # The last model is a web of cycles. Free it now, while nobody waits.
        gc.collect()
        if was_bulky:
            release_memory()
        frames = jobs.get()
        parts = work(frames)
        was_bulky = is_bulky([*frames, *parts])
        frames.clear()


def answer_call(handlers: Handlers, plugins: Plugins, frames: Sequence[bytes]) -> list[bytes]:
    """The `Work` of a market service, for the frames of `SolverProcess.answer`."""
    waiting_s, limit_s, may_pack, call, *inputs = frames
    event = Event.model_validate_json(call)
    parts = answer(handlers, plugins, event, inputs, float(waiting_s), float(limit_s))
    if int(may_pack):
        return [packed(part) if len(part) > LARGE_BYTES else part for part in parts]
    return parts
