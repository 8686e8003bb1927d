"""`tieline init`: write an example out for editing."""

import argparse
import shlex
from pathlib import Path

from tieline.cli.output import print_json, print_text
from tieline.scenario.folders import example_folders, make_empty_folder
from tieline.scenario.settings.file import suggest
from tieline_shared.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("example", metavar="EXAMPLE", help=", ".join(example_folders()))
    parser.add_argument("folder", metavar="DIR", type=Path, help="a new or empty folder")


def run(args: argparse.Namespace) -> int:
    examples = example_folders()
    if args.example not in examples:
        raise InputError(f"there is no example {args.example!r}{suggest(args.example, examples)}")
    make_empty_folder(args.folder)
    files = sorted(examples[args.example].iterdir())
    for file in files:
        # Copy the content without the permissions: installed files may be read-only.
        (args.folder / file.name).write_bytes(file.read_bytes())
    names = [file.name for file in files]
    if args.json:
        print_json({"folder": str(args.folder), "files": names})
    else:
        print_text(f"Wrote {', '.join(names)} to {args.folder}.")
        print_text(f"Edit them, then: tieline run {shlex.quote(str(args.folder))} --out results")
    return 0
