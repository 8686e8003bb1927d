"""`tieline clear`: one market on a standard test case."""

import argparse
import gc
from dataclasses import asdict
from math import isfinite
from pathlib import Path
from statistics import fmean

from tieline.cli.arguments import add_time_limit
from tieline.cli.output import print_json, print_table, print_text, say_time_limited
from tieline_shared.errors import InputError, Problem

_DEFAULT_GAP = 0.01


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("case", type=Path, help="a MATPOWER case (.m) or PGLib-UC instance (.json)")
    parser.add_argument(
        "--profile", type=Path, metavar="FILE", help="one load multiplier a line, over 24 hours"
    )
    parser.add_argument(
        "--ramp", type=float, metavar="R", help="the share of Pmax that a unit may move in a period"
    )
    parser.add_argument(
        "--gap", type=float, metavar="G", help=f"the proven gap to stop at (default {_DEFAULT_GAP})"
    )
    add_time_limit(parser)


def run(args: argparse.Namespace) -> int:
    _check(args)
    # A model is millions of small objects that all live until the process ends.
    gc.disable()
    if args.case.suffix.lower() == ".json":
        _commit(args)
    else:
        _dispatch(args)
    gc.freeze()
    return 0


def _check(args: argparse.Namespace) -> None:
    kind, problems = args.case.suffix.lower(), []
    if kind not in (".m", ".json"):
        cause = "is neither a MATPOWER case (.m) nor a PGLib-UC instance (.json)"
        problems.append(Problem(cause, str(args.case)))
    if kind == ".json" and (args.profile or args.ramp is not None):
        problems.append(Problem("--profile and --ramp are for MATPOWER cases only"))
    if kind == ".m" and args.time_limit:
        problems.append(Problem("--time-limit is for PGLib-UC instances only"))
    if args.ramp is not None and not (isfinite(args.ramp) and args.ramp >= 0):
        problems.append(Problem("--ramp must be a share of maximum output, such as 0.1"))
    if args.gap is not None and not 0 <= args.gap < 1:
        problems.append(Problem("--gap must be at least 0 and below 1, such as 0.01 for 1%"))
    if problems:
        raise InputError(problems)


def _dispatch(args: argparse.Namespace) -> None:
    from tieline.cases.dispatch import dispatch_case
    from tieline.cases.profile import read_profile
    from tieline.files.matpower.case import read_case

    profile = read_profile(args.profile) if args.profile else None
    result = dispatch_case(read_case(args.case), profile, args.ramp)
    if args.json:
        print_json(vars(result) | {"congestion": [c.model_dump() for c in result.congestion]})
        return
    _print_curves("Dispatch, MW", "unit", result.dispatch)
    _print_curves("Prices, per MWh", "bus", result.prices)
    shadow_prices: dict[str, list[float]] = {}
    for limit in result.congestion:
        shadow_prices.setdefault(limit.element, []).append(limit.shadow_price_yuan_per_mwh)
    if shadow_prices:
        rows = [(name, len(prices), max(prices)) for name, prices in shadow_prices.items()]
        print_table(("line", "periods", "highest shadow price"), rows, "Congestion")
    print_text(f"Objective: {result.objective:,.4f}")


def _print_curves(title: str, key: str, curves: dict[str, list[float]]) -> None:
    if all(len(values) == 1 for values in curves.values()):
        print_table((key, "value"), [(name, *values) for name, values in curves.items()], title)
    else:
        rows = [(name, min(mw), fmean(mw), max(mw)) for name, mw in curves.items()]
        print_table((key, "lowest", "mean", "highest"), rows, title)


def _commit(args: argparse.Namespace) -> None:
    from tieline.cases.pglib import commit_instance
    from tieline.cases.pglib_file import read_instance

    gap = _DEFAULT_GAP if args.gap is None else args.gap
    result = commit_instance(read_instance(args.case), gap, args.time_limit)
    if result.time_limited:
        say_time_limited(args.time_limit, result.gap)
    if args.json:
        document = asdict(result)
        if not args.time_limit:
            del document["time_limited"]
        print_json(document)
        return
    rows = [
        (name, sum(mw), "".join("#" if on else "." for on in result.commitment.get(name, [])))
        for name, mw in result.dispatch.items()
    ]
    print_table(("unit", "MWh", "on (#) by period"), rows, "Commitment")
    print_text(f"Objective: {result.objective:,.2f}")
    print_text(f"Bound:     {result.bound:,.2f} (gap {result.gap:.3%})")
