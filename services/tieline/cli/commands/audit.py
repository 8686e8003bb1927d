"""`tieline audit`."""

import argparse
from collections import Counter
from dataclasses import asdict
from pathlib import Path

from tieline.auditor.audit import Audit, audit
from tieline.cli.arguments import add_plugins
from tieline.cli.output import print_json, print_table, print_text
from tieline.runner.plugins import load_plugins, load_rules

SHOWN_FOR_EACH_RULE = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="a run's folder")
    parser.add_argument(
        "--rules",
        type=Path,
        action="append",
        default=[],
        metavar="FILE.py",
        help="also check the rules in this Python file, which is run; may be repeated",
    )
    add_plugins(parser)


def run(args: argparse.Namespace) -> int:
    rules = [rule for path in args.rules for rule in load_rules(path)]
    result = audit(args.folder, [*rules, *load_plugins(args.plugin).audit_rules])
    if args.json:
        print_json(asdict(result))
    else:
        _show(result)
    return 1 if result.violations else 0


def _show(result: Audit) -> None:
    counts: Counter[str] = Counter()
    for violation in result.violations:
        counts[violation.rule] += 1
        if counts[violation.rule] <= SHOWN_FOR_EACH_RULE:
            print_text(str(violation))
    if counts:
        print_text()
        print_table(("Rule", "Violations"), counts.items())
    if max(counts.values(), default=0) > SHOWN_FOR_EACH_RULE:
        print_text(f"Each rule's first {SHOWN_FOR_EACH_RULE} are shown; --json lists them all.")
    print_text(f"{len(result.rules)} rules checked, {len(counts) or 'none'} broken.")
