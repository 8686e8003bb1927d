"""Runs the benchmarks, or the named ones, and prints Markdown. Keep the machine otherwise idle."""

import argparse
import os
import platform
import tempfile
from importlib.metadata import version
from pathlib import Path

from benchmarks import backtest, commitment, devices, dispatch, services, studies, timeline

PARTS = {
    "dispatch": dispatch.run,
    "commitment": lambda _, limit_s: commitment.run(0.01, limit_s),
    "tight-commitment": lambda _, limit_s: commitment.run(0.001, limit_s),
    "examples": lambda scratch, _: timeline.examples(scratch),
    "week": lambda scratch, _: timeline.week(scratch),
    "devices": lambda scratch, _: devices.run(scratch),
    "five-days": lambda scratch, _: timeline.five_days(scratch),
    "scale": lambda scratch, _: timeline.scale(scratch),
    "largest": lambda scratch, _: timeline.largest(scratch),
    "year": lambda scratch, _: timeline.year(scratch),
    "study": lambda scratch, _: studies.many_runs(scratch),
    "study-replicas": lambda scratch, _: studies.replicas(scratch),
    "study-share": lambda scratch, _: studies.own_share(scratch),
    "backtest": lambda scratch, _: backtest.year(scratch),
    "intake": lambda scratch, _: services.intake(scratch),
    "gate": lambda scratch, _: services.gate(scratch),
    "replicas": lambda scratch, _: services.replicas(scratch),
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    limit = "for each solve beside a peer (default: %(default)g seconds)"
    parser.add_argument("--limit", type=float, default=600, metavar="S", help=limit)
    args = parser.parse_args()
    if unknown := set(args.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    versions = ", ".join(f"{name} {version(name)}" for name in ("highspy", "pypsa", "gridx-egret"))
    print(f"{os.cpu_count()} cores, Python {platform.python_version()}, {versions}")
    with tempfile.TemporaryDirectory() as scratch:
        for name in args.parts or PARTS:
            PARTS[name](Path(scratch), args.limit)


if __name__ == "__main__":
    main()
