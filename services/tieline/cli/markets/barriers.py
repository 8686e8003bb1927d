"""`tieline barriers`: who loses by a regional market, and the transfers that make them whole."""

import argparse
from dataclasses import fields
from typing import Any

from tieline.cli.arguments import within
from tieline.cli.output import print_json, print_table, print_text
from tieline.regional.monthly.barriers import ProvinceTrade, measure_barriers
from tieline.scenario.monthly.files import read_province_trades
from tieline.scenario.tables import columns
from tieline_shared.errors import InputError, Problem
from tieline_shared.schema.monthly import Barriers

# JSON key, field and heading.
_SHOWN = (
    ("generator_gain", "generator_gain_yuan", "Generator gain"),
    ("user_saving", "user_saving_yuan", "User saving"),
    ("final_generator_gain", "final_generator_gain_yuan", "Final gain"),
    ("final_user_saving", "final_user_saving_yuan", "Final saving"),
    ("generator_price", "generator_price_yuan_per_mwh", "Generator price"),
    ("user_price", "user_price_yuan_per_mwh", "User price"),
)
_NO_IMPROVEMENT = (
    "The net benefit is negative, so no Pareto improvement exists. Nothing is transferred."
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    most = columns.MOST_PRICE
    needed = ", ".join(column.name for column in columns.PROVINCE_TRADES.columns)
    parser.add_argument("provinces", metavar="PROVINCES", help=needed)
    for flag, name, kind, purpose in (
        ("--price", "P", within(float, -most, most), "the regional clearing price, yuan/MWh"),
        ("--wheeling", "W", within(float, 0, most), "the fee on imports, yuan/MWh"),
        ("--band", "B", within(float, 0, 1), "home prices' share above the benchmark, such as 0.2"),
    ):
        parser.add_argument(flag, type=kind, required=True, metavar=name, help=purpose)


def run(args: argparse.Namespace) -> int:
    result = _measure(args)
    provinces = {
        name: {key: getattr(province, field) for key, field, _ in _SHOWN}
        for name, province in result.provinces.items()
    }
    if args.json:
        print_json(_document(result, provinces))
        return 0
    rows = [[name, *figures.values()] for name, figures in provinces.items()]
    print_table(["Province", *(heading for *_, heading in _SHOWN)], rows, "In yuan and yuan/MWh")
    if result.transfers:
        paid = [
            [f"{t.payer_province} {t.payer}", f"{t.payee_province} {t.payee}", t.amount_yuan]
            for t in result.transfers
        ]
        print_table(["Payer", "Payee", "Yuan"], paid, "Transfers")
    print_text(f"Net benefit: {result.net_benefit_yuan:,.2f} yuan.")
    print_text(f"Wheeling revenue: {result.wheeling_revenue_yuan:,.2f} yuan.")
    if not result.pareto_improvement:
        print_text(_NO_IMPROVEMENT)
    return 0


def _measure(args: argparse.Namespace) -> Barriers:
    table = read_province_trades(args.provinces)
    names = [field.name for field in fields(ProvinceTrade)]
    trades = {row["province"]: ProvinceTrade(*(row[name] for name in names)) for row in table}
    try:
        return measure_barriers(trades, args.price, args.wheeling, args.band)
    except InputError as error:
        raise InputError(Problem(str(error), table.file, column="generation_mwh")) from None


def _document(result: Barriers, provinces: dict[str, Any]) -> dict[str, Any]:
    return {
        "net_benefit": result.net_benefit_yuan,
        "wheeling_revenue": result.wheeling_revenue_yuan,
        "provinces": provinces,
        "pareto_improvement": result.pareto_improvement,
        "transfers": [transfer.model_dump() for transfer in result.transfers],
        "notes": [] if result.pareto_improvement else [_NO_IMPROVEMENT],
    }
