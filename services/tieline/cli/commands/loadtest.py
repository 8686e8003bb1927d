"""`tieline loadtest`: an open-loop, bounded load of bids, clearing jobs or whole runs."""

import argparse
import signal
from pathlib import Path

from tieline.cli.arguments import add_redis, within
from tieline.cli.output import print_json, print_table, print_text, say
from tieline.loadtest.figures import Figures, highest_holding
from tieline.loadtest.page import rows
from tieline.loadtest.run import PAGE_NAME, Load, document, run_load_test
from tieline.loadtest.workloads import BIDS, CLEARINGS, RUNS
from tieline.runner.run_folder import default_folder

USUAL_TARGETS = (BIDS, *CLEARINGS)
_USUAL_S, _RUNS_S = 10.0, 60.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    seconds = within(float, 0.01, 3600)
    targets = "what to load (default: each in turn, except whole runs)"
    add("--target", action="append", choices=(*USUAL_TARGETS, RUNS), help=targets)
    add("--size", type=within(int, 6, 2000), default=24, metavar="UNITS", help="default: 24")
    add("--scenario", help="take the jobs from this scenario, not from a generated one of --size")
    rate = parser.add_mutually_exclusive_group().add_argument
    rate("--rate", type=within(float, 0.001, 1e6), metavar="PER_S", help="messages or runs")
    share = "send at X times the measured capacity (default: 0.5)"
    rate("--load", type=within(float, 0.01, 100), default=0.5, metavar="X", help=share)
    add("--replicas", type=within(int, 1, 64), default=1, metavar="N", help="default: 1")
    usual = f"(default: {_USUAL_S:g}, or {_RUNS_S:g} with whole runs)"
    add("--duration", type=seconds, metavar="S", help=f"of each trial {usual}")
    add("--deadline", type=seconds, metavar="S", help=f"for an answer {usual}")
    add("--drain", type=seconds, default=60.0, metavar="S", help="wait for a backlog (default: 60)")
    add("--ramp", action="store_true", help="search for the highest rate that holds")
    add("--out", type=Path, metavar="DIR", help="a new or empty folder (default: under results/)")
    add_redis(parser, "load the services on this server")


def run(args: argparse.Namespace) -> int:
    targets = list(dict.fromkeys(args.target or USUAL_TARGETS))
    usual_s = _RUNS_S if RUNS in targets else _USUAL_S
    load = Load(
        targets=targets,
        scenario=args.scenario,
        units=args.size,
        rate_per_s=args.rate,
        capacity_share=args.load,
        ramp=args.ramp,
        replicas=args.replicas,
        duration_s=args.duration or usual_s,
        deadline_s=args.deadline or usual_s,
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
    print_table(["", *(trial.target for trial in trials)], lines, load.description, decimals=2)
    if load.ramp:
        print_text(f"Highest rate that held: {highest_holding(trials) or 0:g} a second\n")
