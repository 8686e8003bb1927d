"""`tieline loadtest`: an open-loop, bounded load of bids and clearing jobs."""

import argparse
import signal
from pathlib import Path

from tieline.cli.arguments import add_redis, within
from tieline.cli.output import print_json, print_table, print_text, say
from tieline.loadtest.figures import Figures, highest_holding
from tieline.loadtest.page import rows
from tieline.loadtest.rig import Load
from tieline.loadtest.run import BIDS_PER_S, JOBS_PER_S, PAGE_NAME, document, run_load_test
from tieline.loadtest.workloads import BIDS, CLEARINGS
from tieline.runner.run_folder import default_folder

TARGETS = (BIDS, *CLEARINGS)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    seconds = within(float, 0.01, 3600)
    add("--target", action="append", choices=TARGETS, help="what to load (default: each in turn)")
    add("--size", type=within(int, 6, 2000), default=24, metavar="UNITS", help="default: 24")
    add("--scenario", help="take the jobs from this scenario, not from a generated one of --size")
    rates = f"default: {BIDS_PER_S:g} bids, or {JOBS_PER_S:g} job"
    add("--rate", type=within(float, 0.001, 1e6), metavar="PER_S", help=rates)
    add("--replicas", type=within(int, 1, 64), default=1, metavar="N", help="default: 1")
    add("--duration", type=seconds, default=10.0, metavar="S", help="of each trial (default: 10)")
    add("--deadline", type=seconds, default=10.0, metavar="S", help="for an answer (default: 10)")
    add("--drain", type=seconds, default=60.0, metavar="S", help="wait for a backlog (default: 60)")
    add("--ramp", action="store_true", help="search from --rate for the highest that holds")
    add("--out", type=Path, metavar="DIR", help="a new or empty folder (default: under results/)")
    add_redis(parser, "load the services on this server")


def run(args: argparse.Namespace) -> int:
    load = Load(
        targets=list(dict.fromkeys(args.target or TARGETS)),
        scenario=args.scenario,
        units=args.size,
        rate_per_s=args.rate,
        ramp=args.ramp,
        replicas=args.replicas,
        duration_s=args.duration,
        deadline_s=args.deadline,
        drain_s=args.drain,
    )
    out = args.out or default_folder("loadtest")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    results = run_load_test(load, args.redis, out, say)
    every = [trial for trials in results.values() for trial in trials]
    if args.json:
        print_json(document(load, results))
    else:
        for trials in results.values() if load.ramp else [every]:
            _show(trials, load)
        print_text(f"The charts are in {out / PAGE_NAME}")
    return int(any(trial.lost or trial.repeated or trial.failed for trial in every))


def _show(trials: list[Figures], load: Load) -> None:
    lines = [[label["en"], *values] for label, values in rows(trials)]
    print_table(["", *(trial.target for trial in trials)], lines, load.description, decimals=1)
    if load.ramp:
        print_text(f"Highest rate that held: {highest_holding(trials) or 0:g} a second\n")
