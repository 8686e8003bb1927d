"""`tieline serve`: one replica of one service."""

import argparse

from tieline.cli.arguments import add_plugins, add_redis, add_solve_timeout, within
from tieline.runner.plugins import load_plugins
from tieline.runner.processes.replica import run_replica
from tieline.runner.processes.solver import spawned_solver
from tieline_shared.bus.address import chosen_url
from tieline_shared.errors import InputError
from tieline_shared.schema.stages import SERVICES
from tieline_shared.schema.streams import RUNS, URL_VARIABLE


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "service", choices=[*SERVICES, RUNS], help=f"a market, or `{RUNS}` for studies' whole runs"
    )
    add_redis(parser, "the server to work for")
    add_solve_timeout(parser)
    add_plugins(parser)
    parser.add_argument(
        "--unversioned",
        action="store_true",
        help="state no version, so that your changed copy of a market may answer any run",
    )
    parser.add_argument(
        "--metrics-port",
        type=within(int, 1, 65535),
        metavar="PORT",
        help="serve /metrics and /health",
    )
    parser.add_argument("--metrics-host", default="127.0.0.1", metavar="HOST")
    # The launcher's own: serve one run, or all if it is empty, and end when standard input closes.
    parser.add_argument("--for-run", help=argparse.SUPPRESS)


def run(args: argparse.Namespace) -> int:
    url = chosen_url(args.redis)
    if url is None:
        raise InputError(f"give the server with --redis URL or in {URL_VARIABLE}")
    if args.unversioned and args.service == RUNS:
        raise InputError("--unversioned is for a market; a study's workers must run its own code")
    # The solver process loads them again, but a fault found here is reported as bad input.
    files = load_plugins(args.plugin).files
    solver = spawned_solver(args.service, url, files, args.solve_timeout, args.unversioned)
    metrics_at = (args.metrics_host, args.metrics_port) if args.metrics_port else None
    run_replica(args.service, url, args.for_run, solver, metrics_at)
    return 0
