"""`tieline auction`: clear one monthly order book."""

import argparse
from collections import defaultdict
from typing import get_args

from tieline.cli.arguments import add_time_limit, within
from tieline.cli.output import print_json, print_table, print_text, say_time_limited
from tieline.regional.monthly.auction import clear_auction
from tieline.scenario.monthly.files import read_benchmarks, read_orders
from tieline_shared.errors import InputError
from tieline_shared.market.monthly import PriceBands, price_bands
from tieline_shared.schema.monthly_inputs import Bands, OrderBook, PriceRule

_USUAL_BAND = OrderBook.model_fields["band"].default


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
    add_time_limit(parser)


def run(args: argparse.Namespace) -> int:
    orders = read_orders(args.orders, _bands(args))
    auction = clear_auction(orders, args.price_rule, args.time_limit)
    if auction.time_limited:
        say_time_limited(args.time_limit, auction.gap)
    price = auction.price_yuan_per_mwh
    cleared = list(zip(orders, auction.accepted_mwh, strict=True))
    if args.json:
        accepted: dict[str, float] = defaultdict(float)
        for order, mwh in cleared:
            accepted[order.participant] += mwh
        document = {"price": price, "welfare": auction.welfare_yuan, "accepted": accepted}
        search = {"gap": auction.gap, "time_limited": auction.time_limited}
        print_json(document | search if args.time_limit else document)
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


def _bands(args: argparse.Namespace) -> PriceBands | None:
    if args.benchmarks is None:
        if args.band is not None or args.bands:
            raise InputError("--band and --bands need --benchmarks FILE")
        return None
    band = _USUAL_BAND if args.band is None else args.band
    return price_bands(read_benchmarks(args.benchmarks), band, args.bands or "provincial")
