"""`tieline assess`: deviation fees under one rule."""

import argparse
import math
from typing import Any

from tieline.cli.arguments import within
from tieline.cli.output import print_json, print_table, print_text
from tieline.scenario.monthly.deviation_rules import FIXED_RATIO_RULES, RULES
from tieline.scenario.monthly.files import read_tiers, read_users
from tieline.scenario.tables import columns
from tieline.settlement.monthly.deviation import deviation_fees, deviations_mwh, prices_needed
from tieline_shared.errors import InputError, Problem
from tieline_shared.schema.monthly_inputs import Tier

# By the tiers' basis: its flag, and what it is.
_PRICES = {
    "spread": ("--spread", "the monthly auction's spread; its sign does not matter"),
    "contract": ("--contract-price", "the contracts' mean price"),
    "benchmark": ("--benchmark-price", "the coal benchmark"),
    "up": ("--up-price", "the mean price of upward adjustment"),
    "down": ("--down-price", "the mean price of downward adjustment"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    most = columns.MOST_PRICE
    parser.add_argument("users", metavar="USERS", help="participant, contract_mwh, actual_mwh")
    rule = parser.add_mutually_exclusive_group(required=True)
    rule.add_argument("--rule", choices=list(RULES), metavar="RULE", help=", ".join(RULES))
    rule.add_argument(
        "--tiers", metavar="FILE", help="a rule of your own: side, start, end, basis, factor"
    )
    for basis, (flag, meaning) in _PRICES.items():
        kind = within(float, -most if basis == "spread" else 0, most)
        parser.add_argument(flag, type=kind, dest=basis, metavar="P", help=f"{meaning}, yuan/MWh")
    parser.add_argument(
        "--alpha",
        type=within(float, 1e-9, 1),
        metavar="A",
        help="the share of each user's energy in the market, for A, fixed-ratio and --tiers",
    )


def run(args: argparse.Namespace) -> int:
    tiers = RULES[args.rule] if args.rule else read_tiers(args.tiers)
    prices, alpha = _terms(args, tiers)
    names, contract, actual = read_users(args.users)
    fees = deviation_fees(contract, actual, tiers, prices, alpha).tolist()
    total_yuan = round(math.fsum(fees), 6)
    if args.json:
        print_json({"fees": dict(zip(names, fees, strict=True)), "total_yuan": total_yuan})
        return 0
    deviations = deviations_mwh(contract, actual, alpha).tolist()
    print_table(
        ["Participant", "Contract, MWh", "Actual, MWh", "Deviation, MWh", "Fee, yuan"],
        zip(names, contract, actual, deviations, fees, strict=True),
    )
    paying = sum(fee > 0 for fee in fees)
    print_text(f"{paying:,} of {len(fees):,} pay, in all {total_yuan:,.2f} yuan.")
    return 0


def _terms(args: argparse.Namespace, tiers: list[Tier]) -> tuple[dict[str, Any], float]:
    """Flags that the rule does not use are ignored, so one command line can try every rule."""
    prices = {basis: getattr(args, basis) for basis in prices_needed(tiers)}
    missing = [_PRICES[basis][0] for basis, price in prices.items() if price is None]
    if args.rule in FIXED_RATIO_RULES and args.alpha is None:
        missing.append("--alpha")
    if missing:
        rule = f"rule {args.rule}" if args.rule else f"the rule in {args.tiers}"
        raise InputError(Problem(f"{rule} needs {flag}") for flag in missing)
    takes_alpha = args.rule is None or args.rule in FIXED_RATIO_RULES
    return prices, (args.alpha or 1) if takes_alpha else 1
