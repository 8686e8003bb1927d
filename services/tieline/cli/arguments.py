"""Flags that several commands share."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from tieline.results.words import LANGUAGES
from tieline_shared.bus.timeouts import PATIENCE_S, SOLVE_TIMEOUT_S

N = TypeVar("N", int, float)


def within(kind: type[N], lowest: float, highest: float) -> Callable[[str], N]:
    """An argparse type for a bounded number."""

    def number(text: str) -> N:
        value = kind(text)
        if not lowest <= value <= highest:
            raise argparse.ArgumentTypeError(f"{text} is not between {lowest:g} and {highest:g}")
        return value

    return number


def add_redis(parser: argparse.ArgumentParser, purpose: str) -> None:
    parser.add_argument(
        "--redis", metavar="URL", help=f"{purpose}; TIELINE_REDIS_URL keeps a password off the line"
    )


def add_solve_timeout(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--solve-timeout",
        type=within(float, 0.001, 1e6),
        default=SOLVE_TIMEOUT_S,
        metavar="S",
        help="after this long, a step uses the best result found (default: %(default)g seconds)",
    )


def add_time_limit(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--time-limit",
        "--solve-timeout",
        type=within(float, 0.001, 1e6),
        metavar="S",
        help="stop the search after this many seconds, and give the best result found",
    )


def add_plugins(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--plugin",
        type=Path,
        action="append",
        default=[],
        metavar="FILE.py",
        help="run this file, for its strategies, rules and constraints; may be repeated",
    )


def add_language(parser: argparse.ArgumentParser, page: str) -> None:
    parser.add_argument(
        "--lang", choices=LANGUAGES, default="en", help=f"the language the {page} opens in"
    )


def add_patience(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--timeout",
        type=within(float, 0.1, 1e6),
        default=PATIENCE_S,
        metavar="S",
        help="give up on a service that shows no sign of life (default: %(default)g seconds)",
    )
