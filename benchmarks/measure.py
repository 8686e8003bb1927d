"""Wall time, CPU time and memory of a whole command, with every process that it starts."""

import json
import os
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

TIELINE = [sys.executable, "-m", "tieline"]


@dataclass(frozen=True)
class Measured:
    wall_s: float
    cpu_s: float
    peak_mb: float
    """Resident memory, summed over the processes. On Linux a shared page counts only once."""
    output: str
    timed_out: bool
    memory_mb: list[float]
    """The same sum, at even intervals."""

    @property
    def json(self) -> Any:
        return json.loads(self.output)


def measure(command: Sequence[object], limit_s: float = 3600, sample_s: float = 0.5) -> Measured:
    """Reading the processes' memory takes CPU time from them, so a long run samples seldom."""
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        began, timed_out = time.perf_counter(), False
        memory_mb: list[float] = []
        process = psutil.Popen(list(map(str, command)), stdout=output, stderr=errors)
        sampled_at = began
        while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
            time.sleep(0.01)
            if time.perf_counter() - sampled_at > sample_s:
                sampled_at = time.perf_counter()
                memory_mb.append(_resident_bytes(process) / 2**20)
            if not timed_out and sampled_at - began > limit_s:
                timed_out = True
                process.kill()
        wall_s, (_, status, usage) = time.perf_counter() - began, ended
        output.seek(0), errors.seek(0)
        if status and not timed_out:
            raise RuntimeError(f"{command} failed:\n{errors.read()[-3000:]}")
        largest_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        peak_mb = max([*memory_mb, largest_bytes / 2**20])
        cpu_s = usage.ru_utime + usage.ru_stime
        return Measured(wall_s, cpu_s, peak_mb, output.read(), timed_out, memory_mb)


def measure_peer(name: str, *args: object, limit_s: float) -> tuple[Measured, Any]:
    """Also gives the peer's answer, or None if it ran out of time."""
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch, "answer.json")
        done = measure([sys.executable, "-m", f"benchmarks.peers.{name}", *args, out], limit_s)
        return done, None if done.timed_out else json.loads(out.read_text())


def _resident_bytes(process: psutil.Process) -> int:
    with suppress(psutil.NoSuchProcess):
        sizes = (p.memory_full_info() for p in (process, *process.children(recursive=True)))
        return sum(getattr(size, "pss", size.rss) for size in sizes)
    return 0
