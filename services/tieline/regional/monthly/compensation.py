"""From a cleared order book to each participant's barrier compensation."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

from tieline.regional.monthly.barriers import ProvinceTrade, measure_barriers
from tieline.regional.monthly.merit import fill_orders
from tieline_shared.market.sharing import pro_rata
from tieline_shared.schema.monthly import Barriers, ClearedOrder
from tieline_shared.tolerances import rounded


def compensate(
    orders: Sequence[ClearedOrder],
    benchmarks: Mapping[str, float],
    price: float,
    wheeling: float,
    band: float,
) -> tuple[Barriers, dict[str, float]]:
    """The barriers, and what each participant receives. An offer's price stands for its cost."""
    books = {name: [o for o in orders if o.province == name] for name in benchmarks}
    books = {name: book for name, book in books.items() if book}
    offers = {name: _offers(book, benchmarks[name]) for name, book in books.items()}
    trades = {name: _province(books[name], offers[name], benchmarks[name]) for name in books}
    barriers = measure_barriers(trades, price, wheeling, band)
    if not barriers.pareto_improvement:
        return barriers, {}
    due_yuan: dict[str, float] = defaultdict(float)
    for name, result in barriers.provinces.items():
        # Each generator is first set back to its provincial profit, then shares what is left.
        left_yuan = result.final_generator_gain_yuan - result.generator_gain_yuan
        for order, trade in offers[name]:
            due_yuan[order.participant] -= trade.generator_gain(price, band)
            left_yuan += trade.generator_gain(price, band)
        _share(due_yuan, left_yuan, [order for order, _ in offers[name]])
        bids = [order for order in books[name] if order.side == "buy"]
        _share(due_yuan, result.final_user_saving_yuan - result.user_saving_yuan, bids)
    return barriers, {name: rounded(yuan) for name, yuan in due_yuan.items() if rounded(yuan)}


def _bought_mwh(book: Sequence[ClearedOrder]) -> float:
    return math.fsum(order.accepted_mwh for order in book if order.side == "buy")


def _offers(
    book: Sequence[ClearedOrder], benchmark: float
) -> list[tuple[ClearedOrder, ProvinceTrade]]:
    """An offer's baseline is what it would sell if its province served its own buyers alone."""
    offers = [order for order in book if order.side == "sell"]
    return [
        (offer, ProvinceTrade(benchmark, offer.price_yuan_per_mwh, mwh, offer.accepted_mwh, 0))
        for offer, mwh in zip(offers, fill_orders(offers, _bought_mwh(book)), strict=True)
    ]


def _province(
    book: Sequence[ClearedOrder],
    offers: Sequence[tuple[ClearedOrder, ProvinceTrade]],
    benchmark: float,
) -> ProvinceTrade:
    """Only the cost of the energy that moved enters eq. 12, so that is the province's cost."""
    trades = [trade for _, trade in offers]
    baseline_mwh = math.fsum(trade.baseline_mwh for trade in trades)
    generation_mwh = math.fsum(trade.generation_mwh for trade in trades)
    moved_yuan = math.fsum(t.cost * (t.generation_mwh - t.baseline_mwh) for t in trades)
    moved_mwh = generation_mwh - baseline_mwh
    cost = moved_yuan / moved_mwh if rounded(moved_mwh) else 0.0
    return ProvinceTrade(benchmark, cost, baseline_mwh, generation_mwh, _bought_mwh(book))


def _share(due_yuan: dict[str, float], yuan: float, orders: Sequence[ClearedOrder]) -> None:
    parts_yuan = pro_rata(yuan, [order.accepted_mwh for order in orders])
    for order, part_yuan in zip(orders, parts_yuan, strict=True):
        due_yuan[order.participant] += part_yuan
