from itertools import product
from random import Random

import pytest

from tests.support.monthly import order
from tieline.regional.monthly.auction import clear_auction

HEADER = "participant,province,side,mwh,price,min_accept\n"


def brute_force(orders):
    """The best (welfare, volume, −price) over every whole-MWh acceptance."""
    choices = [[0, *range(max(round(o.min_accept * o.mwh), 1), int(o.mwh) + 1)] for o in orders]
    best = (0, 0, 0)
    for accepted in product(*choices):
        bids, offers = (
            [
                (o.price_yuan_per_mwh, q)
                for o, q in zip(orders, accepted, strict=True)
                if q and o.side == side
            ]
            for side in ("buy", "sell")
        )
        volume = sum(q for _, q in bids)
        if volume and volume == sum(q for _, q in offers) and min(bids)[0] >= max(offers)[0]:
            welfare = sum(p * q for p, q in bids) - sum(p * q for p, q in offers)
            best = max(best, (welfare, volume, -max(offers)[0]))
    return best


def random_book(dice):
    """Whole minimums and sizes, so that some optimum is in whole MWh. Few prices make ties."""
    orders = []
    for number in range(dice.randint(3, 7)):
        side, mwh = ("buy", "sell")[number % 2], dice.randint(1, 5)
        price = 10 * dice.randint(-1, 4) + 10 * (side == "buy")
        orders.append(
            order(f"p{number}", side, mwh, price, dice.choice([0, mwh, dice.randint(0, mwh)]) / mwh)
        )
    return orders


@pytest.mark.parametrize("scale", [1, 1e6 / 3])
def test_matches_brute_force(scale):
    dice = Random(scale)
    for _ in range(100):
        book = random_book(dice)
        welfare, volume, price = brute_force(book)
        orders = [o.model_copy(update={"mwh": o.mwh * scale}) for o in book]
        result = clear_auction(orders)
        assert result.welfare_yuan == pytest.approx(welfare * scale, abs=1e-5)
        assert result.price_yuan_per_mwh == (-price if volume else None)
        cleared = list(zip(orders, result.accepted_mwh, strict=True))
        for side in ("buy", "sell"):
            assert sum(q for o, q in cleared if o.side == side) == pytest.approx(volume * scale)
        for each, mwh in cleared:
            if mwh:
                assert max(each.min_accept * each.mwh - 1e-6, 1e-3) <= mwh <= each.mwh + 1e-6
                assert (each.price_yuan_per_mwh + price) * (1 if each.side == "buy" else -1) >= 0
        assert clear_auction(orders[::-1]).accepted_mwh == result.accepted_mwh[::-1]


def test_no_order_is_accepted_at_a_loss_even_for_more_welfare():
    # Selling the whole block would give 60×500 + 40×290 − 100×300, but the 290 bid would lose.
    book = [order("block", "sell", 100, 300, 1), order("dear", "sell", 100, 450)]
    book += [order("high", "buy", 60, 500), order("low", "buy", 40, 290)]
    result = clear_auction(book)
    assert result.accepted_mwh == [0, 60, 60, 0]
    assert (result.price_yuan_per_mwh, result.welfare_yuan) == (450, 60 * 50)


def test_equal_prices_share_pro_rata_above_their_minimums():
    # 200 of 400 is a half. The 80% minimum takes 80, and the others share 120 as 1 to 2.
    book = [order("a", "sell", 100, 300, 0.8), order("b", "sell", 100, 300)]
    book += [order("c", "sell", 200, 300), order("d", "buy", 200, 400)]
    assert clear_auction(book).accepted_mwh == pytest.approx([80, 40, 80, 200])


def test_rounding_dust_never_sets_the_price():
    book = [order("a", "sell", 0.3, 100), order("dear", "sell", 5, 390)]
    book += [order("b", "buy", 0.1, 400), order("c", "buy", 0.2, 400)]
    assert clear_auction(book).price_yuan_per_mwh == 100


def test_a_block_one_mwh_too_large_is_refused():
    book = [order("block", "sell", 1_000_001, 100, 1), order("b", "buy", 1_000_000, 400)]
    assert clear_auction([*book, order("c", "sell", 5, 300)]).accepted_mwh == [0, 5, 5]


def test_command_prints_price_welfare_and_acceptance(command):
    book = command.file(
        "o.csv", HEADER + "G,A,sell,100,300,0\nU,B,buy,60,400,0.5\nZ,B,buy,0,900,0\n"
    )
    expected = {"price": 300, "welfare": 6000, "accepted": {"G": 60, "U": 60, "Z": 0}}
    assert command.json("auction", book) == expected
    assert command.json("auction", book, "--price-rule", "midpoint")["price"] == 350
    assert "60.00 MWh traded at 300.00" in command.text("auction", book)


@pytest.mark.parametrize("rows", ["", "G,A,sell,9,300,0\n", "G,A,sell,9,300,0\nU,A,buy,9,299,0\n"])
def test_no_trade_has_no_price(command, rows):
    result = command.json("auction", command.file("o.csv", HEADER + rows))
    assert (result["price"], result["welfare"]) == (None, 0)
    assert not any(result["accepted"].values())


def test_every_bad_row_is_named(command):
    rows = (
        "G,A,sell,-1,300,0\nH,A,sell,,300,0\nI,A,hold,1,300,0\nJ,A,buy,1,nan,0\nK,A,buy,1,3,1.5\n"
    )
    error = command.error("auction", command.file("o.csv", HEADER + rows + "L,A,buy,1,3,0\n" * 2))
    for row, column in enumerate(["mwh", "mwh", "side", "price", "min_accept"], 2):
        assert f"row {row}, column {column}" in error
    assert "row 8, column participant" in error


def test_bands_are_each_provinces_own_or_the_widest(command):
    book = command.file("o.csv", HEADER + "G,A,sell,10,500,0\nU,B,buy,10,900,0\n")
    flags = "--benchmarks", command.file("b.csv", "province,benchmark_price\nA,400\nB,450\n")
    assert "500 is outside A's band of 320 to 480" in command.error("auction", book, *flags)
    assert command.json("auction", book, *flags, "--bands", "unified")["price"] == 500
