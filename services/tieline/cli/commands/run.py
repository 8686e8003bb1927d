"""`tieline run`: a scenario through the whole timeline."""

import argparse
from pathlib import Path

from tieline.cli.arguments import (
    add_language,
    add_patience,
    add_plugins,
    add_redis,
    add_solve_timeout,
)
from tieline.cli.interruption import resumable
from tieline.cli.output import print_json, say
from tieline.cli.summary import print_summary
from tieline.runner.launcher import run_scenario
from tieline.runner.options import REPLACEABLE, RunOptions
from tieline.runner.run_folder import default_folder
from tieline_shared.bus.timeouts import PARTICIPANT_TIMEOUT_S
from tieline_shared.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("scenario", help="a scenario folder, or three-provinces, ieee118 or east-china")
    add("--out", type=Path, metavar="DIR", help="a new or empty folder (default: under results/)")
    add("--days", type=int, metavar="N", help="delivery days (default: the scenario's)")
    add("--skip", action="append", default=[], metavar="STAGE", help="leave a stage out")
    add("--set", action="append", default=[], metavar="KEY=VALUE", help="override a setting")
    replicas = "of each service (default: as many as the run can keep busy on this machine)"
    add("--replicas", type=int, metavar="N", help=replicas)
    add_redis(parser, "use this server instead of a private one")
    add("--in-process", action="store_true", help="run with no server and no child service")
    add_plugins(parser)
    add("--resume", action="store_true", help="continue the run in --out")
    add("--speed", type=float, metavar="X", help="run at X times wall time, so deadlines bite")
    add(
        "--external",
        action="append",
        default=[],
        metavar="SERVICE",
        help=f"leave a service to you: {', '.join(REPLACEABLE)}, or all five markets with `all`",
    )
    own = "this unit's or consumer's orders come from its own program; may be repeated"
    add("--participant", action="append", default=[], metavar="NAME", help=own)
    add(
        "--participant-timeout",
        type=float,
        default=PARTICIPANT_TIMEOUT_S,
        metavar="S",
        help="go on without a program's order after this long (default: %(default)g seconds)",
    )
    add("--faults", type=Path, metavar="FILE", help="faults to inject, as TOML")
    add_patience(parser)
    add_solve_timeout(parser)
    add_language(parser, "report")
    add("--excel", action="store_true", help="also write the tables as one workbook")


def run(args: argparse.Namespace) -> int:
    if args.resume and not args.out:
        raise InputError("--resume needs the run's folder as --out DIR")
    options = RunOptions(
        scenario=args.scenario,
        out=args.out or default_folder(args.scenario),
        days=args.days,
        skip=args.skip,
        overrides=args.set,
        replicas=args.replicas,
        redis=args.redis,
        resume=args.resume,
        speed=args.speed,
        external=args.external,
        faults=args.faults,
        timeout_s=args.timeout,
        solve_timeout_s=args.solve_timeout,
        language=args.lang,
        excel=args.excel,
        plugins=args.plugin,
        in_process=args.in_process,
        participants=args.participant,
        participant_timeout_s=args.participant_timeout,
    )
    with resumable(options.out):
        summary = run_scenario(options, say)
    if args.json:
        print_json(summary)
    else:
        print_summary(summary, options.out)
    if summary["status"] == "failed":
        say(f"error: {summary['cause']}")
    return 1 if summary["status"] == "failed" or summary["violations"] else 0
