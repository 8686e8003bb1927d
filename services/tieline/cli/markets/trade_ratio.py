"""`tieline trade-ratio`: the free trading ratio of a MATPOWER case."""

import argparse

from tieline.cases.ac_ratio import free_trading
from tieline.cli.arguments import within
from tieline.cli.output import print_json, print_table, print_text
from tieline.files.matpower.case import GEN_BUS, bus_name, read_case


def numbers(text: str) -> list[float]:
    return [float(part) for part in text.replace("，", ",").split(",")]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("case", metavar="CASE.m", help="a MATPOWER case, solved AC")
    parser.add_argument(
        "--shares",
        type=numbers,
        required=True,
        metavar="200,20,…",
        help="a market share for each row of mpc.gen, on any scale",
    )
    parser.add_argument(
        "--ratio",
        type=within(float, 0, 1),
        metavar="R",
        help="show the dispatch at this ratio instead of at the best",
    )


def run(args: argparse.Namespace) -> int:
    case = read_case(args.case)
    result = free_trading(case, args.shares, args.ratio)
    solved = result.at_ratio
    if args.json:
        print_json(
            {
                "best_ratio": result.best_ratio,
                "ratio": result.ratio,
                "dispatch_mw": solved.dispatch_mw,
                "contract_mw": result.floors_mw,
                "loss_mw": solved.loss_mw,
                "cost": solved.cost,
                "least_cost": result.least_cost,
            }
        )
        return 0
    units = zip(case.gen[:, GEN_BUS], result.floors_mw, solved.dispatch_mw, strict=True)
    print_table(
        ["Unit", "Bus", "Contracts, MW", "Dispatch, MW"],
        [[number, bus_name(bus), *mw] for number, (bus, *mw) in enumerate(units, 1)],
        f"At a ratio of {result.ratio:.4f}",
    )
    extra = solved.cost - result.least_cost
    print_text(f"Best ratio: {result.best_ratio:.4f}.")
    print_text(f"Loss: {solved.loss_mw:z,.2f} MW.")
    print_text(f"Cost: {solved.cost:,.2f} an hour, {extra:z,.2f} above the least.")
    return 0
