"""Each D-2 price rule on cases solved by hand. A day of one period lasts 24 hours."""

from random import Random

import pytest
from pytest import approx

import tieline
from tests.support.regional import bid, day_of, line, roles, sell, unit
from tieline.regional.d2 import price_rules
from tieline.regional.d2.clearing import clear_d2
from tieline.regional.d2.price_rules import ClearedPeriod, PeriodOrder, Segment
from tieline.runner.plugins import load_plugins
from tieline_shared.clearing.midnight import Midnight
from tieline_shared.schema.assets import UnitState
from tieline_shared.schema.network import Interface
from tieline_shared.schema.system import Region

UNITS = [unit("a1", 500), unit("a2", 500), unit("b1", 500), unit("c1", 500)]
LOAD = {"A": [100], "B": [200], "C": [200]}
# 50 MW at 300 and 30 at 350 meet 60 at 500 and 20 at 440. The next bid, 340, is below 350.
BOOK = [
    sell("a1", (50, 300)),
    sell("a2", (50, 350)),
    bid("B", (60, 500), (40, 340)),
    bid("C", (20, 440)),
]


def clear(rule, orders, lines=None, sellers="A", plugins=(), region=None, **more):
    day = day_of(LOAD, UNITS, lines, region=Region(price_rule=rule, **region or {}), **more)
    return clear_d2(day, roles(day, sellers), orders, Midnight(), load_plugins(plugins).plugins)


def dealt(out):
    return {deal.participant: deal.price_yuan_per_mwh[0] for deal in out.trade.deals}


def left_yuan(out):
    return {fee.cause: fee.yuan[0] for fee in out.trade.fees if fee.cause != "tariff"}


def by_province(out):
    return out.result.prices[0].province_price_yuan_per_mwh


@pytest.mark.parametrize(
    ("rule", "price"), [("midpoint", 395), ("last-offer", 350), ("by-province", 395)]
)
def test_with_no_binding_limit_everyone_trades_at_one_price(rule, price):
    out = clear(rule, BOOK)
    assert dealt(out) == dict.fromkeys(["a1", "a2", "grid-B", "grid-C"], price)
    assert out.result.prices[0].price_yuan_per_mwh == price
    assert left_yuan(out) == {}


def test_pay_as_bid_settles_each_order_at_its_own_price():
    out = clear("pay-as-bid", BOOK)
    assert dealt(out) == {"a1": 300, "a2": 350, "grid-B": 500, "grid-C": 440}
    assert out.result.prices[0].price_yuan_per_mwh == (60 * 500 + 20 * 440) / 80
    # Buyers pay 38,800 an hour, and sellers get 25,500.
    assert left_yuan(out) == {"surplus": 24 * 13_300}


def test_pay_as_bid_gives_a_seller_its_own_offers_after_tariffs_and_losses():
    rules = {"A": {"export_tariff_yuan_per_mwh": 10}}
    orders = [sell("a1", (60, 284), (40, 333)), bid("B", (98, 418))]
    tariffs = {"loss_rate": 0.02, "tariff_yuan_per_mwh": 18}
    out = clear("pay-as-bid", orders, region=tariffs, rules=rules)
    assert dealt(out) == approx({"a1": 0.6 * 284 + 0.4 * 333, "grid-B": 418})
    # Of the buyer's 40,964 an hour the seller gets 30,360, A's grid 1,000 and the region 1,764.
    assert left_yuan(out) == approx({"surplus": 24 * 7840})


def test_no_rule_changes_what_trades():
    trades = [clear(rule, BOOK).plan for rule in ("last-offer", "pay-as-bid", "by-province")]
    assert trades == [clear("midpoint", BOOK).plan] * 3


def test_a_full_line_gives_each_side_its_own_marginal_price():
    out = clear(
        "by-province",
        [sell("a1", (200, 300)), bid("B", (150, 500))],
        [line("a-b", 100), line("a-c")],
    )
    assert by_province(out) == {"A": 300, "B": 500}
    assert left_yuan(out) == approx({"congestion-rent": 24 * 100 * 200})
    # Rent is the line's flow at its shadow price, which the clearing finds by another way.
    [limit] = out.result.congestion
    assert limit.flow_mw * limit.shadow_price_yuan_per_mwh == approx(100 * 200)


@pytest.mark.parametrize(("joined_to", "price", "rent"), [("a", 300, 100), ("b", 450, 100)])
def test_a_province_takes_the_price_of_its_side_of_the_limit(joined_to, price, rent):
    # C's bid is taken whole, so the price of its side is set by another province's order.
    orders = [sell("a1", (300, 300)), bid("B", (150, 450)), bid("C", (20, 600))]
    out = clear("by-province", orders, [line("a-b", 100), line(f"{joined_to}-c")])
    assert by_province(out) == {"A": 300, "B": 450, "C": price}
    assert left_yuan(out) == approx({"congestion-rent": 24 * rent * 150})


def test_between_two_steps_a_zone_keeps_as_near_the_midpoint_as_its_orders_allow():
    # The line takes just the first steps. A would sell more above 350, and B buy more below 450.
    orders = [sell("a1", (100, 300), (100, 350)), bid("B", (100, 500), (100, 450))]
    out = clear("by-province", orders, [line("a-b", 100), line("a-c")])
    assert by_province(out) == {"A": 350, "B": 450}


def test_an_interface_divides_zones_as_a_line_does():
    lines = [line("a-b", name="north"), line("a-b", name="south"), line("b-c")]
    cut = Interface(name="out of A", lines={"north": 1, "south": 1}, max_mw=45)
    orders = [sell("a1", (100, 300)), bid("B", (100, 500)), bid("C", (5, 700))]
    out = clear("by-province", orders, lines, interfaces=[cut])
    assert by_province(out) == {"A": 300, "B": 500, "C": 500}


def test_around_a_loop_each_province_has_its_own_price():
    # With equal reactances a-b carries 2/3 of A's sale to B and 1/3 of C's, so 10 and 160 MW fill
    # it. Both offers are taken in part and set their prices. B's bid is taken whole, so B stays at
    # the midpoint of 550 and 400.
    lines = [line("a-b", 60), line("b-c"), line("c-a")]
    orders = [sell("a1", (200, 300)), sell("c1", (200, 400)), bid("B", (170, 550))]
    out = clear("by-province", orders, lines, sellers="AC")
    assert by_province(out) == {"A": 300, "B": 475, "C": 400}


def test_an_offer_that_its_own_unit_holds_back_does_not_price_an_importer_below_its_supplier():
    # b2 could send 100 MW at 250, but its ramp lets it add only 24. B's orders then point both
    # ways, so B stays at the midpoint.
    slow = unit("b2", 500, dispatch="region", ramp_mw_per_h=1)
    day = day_of(
        LOAD,
        [*UNITS, slow],
        [line("a-b", 100), line("a-c")],
        region=Region(price_rule="by-province"),
    )
    orders = [sell("a1", (200, 300)), sell("b2", (100, 250)), bid("B", (150, 500))]
    out = clear_d2(day, roles(day), orders, Midnight({"b2": UnitState(on=True, hours=9, mw=0)}))
    assert [sum(order.accepted_mw[0]) for order in out.result.orders] == approx([124, 100, 24])
    assert by_province(out) == {"A": 300, "B": 400}


def test_a_plug_in_may_price_by_province_or_by_order():
    @tieline.price_rule("east-pays-more")
    def east_pays_more(period):
        return {"A": 360, "B": 370, "C": 400}

    @tieline.price_rule("sellers-as-bid")
    def sellers_as_bid(period):
        return {
            order: order.segments[0].price_yuan_per_mwh if order.side == "sell" else 400
            for order in period.orders
        }

    plugins = [east_pays_more, sellers_as_bid]
    out = clear("east-pays-more", BOOK, plugins=plugins)
    assert left_yuan(out) == {"congestion-rent": 24 * (60 * 10 + 20 * 40)}
    out = clear("sellers-as-bid", BOOK, plugins=plugins)
    assert dealt(out) == {"a1": 300, "a2": 350, "grid-B": 400, "grid-C": 400}


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (None, "returned None"),
        (float("nan"), "returned nan"),
        ("dear", "returned 'dear'"),
        (1e12, "less than or equal"),
        ([400], r"returned \[400\]"),
        ({"A": 300, "B": 400}, "no price for the province C"),
        ({"A": 300, "B": 400, "C": float("inf")}, "returned inf"),
    ],
)
def test_nonsense_from_a_plug_in_names_it(answer, cause):
    @tieline.price_rule("odd")
    def odd(period):
        return answer

    where = rf"price rule 'odd' failed for period 1 \(.*test_price_rules.py, line \d+\).*{cause}"
    with pytest.raises(tieline.RunError, match=where):
        clear("odd", BOOK, plugins=[odd])


def test_by_province_nobody_loses_and_the_rent_is_never_negative():
    for seed in range(500):
        check_random_period(Random(seed))


def check_random_period(draw):

    def order(side):
        price = draw.randrange(400, 700) if side == "buy" else draw.randrange(100, 400)
        segment = Segment(price, 10, draw.choice([0, 5, 10]))
        return PeriodOrder("any", draw.choice("ABC"), side, (segment,))

    orders = [order(side) for side in ("buy", "sell") * 4]
    bought, sold = (sum(o.accepted_mw for o in orders if o.side == s) for s in ("buy", "sell"))
    orders += [
        PeriodOrder("last", "A", "buy", (Segment(450, sold + 1, sold + 1),)),
        PeriodOrder("last", "B", "sell", (Segment(350, bought + 1, bought + 1),)),
    ]
    taken = [(o, o.segments[0].price_yuan_per_mwh) for o in orders if o.accepted_mw]
    last_bid = min(price for o, price in taken if o.side == "buy")
    last_offer = max(price for o, price in taken if o.side == "sell")
    zones = tuple(map(frozenset, draw.choice([["A", "B", "C"], ["AB", "C"], ["AC", "B"]])))
    prices = price_rules.by_province(
        ClearedPeriod(1, last_bid, last_offer, 0, zones, lambda: orders)
    )
    sign = {"buy": 1, "sell": -1}
    assert all(sign[o.side] * (own - prices[o.province]) >= 0 for o, own in taken)
    assert sum(sign[o.side] * o.accepted_mw * prices[o.province] for o in orders) >= 0
