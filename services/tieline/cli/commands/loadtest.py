"""`tieline loadtest`: an open-loop, bounded load of bids and clearing jobs."""

import argparse
import json
import signal
import tempfile
from dataclasses import asdict
from pathlib import Path
from typing import Any

from tieline.cli.arguments import add_redis, within
from tieline.cli.output import print_json, print_table, print_text, say
from tieline.loadtest.figures import Figures, highest_holding, ramp
from tieline.loadtest.page import rows, write_load_page
from tieline.loadtest.rig import Load, rig
from tieline.loadtest.workloads import BIDS, CLEARINGS, record_day
from tieline.runner.run_folder import default_folder
from tieline.runner.stack import SERVICES_LOG, check_server, local_stack
from tieline.scenario.folders import make_empty_folder
from tieline.scenario.synthetic.generate import generate_scenario
from tieline_shared.bus.address import chosen_url
from tieline_shared.errors import InputError
from tieline_shared.schema.events import Event

TARGETS = (BIDS, *CLEARINGS)
# A backlog of this many bids is about 1.5 GB in Redis.
MAX_MESSAGES = 200_000
_BID_RATE, _JOB_RATE = 500.0, 1.0
_PROVINCES = 3


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    seconds = within(float, 0.01, 3600)
    add("--target", action="append", choices=TARGETS, help="what to load (default: each in turn)")
    add("--size", type=within(int, 6, 2000), default=24, metavar="UNITS", help="default: 24")
    add("--scenario", help="take the jobs from this scenario, not from a generated one of --size")
    rates = f"default: {_BID_RATE:g} bids, or {_JOB_RATE:g} job"
    add("--rate", type=within(float, 0.001, 1e6), metavar="PER_S", help=rates)
    add("--replicas", type=within(int, 1, 64), default=1, metavar="N", help="default: 1")
    add("--duration", type=seconds, default=10.0, metavar="S", help="of each trial (default: 10)")
    add("--deadline", type=seconds, default=10.0, metavar="S", help="for an answer (default: 10)")
    add("--drain", type=seconds, default=60.0, metavar="S", help="wait for a backlog (default: 60)")
    add("--ramp", action="store_true", help="search from --rate for the highest that holds")
    add("--out", type=Path, metavar="DIR", help="a new or empty folder (default: under results/)")
    add_redis(parser, "load the services on this server")


def run(args: argparse.Namespace) -> int:
    if (args.rate or _BID_RATE) * args.duration > MAX_MESSAGES:
        raise InputError(f"--rate times --duration may be at most {MAX_MESSAGES:,} messages")
    url = chosen_url(args.redis)
    if url:
        check_server(url)
    out = args.out or default_folder("loadtest")
    make_empty_folder(out)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    results = _measure(args, url, out)
    document = _document(args, results)
    (out / "loadtest.json").write_text(json.dumps(document, indent=1), encoding="utf-8")
    setting = f"{document['size']}, {args.replicas} replica(s), {args.duration:g} s a trial"
    write_load_page(out / "loadtest.html", results, setting)
    if args.json:
        print_json(document)
    else:
        _show(results, setting, args.ramp, out)
    trials = [trial for trials in results.values() for trial in trials]
    return int(any(trial.lost or trial.repeated or trial.failed for trial in trials))


def _measure(args: argparse.Namespace, url: str | None, out: Path) -> dict[str, list[Figures]]:
    targets = list(dict.fromkeys(args.target or TARGETS))
    day = [] if targets == [BIDS] else _day(args)
    load = Load(args.replicas, args.duration, args.deadline, args.drain)
    results = {}
    with (out / SERVICES_LOG).open("ab") as log, local_stack(url, log, say) as stack:
        for target in targets:
            rate = args.rate or (_BID_RATE if target == BIDS else _JOB_RATE)
            with rig(stack, target, day, load, say) as trial:
                highest = MAX_MESSAGES / args.duration
                results[target] = ramp(trial, rate, highest) if args.ramp else [trial(rate)]
    return results


def _day(args: argparse.Namespace) -> list[Event]:
    say("running one day, to record real jobs")
    with tempfile.TemporaryDirectory() as scratch:
        scenario = args.scenario or generate_scenario(
            Path(scratch, "scenario"), _PROVINCES, buses=args.size * 5 // 3, units=args.size
        )
        return record_day(scenario, Path(scratch, "run"))


def _document(args: argparse.Namespace, results: dict[str, list[Figures]]) -> dict[str, Any]:
    return {
        "format": 1,
        "size": args.scenario or f"{args.size} units",
        "replicas": args.replicas,
        "duration_s": args.duration,
        "deadline_s": args.deadline,
        "highest_rate_per_s": {target: highest_holding(ts) for target, ts in results.items()},
        "trials": [asdict(trial) for trials in results.values() for trial in trials],
    }


def _show(results: dict[str, list[Figures]], setting: str, ramped: bool, out: Path) -> None:
    every = [trial for trials in results.values() for trial in trials]
    for trials in results.values() if ramped else [every]:
        lines = [[label["en"], *values] for label, values in rows(trials)]
        print_table(["", *(trial.target for trial in trials)], lines, setting, decimals=1)
        if ramped:
            print_text(f"Highest rate that held: {highest_holding(trials) or 0:g} a second\n")
    print_text(f"The charts are in {out / 'loadtest.html'}")
