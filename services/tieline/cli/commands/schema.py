"""`tieline schema`: the message contract, for services in other languages."""

import argparse
import json
from pathlib import Path

from tieline.cli.output import print_json, say
from tieline_shared.schema.contract import SCHEMA_FILE, asyncapi, json_schema


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, metavar="DIR", help="write both documents here")


def run(args: argparse.Namespace) -> int:
    documents = {SCHEMA_FILE: json_schema(), "asyncapi.json": asyncapi()}
    if args.out:
        args.out.mkdir(parents=True, exist_ok=True)
        for name, document in documents.items():
            text = json.dumps(document, ensure_ascii=False, indent=1)
            (args.out / name).write_text(text + "\n", encoding="utf-8")
            say(f"wrote {args.out / name}")
    if args.json or not args.out:
        print_json(documents)
    return 0
