"""What each device for speed is worth: the work that it is for, with it and without it.

The product has no switch for them. Each is turned off in a copy of the source.
"""

import shutil
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from statistics import median

from benchmarks.measure import TIELINE, Measured, measure
from benchmarks.release import source_command
from benchmarks.services import ALWAYS_BUYS, crowded_scenario
from benchmarks.table import cost, header, row

_ROOT = Path(__file__).parents[1]
_SMALL_RUN_ROUNDS = 3

# A file, a text in it, and what takes its place.
Edit = tuple[str, str, str]

_NO_EARLY_CALLS = [("services/tieline/runner/services.py", "if options.speed or ", "if True or ")]
_NO_FORKS = [("shared/tieline_shared/bus/worker/forks.py", 'sys.platform == "linux"', "False")]
_ORDERS_AS_LISTS = [
    ("shared/tieline_shared/schema/wire.py", "isinstance(json_data, bytes) and ", "False and "),
    ("shared/tieline_shared/schema/segments.py", "value if fits(value) else ", ""),
]
_ONE_EXPORT_PROCESS = [("services/tieline/runner/export.py", "usable_cores() > 1", "False")]


def run(scratch: Path) -> None:
    header("Devices for speed", "Device", "Work", "With it", "Without it", "Time saved")
    subprocess.run(
        [sys.executable, "-m", "compileall", "-q", "services", "shared"], cwd=_ROOT, check=True
    )

    def fresh_run(*arguments: object) -> Callable[[list[str]], Measured]:
        def work(command: list[str]) -> Measured:
            shutil.rmtree(scratch / "device", ignore_errors=True)
            return measure([*command, "run", *arguments, "--out", scratch / "device"])

        return work

    day, days = fresh_run("three-provinces"), fresh_run("east-china", "--days", 4)
    _compare(
        scratch, "Fork servers", "A day of `three-provinces`", _NO_FORKS, day, _SMALL_RUN_ROUNDS
    )
    _compare(
        scratch, "Calls ahead of market time", "Four days of `east-china`", _NO_EARLY_CALLS, days
    )
    crowd = [crowded_scenario(TIELINE, scratch / "crowd-of-devices"), *ALWAYS_BUYS]
    _compare(
        scratch,
        "Orders kept as text",
        "A day of 10,000 curves",
        _ORDERS_AS_LISTS,
        fresh_run(*crowd),
    )

    def export(command: list[str]) -> Measured:
        script = "import sys, gc, pathlib, tieline.runner.export as e; gc.set_threshold(100_000); "
        script += "e.export_run(pathlib.Path(sys.argv[1]), [])"
        return measure([*command[:-2], "-c", script, scratch / "device"])

    _compare(
        scratch,
        "A second export process",
        "That day's tables and report",
        _ONE_EXPORT_PROCESS,
        export,
    )


def _compare(
    scratch: Path,
    device: str,
    title: str,
    edits: list[Edit],
    work: Callable[[list[str]], Measured],
    rounds: int = 1,
) -> None:
    without = _edited_copy(scratch / "edited", edits)
    pairs = [(work(without), work(TIELINE)) for _ in range(rounds)]
    off, on = (_middle(list(runs)) for runs in zip(*pairs, strict=True))
    row(device, title, cost(on), cost(off), f"{1 - on.wall_s / off.wall_s:.0%}")


def _middle(runs: list[Measured]) -> Measured:
    wall_s = median(done.wall_s for done in runs)
    return min(runs, key=lambda done: abs(done.wall_s - wall_s))


def _edited_copy(folder: Path, edits: list[Edit]) -> list[str]:
    """Its `tieline` command."""
    shutil.rmtree(folder, ignore_errors=True)
    for part in ("services", "shared"):
        shutil.copytree(_ROOT / part, folder / part, ignore=shutil.ignore_patterns("__pycache__"))
    for name, old, new in edits:
        text = (folder / name).read_text(encoding="utf-8")
        if text.count(old) != 1:
            raise RuntimeError(f"{name} no longer has {old!r} exactly once")
        (folder / name).write_text(text.replace(old, new), encoding="utf-8")
    return source_command(folder)
