"""Where nothing else binds, the clearing is a plain crossing of two merit orders."""

import random
from collections import Counter

import pytest
from pytest import approx

from tests.support.regional import bid, day_of, line, roles, sell, unit
from tieline.regional.d2.clearing import clear_d2
from tieline_shared.clearing.midnight import Midnight
from tieline_shared.schema.assets import Consumer
from tieline_shared.schema.system import Region

LOSS, TARIFF, EXPORT = 0.02, 9.5, 10


def market(seed, buyers, tick, tie_mw=None):
    rng = random.Random(seed)

    def segments(most_mw, falling):
        prices = sorted(
            (rng.randrange(300, 600, 1) // tick * tick for _ in range(5)), reverse=falling
        )
        return [(rng.uniform(1, most_mw), price) for price in prices]

    consumers = [
        Consumer(name=f"user{i}", province="BC"[i % 2], kind="user", load_share=2 / buyers)
        for i in range(buyers)
    ]
    units = [*(unit(f"a{i}", 1000) for i in range(6)), unit("b1", 9000), unit("c1", 9000)]
    day = day_of(
        {"A": [100], "B": [8000], "C": [8000]},
        units,
        [line("a-b", tie_mw), line("b-c")],
        consumers=consumers,
        region=Region(tariff_yuan_per_mwh=TARIFF, loss_rate=LOSS),
        rules={"A": {"export_tariff_yuan_per_mwh": EXPORT}},
    )
    bids = [bid(c.province, *segments(600 / buyers, True), name=c.name) for c in consumers]
    return day, [*bids, *(sell(u.name, *segments(100, False)) for u in units[:6])]


def landed(order):
    for mw, price in zip(order.mw[0], order.price_yuan_per_mwh[0], strict=True):
        if order.side == "buy":
            yield mw, price
        else:
            yield mw * (1 - LOSS), (price + EXPORT) / (1 - LOSS) + TARIFF


def cross(orders, most_mw):
    """Each participant's MW, and the price."""
    book = {"buy": Counter(), "sell": Counter()}
    for order in orders:
        for mw, price in landed(order):
            book[order.side][price] += mw
    left = {side: Counter(levels) for side, levels in book.items()}
    bids, offers = sorted(book["buy"]), sorted(book["sell"], reverse=True)
    while bids and offers and bids[-1] >= offers[-1] and most_mw > 0:
        mw = min(left["buy"][bids[-1]], left["sell"][offers[-1]], most_mw)
        most_mw, midpoint = most_mw - mw, (bids[-1] + offers[-1]) / 2
        for side, prices in (("buy", bids), ("sell", offers)):
            left[side][prices[-1]] -= mw
            if left[side][prices[-1]] == 0:
                prices.pop()
    taken = {
        o.participant: sum(mw * (1 - left[o.side][p] / book[o.side][p]) for mw, p in landed(o))
        for o in orders
    }
    return taken, midpoint


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("buyers", "tick"), [(4, 50), (4, 1), (400, 1)])
@pytest.mark.parametrize("tie_mw", [None, 200])
def test_it_matches_a_merit_order_crossing(seed, buyers, tick, tie_mw):
    day, orders = market(seed, buyers, tick, tie_mw)
    expected_mw, expected_price = cross(orders, tie_mw or 1e9)
    out = clear_d2(day, roles(day), orders, Midnight())
    found_mw = {o.participant: sum(o.accepted_mw[0]) for o in out.result.orders}
    assert found_mw == approx(expected_mw, abs=1e-5)
    assert out.result.prices[0].price_yuan_per_mwh == approx(expected_price, abs=1e-5)
    paid = sum(
        deal.mw[0] * deal.price_yuan_per_mwh[0] * (24 if deal.side == "buy" else -24)
        for deal in out.trade.deals
    )
    assert paid == approx(sum(fee.yuan[0] for fee in out.trade.fees), abs=1e-4)


def test_the_order_of_arrival_does_not_show():
    day, orders = market(0, 40, 50)
    assert clear_d2(day, roles(day), orders, Midnight()) == clear_d2(
        day, roles(day), orders[::-1], Midnight()
    )
