"""`tieline generate`: write a synthetic scenario."""

import argparse
import shlex
from pathlib import Path

from tieline.cli.output import print_json, print_text
from tieline.scenario.synthetic.generate import generate_scenario

_OPTIONS = {
    "provinces": (3, "provinces in the region"),
    "buses": (60, "buses in all"),
    "units": (36, "units in all, wind and solar among them"),
    "seed": (1, "the same seed gives the same files"),
    "periods": (96, "periods in a day"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=Path, help="a new or empty folder")
    for name, (default, meaning) in _OPTIONS.items():
        parser.add_argument(
            f"--{name}", type=int, default=default, metavar="N", help=f"{meaning} ({default})"
        )


def run(args: argparse.Namespace) -> int:
    options = {name: getattr(args, name) for name in _OPTIONS}
    generate_scenario(args.folder, **options)
    if args.json:
        print_json({"folder": str(args.folder)} | options)
    else:
        size = ", ".join(f"{name} {value}" for name, value in options.items())
        print_text(f"Wrote a synthetic scenario to {args.folder}: {size}.")
        print_text(f"Run it with: tieline run {shlex.quote(str(args.folder))} --out results")
    return 0
