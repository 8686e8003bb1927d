"""`tieline agent-price`: plan a year of agent purchasing."""

import argparse
from typing import Any

from tieline.agent.monthly.plan import plan_year
from tieline.agent.monthly.pricing import fixed_rule, price_month
from tieline.cli.arguments import within
from tieline.cli.output import print_json, print_table, print_text
from tieline.scenario.monthly.files import read_months
from tieline.scenario.tables import columns
from tieline_shared.schema.monthly import YearPlan
from tieline_shared.schema.monthly_inputs import AgentTerms

_HEADER = [
    "Month",
    "Wind and solar, %",
    "Imports, %",
    "Price",
    "Gap",
    "Shortfall, MWh",
    "Surcharge",
]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    price = within(float, -columns.MOST_PRICE, columns.MOST_PRICE)
    needed = ", ".join(column.name for column in columns.AGENT_MONTHS.columns if column.required)
    parser.add_argument("months", metavar="MONTHS", help=needed)
    for flag, name, kind, purpose in (
        ("--market-price", "P", price, "the monthly market's price, yuan/MWh"),
        ("--priority-price", "P", price, "the price of priority generation, yuan/MWh"),
        ("--imports", "MWH", within(float, 0, columns.MOST_MWH), "the year's import contract"),
    ):
        parser.add_argument(flag, type=kind, required=True, metavar=name, help=purpose)
    parser.add_argument(
        "--max-std",
        type=within(float, 0, columns.MOST_PRICE),
        default=AgentTerms.model_fields["max_std_yuan_per_mwh"].default,
        metavar="S",
        help="the limit on the price's sample standard deviation (default: %(default)g yuan/MWh)",
    )


def run(args: argparse.Namespace) -> int:
    terms = AgentTerms(
        market_price_yuan_per_mwh=args.market_price,
        priority_price_yuan_per_mwh=args.priority_price,
        imports_mwh=args.imports,
        max_std_yuan_per_mwh=args.max_std,
    )
    months, decided = read_months(args.months)
    past = [
        price_month(month, terms, renewable_share, import_share * terms.imports_mwh)
        for month, renewable_share, import_share in decided
    ]
    plan, baseline = plan_year(months, terms, past), fixed_rule(months, terms)
    if args.json:
        print_json(_document(plan) | {"baseline": _document(baseline)})
        return 0
    _print(plan, "Plan")
    print_text()
    _print(baseline, "Fixed rule: 80% of wind and solar planned, equal monthly imports")
    return 0


def _document(plan: YearPlan) -> dict[str, Any]:
    months = [
        {key.removesuffix("_yuan_per_mwh"): value for key, value in month.model_dump().items()}
        for month in plan.months
    ]
    return {
        "months": months,
        "price_std": plan.price_std_yuan_per_mwh,
        "total_gap": plan.total_gap_yuan_per_mwh,
    }


def _print(plan: YearPlan, title: str) -> None:
    rows = [
        [
            *(m.month, 100 * m.renewable_share, 100 * m.import_share, m.price_yuan_per_mwh),
            *(m.gap_yuan_per_mwh, m.shortfall_mwh, m.surcharge_yuan_per_mwh),
        ]
        for m in plan.months
    ]
    print_table(_HEADER, rows, title)
    print_text(
        f"Total gap {plan.total_gap_yuan_per_mwh:,.2f} yuan/MWh; "
        f"standard deviation {plan.price_std_yuan_per_mwh:,.2f}."
    )
