"""The monthly auction with tariffs, losses and limits between provinces."""

from itertools import product
from random import Random

import numpy as np
import pytest
from scipy.optimize import linprog

from tests.support.monthly import order
from tieline.regional.monthly.auction import clear_auction
from tieline.regional.monthly.provincial_prices import RegionalAuction
from tieline_shared.schema.plans import BorderCharges


def charges(export, loss=0.0, tariff=0.0):
    return BorderCharges(
        export_tariff_yuan_per_mwh=export, loss_rate=loss, regional_tariff_yuan_per_mwh=tariff
    )


BOOK = [
    order("a", "sell", 300, 300),
    order("ua", "buy", 100, 450),
    order("b", "sell", 300, 400, province="B"),
    order("ub", "buy", 90, 450, province="B"),
]


@pytest.mark.parametrize(
    ("export_tariff", "room", "rule", "accepted", "prices", "rent"),
    [
        # (300 + 24) / 0.9 + 10 = 370 beats 400, and 100 MWh are sent for the 90 that land.
        (24, {}, "lowest", [200, 100, 0, 90], {"A": 300, "B": 370}, 0),
        (24, {}, "midpoint", [200, 100, 0, 90], {"A": 336, "B": 410}, 0),
        # (300 + 60) / 0.9 + 10 = 410 does not.
        (60, {}, "lowest", [100, 100, 90, 90], {"A": 300, "B": 400}, 0),
        (24, {"A": 50}, "lowest", [150, 100, 45, 90], {"A": 300, "B": 400}, 45 * (400 - 370)),
        (24, {"A": 0}, "lowest", [100, 100, 90, 90], {"A": 300, "B": 400}, 0),
    ],
)
def test_by_hand(export_tariff, room, rule, accepted, prices, rent):
    border = charges({"A": export_tariff, "B": 0}, 0.1, 10)
    region = RegionalAuction(BOOK, border, rule, room).clear()
    assert [region.accepted_mwh[each] for each in BOOK] == pytest.approx(accepted)
    assert region.price_yuan_per_mwh == pytest.approx(prices)
    assert region.rent_yuan == pytest.approx(rent)


def random_book(dice, names, minimums=(0,)):
    return [
        order(
            f"{name}{n}",
            dice.choice(("buy", "sell")),
            dice.choice((10, 25, 40)),
            dice.randrange(300, 500, 20),
            dice.choice(minimums),
            province=name,
        )
        for name in names
        for n in range(dice.randint(1, 5))
    ]


def random_market(seed, minimums=(0,)):
    dice = Random(seed)
    names = "ABCD"[: dice.randint(2, 4)]
    export = {name: dice.choice((0, 20, 60)) for name in names}
    border = charges(export, dice.choice((0, 0.05)), dice.choice((0, 20)))
    room = {name: dice.choice((0, 15, 30)) for name in names if dice.random() < 0.4}
    return random_book(dice, names, minimums), border, room, dice.choice(("lowest", "midpoint"))


def best_welfare(book, border, room):
    """An LP over acceptances, exports and imports, with no prices in it."""
    names = list(border.export_tariff_yuan_per_mwh)
    sign, count = np.array([1 if o.side == "sell" else -1 for o in book]), len(names)
    cost = [
        *sign * [o.price_yuan_per_mwh for o in book],
        *border.export_tariff_yuan_per_mwh.values(),
    ]
    cost += [border.regional_tariff_yuan_per_mwh] * count
    at_home = np.array([sign * [o.province == name for o in book] for name in names])
    rows = np.hstack((at_home, -np.eye(count), np.eye(count)))
    landing = [*0 * sign, *[1 - border.loss_rate] * count, *[-1] * count]
    bounds = [(0, o.mwh) for o in book] + [(0, room.get(n)) for n in names] + [(0, None)] * count
    return -linprog(cost, A_eq=[*rows, landing], b_eq=[0] * (count + 1), bounds=bounds).fun


def check_sound(book, border, room, region):
    export_mwh = dict.fromkeys(border.export_tariff_yuan_per_mwh, 0)
    paid_yuan = 0
    for each, mwh in ((o, mwh) for o, mwh in region.accepted_mwh.items() if mwh):
        sign, price = 1 if each.side == "sell" else -1, region.price_yuan_per_mwh[each.province]
        assert each.min_accept * each.mwh - 1e-6 <= mwh <= each.mwh
        assert sign * (price - each.price_yuan_per_mwh) > -1e-6
        export_mwh[each.province] += sign * mwh
        paid_yuan -= sign * mwh * price
    sent = {name: max(mwh, 0) for name, mwh in export_mwh.items()}
    landed_mwh = sum(sent.values()) * (1 - border.loss_rate)
    assert landed_mwh == pytest.approx(sum(max(-x, 0) for x in export_mwh.values()), abs=1e-6)
    assert all(sent[name] <= mwh + 1e-6 for name, mwh in room.items())
    tariffs_yuan = sum(mwh * border.export_tariff_yuan_per_mwh[n] for n, mwh in sent.items())
    tariffs_yuan += landed_mwh * border.regional_tariff_yuan_per_mwh
    assert region.rent_yuan > -1e-6
    assert paid_yuan == pytest.approx(tariffs_yuan + region.rent_yuan, abs=1e-4)
    assert len(region.accepted_mwh) == len(book)


def test_divisible_orders_reach_the_welfare_of_an_lp():
    crossed = 0
    for seed in range(400):
        book, border, room, rule = random_market(seed)
        auction = RegionalAuction(book, border, rule, room)
        region = auction.clear()
        check_sound(book, border, room, region)
        assert region.welfare_yuan == pytest.approx(best_welfare(book, border, room), abs=1e-4), (
            seed
        )
        crossed += region.welfare_yuan > sum(own.welfare_yuan for own in auction.alone.values())
    assert crossed > 100, "too few books trade across a border to test anything"


def test_minimums_are_kept_and_the_region_is_no_worse_than_its_provinces_alone():
    for seed in range(15):
        book, border, room, rule = random_market(seed, minimums=(0, 0, 0.6, 1))
        auction = RegionalAuction(book, border, rule, room)
        region = auction.clear()
        check_sound(book, border, room, region)
        alone_yuan = sum(own.welfare_yuan for own in auction.alone.values())
        assert alone_yuan - 1e-6 <= region.welfare_yuan <= best_welfare(book, border, room) + 1e-6


@pytest.mark.parametrize("minimums", [(0,), (0, 0.6, 1)])
def test_with_free_borders_it_is_the_one_price_auction(minimums):
    for seed, rule in product(range(12), ("lowest", "midpoint")):
        book = random_book(Random(seed), "ABC", minimums)
        region = RegionalAuction(book, charges(dict.fromkeys("ABC", 0)), rule, {}).clear()
        single = clear_auction(book, rule)
        assert [region.accepted_mwh[each] for each in book] == single.accepted_mwh
        assert set(region.price_yuan_per_mwh.values()) == {single.price_yuan_per_mwh} - {None}
