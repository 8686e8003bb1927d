"""Studies: many small runs beside separate commands, and how solving spreads over workers."""

import os
import subprocess
import sys
import time
from pathlib import Path

import psutil

from benchmarks.measure import TIELINE, measure
from benchmarks.release import COMMIT, release_command
from benchmarks.table import cost, header, row

_RUNS = 24
_ERROR = "uncertainty.load_error"
_SMALL = f"""
format = 1
scenario = "three-provinces"
seeds = {_RUNS}
set = {{ "{_ERROR}" = 0.03 }}
[variants.base]
"""
# One province's commitment is then nearly all the work.
_SOLVING = """
format = 1
scenario = "province"
seeds = 48
skip = ["national-plan", "d2-bids", "d2-clearing", "interprovincial-spot", "ancillary",
        "day-ahead", "real-time", "daily-settlement"]
set = { "solver.gap" = 0.001 }
[variants.base]
"""
_EAST_CHINA = """
format = 1
scenario = "east-china"
seeds = 4
[variants.base]
[variants.no-d2]
skip = ["d2-clearing"]
"""


def many_runs(scratch: Path) -> None:
    header(f"{_RUNS} one-day runs of three-provinces", "As", "Time", "Faster", "On disk")
    # Both sides start from compiled source, as an installed package does.
    root = Path(__file__).parents[1]
    subprocess.run(
        [sys.executable, "-m", "compileall", "-q", "services", "shared"], cwd=root, check=True
    )
    release, separate_s = release_command(scratch), 0.0
    for seed in range(1, _RUNS + 1):
        settings = ["--set", f"seed={seed}", "--set", f"{_ERROR}=0.03"]
        out = scratch / "separate" / str(seed)
        separate_s += measure([*release, "run", "three-provinces", *settings, "--out", out]).wall_s
    row(f"Separate commands at {COMMIT}", f"{separate_s:.1f} s", "", _size(scratch / "separate"))
    (scratch / "small.toml").write_text(_SMALL)
    done = measure([*TIELINE, "study", scratch / "small.toml", "--out", scratch / "small"])
    row(
        "One study",
        f"{done.wall_s:.1f} s",
        f"{separate_s / done.wall_s:.1f}×",
        _size(scratch / "small"),
    )


def replicas(scratch: Path) -> None:
    header("A study that is bound by solving", "Workers", "Time and memory", "Faster")
    size = ["--provinces", 1, "--buses", 60, "--units", 60, "--seed", 1]
    measure([*TIELINE, "generate", scratch / "province", *size])
    (scratch / "solving.toml").write_text(_SOLVING)
    times_s = []
    for count in (1, 2):
        flags = ["--out", scratch / f"solving-{count}", "--replicas", count]
        done = measure([*TIELINE, "study", scratch / "solving.toml", *flags])
        times_s.append(done.wall_s)
        row(count, cost(done), f"{times_s[0] / done.wall_s:.2f}×")


def _size(folder: Path) -> str:
    return f"{sum(p.stat().st_size for p in folder.rglob('*') if p.is_file()) / 1e6:.1f} MB"


def own_share(scratch: Path) -> None:
    """Linux keeps a process's own CPU time, apart from its children's, until it is reaped."""
    header("A study of east-china", "Runs", "Time", "CPU of all processes", "Of the study's own")
    (scratch / "east-china.toml").write_text(_EAST_CHINA)
    command = [*TIELINE, "study", scratch / "east-china.toml", "--out", scratch / "east-china"]
    began = time.perf_counter()
    study = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    os.waitid(os.P_PID, study.pid, os.WEXITED | os.WNOWAIT)
    wall_s, times = time.perf_counter() - began, study.cpu_times()
    if study.wait():
        raise RuntimeError(f"{command} failed")
    own_s = times.user + times.system
    all_s = own_s + times.children_user + times.children_system
    row(8, f"{wall_s:.0f} s", f"{all_s:.0f} s", f"{own_s:.1f} s, {own_s / all_s:.1%}")
