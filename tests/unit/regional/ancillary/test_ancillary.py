"""Hand-solved ancillary clearings. A is the province in need."""

from dataclasses import replace

import pytest
from pytest import approx

from tests.support.open_models import exported, in_force, optimum
from tests.support.regional import day_of, exchange, line, offer, schedule, unit
from tieline.regional.ancillary.clearing import clear_ancillary
from tieline_shared.errors import RunError
from tieline_shared.market.plans import plan_of
from tieline_shared.schema.plans import Deal, Trade
from tieline_shared.schema.system import SolverSettings

OFFERS = {
    "b1": offer(300, peak_regulation_price_yuan_per_mwh=50, reserve_price_yuan_per_mwh=5),
    "b2": offer(300, peak_regulation_price_yuan_per_mwh=80, reserve_price_yuan_per_mwh=8),
}


def region(tie_mw=None, offers=OFFERS):
    units = [
        unit("a1", 200, min_mw=100),
        unit("a-wind", 200, fuel="wind"),
        unit("b1", 130, min_mw=70),
        unit("b2", 190, min_mw=10),
        unit("b-idle", 500),
    ]
    rules = {"A": {"up_reserve_share": 0.5}}
    return day_of(
        {"A": [200], "B": [200]}, units, [line("a-b", tie_mw)], offers=offers, rules=rules
    )


def schedules(day, b=None, room_mw=0, **a):
    """b1 can move 30 MW either way, and b2 90."""
    b = {"spare_up_mw": [120], "spare_down_mw": [120]} | (b or {})
    return {
        "A": schedule(day, "A", {"a1": [100 + room_mw], "a-wind": [100 - room_mw]}, **a),
        "B": schedule(day, "B", {"b1": [100], "b2": [100], "b-idle": [0]}, **b),
    }


def deals(outcome, block):
    [trade] = [trade for trade in outcome.trades if trade.block == block]
    return {
        (d.side, d.participant): (round(d.mw[0], 6), *d.price_yuan_per_mwh) for d in trade.deals
    }


def sale(market, name, mw):
    deal = Deal(participant=name, province="B", side="sell", mw=[mw], price_yuan_per_mwh=[400])
    return Trade(block=market, market=market, deals=[deal])


def test_nothing_is_needed_and_the_plan_stands():
    day = region()
    out = clear_ancillary(day, schedules(day), [])
    assert (out.result.clearings, out.trades, out.plan) == ([], [], day.plan)


def test_peak_regulation_clears_at_the_marginal_ask_after_own_room():
    day = region()
    out = clear_ancillary(
        day, schedules(day, room_mw=10, curtailed_mw=[60], spare_down_mw=[10]), []
    )
    assert deals(out, "peak-regulation") == {
        ("buy", "grid-A"): (50, 80),
        ("sell", "b1"): (30, 80),
        ("sell", "b2"): (20, 80),
    }
    assert out.plan.import_mw == {"A": [-50], "B": [50]}
    assert out.result.clearings[0].needed_mw == {"A": 50}


def test_reserve_comes_from_committed_units_and_moves_no_energy():
    day = region()
    out = clear_ancillary(day, schedules(day, spare_up_mw=[-20]), [])
    assert deals(out, "reserve") == {("buy", "grid-A"): (20, 5), ("sell", "b1"): (20, 5)}
    assert (out.plan.reserve_import_mw, out.plan.import_mw) == ({"A": [20], "B": [-20]}, {})


def test_no_reserve_is_bought_above_the_graded_price_of_going_without():
    # A needs 100 MW and lacks 20. The first 12 that it lacks cost 3, and b1 asks 5.
    steps = [{"up_to_share": 0.12, "price_yuan_per_mwh": 3}]
    day = region()
    system = day.system.model_copy(update={"solver": SolverSettings(reserve_steps=steps)})
    day = replace(day, system=system)
    out = clear_ancillary(day, schedules(day, spare_up_mw=[-20]), [])
    assert deals(out, "reserve") == {("buy", "grid-A"): (8, 5), ("sell", "b1"): (8, 5)}


def test_equal_asks_share_pro_rata():
    day = region(offers={})
    found = deals(clear_ancillary(day, schedules(day, spare_up_mw=[-40]), []), "reserve")
    assert (found["sell", "b1"], found["sell", "b2"]) == ((10, 20), (30, 20))


def test_a_seller_keeps_its_own_reserve():
    day = region()
    out = clear_ancillary(day, schedules(day, {"spare_up_mw": [15]}, spare_up_mw=[-40]), [])
    assert out.plan.reserve_import_mw["A"] == [15]


def test_the_network_limits_both_markets():
    day = region(tie_mw=25)
    down = clear_ancillary(day, schedules(day, curtailed_mw=[60]), [])
    up = clear_ancillary(day, schedules(day, spare_up_mw=[-60]), [])
    assert down.plan.import_mw["B"] == approx([25])
    assert up.plan.reserve_import_mw["A"] == approx([25])


def test_capacity_is_not_sold_twice():
    # Since the pre-clearing, b1 has sold its 30 spare MW to A, which now lacks 40 and not 70.
    day = region()
    later = replace(day, plan=plan_of([exchange("spot", "interprovincial", A=30, B=-30)]))
    sold = [sale("interprovincial", "b1", 30)]
    out = clear_ancillary(
        later, schedules(day, room_mw=50, spare_down_mw=[50], spare_up_mw=[-70]), sold
    )
    assert deals(out, "reserve") == {("buy", "grid-A"): (40, 8), ("sell", "b2"): (40, 8)}


def test_a_unit_does_not_back_down_below_what_it_has_sold():
    day = region()
    out = clear_ancillary(day, schedules(day, curtailed_mw=[50]), [sale("d2", "b1", 95)])
    assert deals(out, "peak-regulation")["sell", "b1"] == (5, 80)


def test_a_province_with_no_schedule_stays_out():
    day = region()
    out = clear_ancillary(day, {"A": schedules(day, spare_up_mw=[-20])["A"]}, [])
    [clearing] = out.result.clearings
    assert (clearing.traded_mw, clearing.price_yuan_per_mwh, out.trades) == (0, None, [])


def constrained(function, **need):
    day = region()
    return clear_ancillary(day, schedules(day, **need), [], in_force("ancillary", function))


def test_a_cap_on_one_seller_of_reserve_costs_the_next_ask(tmp_path):
    def cap(model, view):
        if view.market == "reserve":
            yield model.sold_mw["b1", 1] <= 10

    outcome, model = exported(lambda: constrained(cap, spare_up_mw=[-50]))
    sold = {("sell", "b1"): (10, 8), ("sell", "b2"): (40, 8)}
    assert deals(outcome, "reserve") == {("buy", "grid-A"): (50, 8), **sold}
    [price] = outcome.result.constraints
    assert (price.part, price.shadow_price) == ("reserve", approx((8 - 5) * 24))
    assert optimum(model, tmp_path) == approx(24 * (50 * 5000 - 10 * 5 - 40 * 8))


@pytest.mark.parametrize(("need", "missed"), [({}, 70), ({"spare_up_mw": [-50]}, 20)])
def test_a_floor_above_the_need_is_named_even_if_no_auction_is_held(need, missed):
    def floor(model, view):
        if view.market == "reserve":
            yield model.bought_mw["A", 1] >= 70

    with pytest.raises(RunError, match=rf"'floor' .* reserve on .* period 1 .* by {missed}$"):
        constrained(floor, **need)
