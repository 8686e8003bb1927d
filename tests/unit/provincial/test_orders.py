import pytest

from tests.support.engine import OFF, day_ahead, day_of, line, network, unit
from tieline.provincial.day_ahead import clear_day
from tieline.provincial.neighbours import Estimate
from tieline.provincial.roles import role_of
from tieline.provincial.spot_bids import spot_orders
from tieline_shared.clearing.midnight import Midnight
from tieline_shared.schema.assets import Link
from tieline_shared.schema.plans import Deal, TiePlan, Trade

LINKS = [
    Link(name="in", kind="ac", from_node="X", to_node="A", max_mw=500),
    Link(name="out", kind="ac", from_node="A", to_node="X", max_mw=500),
]


def test_a_role_follows_the_margin_and_spare_capacity_the_merit_order():
    units = [unit("a", 100, 200), unit("b", 100, 300), unit("r", 50, 1, dispatch="region")]
    day = day_of([100, 190], units, plan=TiePlan(regional_unit_mw={"r": [20, 20]}))
    role = role_of(day, "A")
    assert (role.side, role.margin_mw) == (["sell", "buy"], [120, 30])
    assert role.spare_mw == {"a": [20, 0], "b": [100, 30], "r": [30, 30]}


def test_a_province_that_cannot_hold_its_reserve_buys():
    rules = {"seller_margin": 0, "up_reserve_share": 0.2}
    assert role_of(day_of([80, 90], [unit("a", 100, 200)], rules=rules), "A").side == [
        "sell",
        "buy",
    ]


def orders(load_mw, units, trades=(), links=LINKS):
    day = day_of(load_mw, units, rules={"up_reserve_share": 0.1}, system={"links": links})
    return {
        order.participant: [
            list(zip(*period, strict=True))
            for period in zip(order.price_yuan_per_mwh, order.mw, strict=True)
        ]
        for order in spot_orders(day, day_ahead(day), trades)
    }


def test_it_sells_when_cheap_and_buys_when_dear_or_short():
    # At 210 it sheds 10 MW and lacks 21 of reserve, which would replace 21 of the dear 100 MW.
    assert orders([50, 150, 210], [unit("a", 200, [200, 600])]) == {
        "a": [[(200, 50), (600, 95)], [], []],
        "A grid": [[], [(600, 50)], [(1500, 31), (600, 79)]],
    }


@pytest.mark.parametrize(
    ("neighbours_mw", "conditions", "first_steps"),
    [
        # It lacks 9 MW of reserve. Buying energy instead saves 300, and 20 for the reserve.
        (200, {}, [(320, 9)]),
        # The neighbour keeps 10 MW for itself, and can spare only 4.
        (114, {}, [(1500, 5), (320, 4)]),
        (200, {"ancillary_held": False}, [(1500, 9)]),
    ],
)
def test_a_bid_for_missing_reserve_weighs_the_later_market(neighbours_mw, conditions, first_steps):
    grid = network([1, 1], line(1, 2), provinces="AB")
    units = [unit("a", 200, 300), unit("b", neighbours_mw, 100, province="B", bus="2")]
    setting = {"rules": {"up_reserve_share": 0.1}, "system": {"links": LINKS}}
    day = day_of({"A": [190], "B": [100]}, units, grid, **setting, **conditions)
    ours, theirs = (clear_day(day, name, Midnight(), Estimate()) for name in "AB")
    (bid,) = spot_orders(day, ours, others=[theirs])
    assert list(zip(bid.price_yuan_per_mwh[0], bid.mw[0], strict=True)) == first_steps


def test_spare_capacity_behind_a_full_line_is_not_offered_below_the_price():
    units = [unit("far", 100, 100), unit("near", 100, 300, bus="2")]
    day = day_of([100], units, network([0, 1], line(1, 2, 50)), system={"links": LINKS})
    prices = {o.participant: o.price_yuan_per_mwh for o in spot_orders(day, day_ahead(day))}
    # Each gives 50 MW, so a sale is settled against 200.
    assert prices == {"far": [[200]], "near": [[300]]}


def test_neither_idle_capacity_nor_a_d2_sale_is_offered():
    units = [unit("a", 100, 200), unit("idle", 100, 300, start=10, initial=OFF)]
    deal = Deal(participant="a", province="A", side="sell", mw=[80], price_yuan_per_mwh=[1])
    assert orders([50], units, [Trade(block="d2", market="d2", deals=[deal])]) == {
        "a": [[(200, 20)]]
    }


def test_ten_segments_merge_into_five_and_none_is_offered_below_cost():
    (steps,) = orders([1], [unit("a", 100, range(100, 200, 10))])["a"]
    assert len(steps) == 5
    assert sum(mw for _, mw in steps) == pytest.approx(98.9)
    top_mw = 1
    for price, mw in steps:
        top_mw += mw
        assert price >= 100 + 10 * ((top_mw - 1e-6) // 10)


def test_a_province_with_no_link_sends_nothing():
    assert orders([50, 210], [unit("a", 200, 200)], links=[]) == {}
