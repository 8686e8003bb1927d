"""The `tieline` command."""

import argparse
import gc
import io
import os
import sys
import threading
from collections.abc import Sequence
from importlib import import_module

from tieline.cli.output import say
from tieline.cli.parser import DiscreetParser
from tieline_shared.errors import InputError, RunError
from tieline_shared.solve import THREAD_NAME

_PROBLEMS_SHOWN = 200

# By command: its module in tieline.cli, and its line of help.
COMMANDS = {
    "run": ("commands.run", "Run a scenario through the timeline"),
    "init": ("commands.init", "Write an example scenario out for editing"),
    "validate": ("commands.validate", "Check a scenario"),
    "generate": ("commands.generate", "Write a synthetic scenario of any size"),
    "audit": ("commands.audit", "Check a run's events against the rules between markets"),
    "compare": ("commands.compare", "Set two runs side by side"),
    "study": (
        "commands.study",
        "Run every variant on every seed, and give each effect with its interval",
    ),
    "joint": ("commands.joint", "Clear a finished run's days as one regional market"),
    "model": ("commands.model", "Write the model that one step of a run solved, as LP or MPS"),
    "backtest": ("commands.backtest", "Replay a province's published prices, and score the result"),
    "report": ("commands.report", "Rebuild a run's report"),
    "serve": ("commands.serve", "Run one replica of one service"),
    "access": ("commands.access", "Make a Redis user for one participant's own program"),
    "schema": ("commands.schema", "Write the messages as JSON Schema and AsyncAPI"),
    "loadtest": ("commands.loadtest", "Load the clearing services"),
    "clear": ("markets.clear", "Clear a MATPOWER case or a PGLib-UC instance"),
    "auction": ("markets.auction", "Clear a monthly auction"),
    "barriers": ("markets.barriers", "Measure and compensate barriers between provinces"),
    "trade-ratio": ("markets.trade_ratio", "Find the free trading ratio of a MATPOWER case"),
    "agent-price": ("markets.agent_price", "Plan a year of agent purchasing"),
    "assess": ("markets.assess", "Assess contract deviations"),
    "curves": ("markets.curves", "Show how a curve file is read"),
    "reproduce": ("markets.reproduce", "Print each published figure beside ours"),
}


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    parser = DiscreetParser(
        prog="tieline", description="Simulate China's multi-level electricity market."
    )
    parser.add_argument("--version", action="store_true", help="print the version")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name, (module_name, summary) in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=f"{summary}.")
        # Importing every command would take longer than most of them take to run.
        if name == chosen:
            module = import_module(f"tieline.cli.{module_name}")
            module.add_arguments(command)
            command.add_argument("--json", action="store_true", help="print one JSON document")
            command.set_defaults(run=module.run)
    return parser


def _dispatch(argv: Sequence[str]) -> int:
    parser = _parser(argv[0] if argv else None)
    args = parser.parse_args(argv)
    if args.version:
        from importlib.metadata import version

        print(f"tieline {version('tieline')}")
        return 0
    if args.command is None:
        parser.print_help(sys.stderr)
        return 2
    return args.run(args)


def main(argv: Sequence[str] | None = None) -> int:
    # Matrices here are small or sparse; idle BLAS threads only take cores from the solvers.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Events hold millions of small lists with no cycles, so collect garbage less often.
    gc.set_threshold(100_000)
    # Names are often Chinese, and a pipe's default encoding may not be able to write them.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    status = _exit_status(sys.argv[1:] if argv is None else argv)
    if argv is None and any(thread.name == THREAD_NAME for thread in threading.enumerate()):
        # A stopped solve is still winding down, and would abort a Python that is shutting down.
        sys.stdout.flush()
        os._exit(status)
    return status


def _exit_status(argv: Sequence[str]) -> int:
    try:
        return _dispatch(argv)
    except InputError as error:
        for problem in error.problems[:_PROBLEMS_SHOWN]:
            say(f"error: {problem}")
        if len(error.problems) > _PROBLEMS_SHOWN:
            say(f"… and {len(error.problems) - _PROBLEMS_SHOWN:,} more")
        return 2
    except BrokenPipeError:
        # The reader, such as `head`, closed the pipe. Stop the flush at exit from failing too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (RunError, OSError) as error:
        say(f"error: {error}")
        return 1
    except KeyboardInterrupt:
        say("interrupted")
        # Collecting a large model on the way out would take another second.
        gc.freeze()
        return 130
