"""`tieline auction`: clear one monthly order book."""

import argparse
from collections import defaultdict
from typing import get_args

from tieline.cli.arguments import within
from tieline.cli.output import print_json, print_table, print_text
from tieline.regional.monthly.auction import clear_auction
from tieline.scenario import monthly_columns as columns
from tieline_shared.errors import InputError, Problem
from tieline_shared.market.monthly import PriceBands, out_of_band, price_bands
from tieline_shared.schema.monthly_inputs import Bands, MonthlyOrder, PriceRule
from tieline_shared.tables import Column, Row, read_table

_PROVINCE = Column("province", "text")
_USUAL_BAND = 0.2


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "orders", metavar="ORDERS", help="participant, province, side, mwh, price, min_accept"
    )
    parser.add_argument(
        "--price-rule",
        choices=get_args(PriceRule),
        default="lowest",
        help="which of the prices that fit to take (default: lowest)",
    )
    parser.add_argument(
        "--benchmarks", metavar="FILE", help="province, benchmark_price: holds offers to bands"
    )
    parser.add_argument(
        "--band",
        type=within(float, 0, 1),
        metavar="B",
        help=f"the share by which an offer may leave its benchmark (default: {_USUAL_BAND})",
    )
    parser.add_argument(
        "--bands",
        choices=get_args(Bands),
        help="one band for all, or each province's own (default: provincial)",
    )


def run(args: argparse.Namespace) -> int:
    orders = _read_orders(args.orders, _read_bands(args))
    auction = clear_auction(orders, args.price_rule)
    price, cleared = (
        auction.price_yuan_per_mwh,
        list(zip(orders, auction.accepted_mwh, strict=True)),
    )
    if args.json:
        accepted: dict[str, float] = defaultdict(float)
        for order, mwh in cleared:
            accepted[order.participant] += mwh
        print_json({"price": price, "welfare": auction.welfare_yuan, "accepted": accepted})
        return 0
    print_table(
        ["Participant", "Province", "Side", "Price", "Ordered, MWh", "Accepted, MWh"],
        [
            [o.participant, o.province, o.side, o.price_yuan_per_mwh, o.mwh, mwh]
            for o, mwh in cleared
        ],
    )
    if price is None:
        print_text("Nothing traded, so there is no price.")
    else:
        traded_mwh = sum(auction.accepted_mwh) / 2
        print_text(f"{traded_mwh:,.2f} MWh traded at {price:,.2f} yuan/MWh.")
        print_text(f"Welfare: {auction.welfare_yuan:,.2f} yuan.")
    return 0


def _read_bands(args: argparse.Namespace) -> PriceBands | None:
    if args.benchmarks is None:
        if args.band is not None or args.bands:
            raise InputError("--band and --bands need --benchmarks FILE")
        return None
    listed = (_PROVINCE, columns.price("benchmark_price", minimum=0))
    table = read_table(args.benchmarks, listed, key=["province"])
    benchmarks = {row["province"]: row["benchmark_price"] for row in table}
    band = _USUAL_BAND if args.band is None else args.band
    return price_bands(benchmarks, band, args.bands or "provincial")


def _read_orders(path: str, bands: PriceBands | None) -> list[MonthlyOrder]:
    problems: list[Problem] = []
    key = ["participant", "segment"]
    table = read_table(
        path, (*columns.ORDERS, _PROVINCE), key=key, allow_empty=True, problems=problems
    )
    orders: list[MonthlyOrder] = []
    firsts: dict[str, Row] = {}
    for row in table:
        if too_long := columns.name_problems(row, "participant", "province"):
            problems += too_long
            continue
        order = columns.order_of(row, row["province"])
        first = firsts.setdefault(order.participant, row)
        problems += [
            row.problem(name, f"{order.participant} has another {name} in row {first.number}")
            for name in ("side", "province")
            if row[name] != first[name]
        ]
        if bands is not None and order.province not in bands:
            problems.append(row.problem("province", f"{order.province!r} has no benchmark price"))
        elif bands is not None and (cause := out_of_band(order, bands)):
            problems.append(row.problem("price", cause))
        orders.append(order)
    if problems:
        raise InputError(sorted(problems, key=lambda problem: problem.row or 0))
    return orders
