"""Whole runs: where a day's time goes, and how time and memory grow with size and days."""

from itertools import product
from pathlib import Path

import numpy as np

from benchmarks.measure import TIELINE, Measured, measure
from benchmarks.release import COMMIT, LAST_COMMIT, release_command
from benchmarks.table import cost, header, row, speed_up
from tieline.scenario.folders import example_folders
from tieline_shared.bus.eventlog import read_events
from tieline_shared.schema.control import CallClosed

COLUMNS = ("Time and memory", "CPU", "Share in HiGHS", "D-2 clearing", "Worst gap")
_BESIDE = (f"At {COMMIT}", "Faster", *COLUMNS)
_ONE_PERCENT = ("--set", "solver.gap=0.01")


def examples(scratch: Path) -> None:
    header("Examples", "Run", *COLUMNS)
    for name, days in (
        ("three-provinces", 1),
        ("ieee118", 1),
        ("east-china", 1),
        ("east-china", 7),
    ):
        out = scratch / f"{name}-{days}"
        done = measure([*TIELINE, "run", name, "--days", days, "--out", out, "--json"])
        row(f"`{name} --days {days}`", *_cells(done, out))


def week(scratch: Path) -> None:
    header("A week of East China beside the last release", "Version", *COLUMNS)
    for name, command in ((LAST_COMMIT, release_command(scratch, LAST_COMMIT)), ("Today", TIELINE)):
        out = scratch / f"week-{name}"
        row(
            name,
            *_cells(
                measure([*command, "run", "east-china", "--days", 7, "--out", out, "--json"]), out
            ),
        )


def five_days(scratch: Path) -> None:
    header("Five days of the first release's East China", *_BESIDE)
    folder = example_folders()["east-china-2023"]
    row(*_beside_release(scratch, "five-days", folder, "--days", 5))


def scale(scratch: Path) -> None:
    header("A generated day of 5 provinces and 96 periods", "Buses", "Units", "Seed", *_BESIDE)
    for buses, seed in product((500, 1000), (1, 2, 3)):
        folder = _generated(scratch, buses, seed)
        cells = _beside_release(scratch, f"run-{buses}-{seed}", folder, *_ONE_PERCENT)
        row(f"{buses:,}", buses * 3 // 5, seed, *cells)


def largest(scratch: Path) -> None:
    header("A generated day of 2,000 buses and 1,200 units", *COLUMNS)
    folder, out = _generated(scratch, 2000, 1), scratch / "largest"
    row(*_cells(measure([*TIELINE, "run", folder, *_ONE_PERCENT, "--out", out, "--json"]), out))


def year(scratch: Path) -> None:
    header("A year of East China", *COLUMNS, "Memory by quarter, MB", "Report")
    out = scratch / "year"
    command = [*TIELINE, "run", "east-china", "--days", 365, "--out", out, "--json"]
    done = measure(command, limit_s=6 * 3600, sample_s=5)
    quarters = ", ".join(f"{part.max():,.0f}" for part in np.array_split(done.memory_mb, 4))
    row(*_cells(done, out), quarters, f"{(out / 'report.html').stat().st_size / 1e6:.0f} MB")


def _generated(scratch: Path, buses: int, seed: int) -> Path:
    folder = scratch / f"region-{buses}-{seed}"
    size = ["--provinces", 5, "--buses", buses, "--units", buses * 3 // 5, "--seed", seed]
    measure([*release_command(scratch), "generate", folder, *size])
    return folder


def _beside_release(scratch: Path, name: str, folder: Path, *flags: object) -> list[str]:
    out, earlier = scratch / name, scratch / f"{name}-{COMMIT}"
    before = measure([*release_command(scratch), "run", folder, *flags, "--out", earlier])
    done = measure([*TIELINE, "run", folder, *flags, "--out", out, "--json"])
    return [cost(before), speed_up(done, before), *_cells(done, out)]


def _cells(done: Measured, out: Path) -> list[str]:
    payloads = (event.payload for event in read_events(out))
    timed = [(p.step, p.timing) for p in payloads if isinstance(p, CallClosed) and p.timing]
    return [
        cost(done),
        f"{done.cpu_s:.0f} s",
        f"{sum(timing.highs_s for _, timing in timed) / done.cpu_s:.0%}",
        f"{sum(timing.solving_s for step, timing in timed if step == 'd2-clearing'):.1f} s",
        f"{done.json['worst_gap']['gap']:.2%}",
    ]
