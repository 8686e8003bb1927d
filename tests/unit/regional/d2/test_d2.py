"""Hand-solved D-2 clearings. A day of one period lasts 24 hours."""

import pytest
from pytest import approx

from tests.support.regional import bid, day_of, line, offer, outage, roles, sell, unit
from tieline.regional.d2.clearing import clear_d2
from tieline_shared.clearing.midnight import Midnight
from tieline_shared.schema.assets import Consumer, UnitState
from tieline_shared.schema.network import Interface
from tieline_shared.schema.plans import Block
from tieline_shared.schema.system import Region

LOAD = {"A": [100], "B": [200]}
UNITS = [unit("a1", 300), unit("a2", 300), unit("b1", 300)]


def clear(day, *orders, sellers="A", initial=None):
    return clear_d2(day, roles(day, sellers), orders, Midnight(initial or {}))


def accepted(outcome, period=0):
    return {o.participant: sum(o.accepted_mw[period]) for o in outcome.result.orders}


def price(outcome, period=0):
    return outcome.result.prices[period].price_yuan_per_mwh


def test_the_price_is_the_mean_of_the_last_accepted_bid_and_offer():
    # 50 MW at 300 and 30 at 350 meet the 80 bid at 500; the next bid, 340, is below 350.
    out = clear(
        day_of(LOAD, UNITS), sell("a1", (50, 300), (50, 350)), bid("B", (80, 500), (40, 340))
    )
    assert [o.accepted_mw for o in out.result.orders] == [[[80, 0]], [[50, 30]]]
    assert price(out) == 425
    assert out.result.welfare_yuan == approx(24 * (50 * 200 + 30 * 150))
    assert out.plan.import_mw == {"A": [-80], "B": [80]}
    assert out.result.solve.gap == 0


@pytest.mark.parametrize("orders", [[], [sell("a1", (50, 401)), bid("B", (50, 400))]])
def test_no_trade_has_no_price(orders):
    out = clear(day_of(LOAD, UNITS), *orders)
    assert price(out) is None
    assert out.trade.deals == []
    assert out.result.units["b1"].mw == [200]


def test_a_zero_spread_trades():
    out = clear(day_of(LOAD, UNITS), sell("a1", (50, 400)), bid("B", (80, 400)))
    assert accepted(out) == {"a1": 50, "grid-B": 50}
    assert price(out) == 400
    assert not out.result.prices[0].out_of_merit


def test_a_line_inside_a_province_limits_the_trade():
    # Everything that A generates crosses ax-a: 130 MW, less its own load of 100.
    units = [unit("a1", 300, bus="ax"), unit("b1", 300)]
    day = day_of(LOAD, units, [line("ax-a", 130), line("a-b")])
    out = clear(day, sell("a1", (100, 300)), bid("B", (100, 500)))
    assert accepted(out) == approx({"a1": 30, "grid-B": 30})
    [binding] = out.result.congestion
    assert (binding.element, binding.flow_mw) == ("ax-a", approx(130))
    assert binding.shadow_price_yuan_per_mwh == approx(500 - 300)


def test_an_interface_limits_the_trade():
    lines = [line("a-b", name="north"), line("b-a", name="south", reactance_pu=0.3)]
    cut = Interface(name="A to B", lines={"north": 1, "south": -1}, max_mw=45)
    day = day_of(LOAD, UNITS, lines, interfaces=[cut])
    assert accepted(clear(day, sell("a1", (100, 300)), bid("B", (100, 500))))["a1"] == approx(45)


def test_an_outage_that_splits_the_network_stops_the_trade():
    day = day_of({"A": [100] * 2, "B": [200] * 2}, UNITS, outages=[outage("line", "a-b", 2)])
    out = clear(day, sell("a1", (50, 300), periods=2), bid("B", (50, 500), periods=2))
    assert out.plan.import_mw["B"] == [50, 0]
    assert out.result.shortfalls == []


def test_a_reserve_shortage_forces_a_trade_and_starts_an_idle_unit():
    # B needs 200 × 1.1 = 220 MW and has 205, so it buys 15 and no more, though 600 > 400.
    idle = unit("a2", 100, min_mw=20, initial=UnitState(on=False, hours=48))
    day = day_of(
        LOAD,
        [unit("a1", 100), idle, unit("b1", 205)],
        rules={"B": {"up_reserve_share": 0.1}},
        offers={"a2": offer(600, 100, start_cost_yuan=1e6)},
    )
    alone = clear(day).result
    assert [(s.what, s.place, s.mw) for s in alone.shortfalls] == [("up-reserve", "B", approx(15))]
    assert alone.units["a2"].on == [False]

    out = clear(day, sell("a2", (80, 600)), bid("B", (80, 400)))
    assert accepted(out) == approx({"a2": 15, "grid-B": 15})
    assert (price(out), out.result.prices[0].out_of_merit) == (500, True)
    assert out.result.shortfalls == []
    assert (out.result.units["a2"].on, out.result.units["a2"].mw) == ([True], [20])


def test_a_shortage_that_no_trade_can_ease_forces_none():
    day = day_of(LOAD, [unit("a1", 300), unit("b1", 150)], [line("a-b", 0)])
    out = clear(day, sell("a1", (80, 600)), bid("B", (80, 400)))
    assert price(out) is None
    assert [(s.what, s.place, s.mw) for s in out.result.shortfalls] == [("shortage", "b", 50)]


def test_the_buyers_minimum_output_limits_the_trade():
    # b1 must give 150 of B's 200 and keep 10 to back down (eq. 8).
    units = [unit("a1", 300), unit("b1", 300, min_mw=150, must_run=True)]
    day = day_of(LOAD, units, rules={"B": {"down_reserve_share": 0.05}})
    assert accepted(clear(day, sell("a1", (100, 300)), bid("B", (100, 500))))["a1"] == approx(40)


def test_a_commitment_is_whole():
    # Importing 50 would leave b1 under its minimum of 180, and 100 is too little to stop it.
    day = day_of(LOAD, [unit("a1", 300), unit("b1", 300, min_mw=180)])
    out = clear(day, sell("a1", (100, 300)), bid("B", (100, 500)))
    assert accepted(out)["a1"] == approx(20)
    assert out.result.solve.gap <= day.system.solver.gap


def test_a_unit_that_must_stay_down_after_midnight_cannot_sell():
    units = [unit("a1", 300), unit("a2", 100, min_mw=10, min_down_h=8), unit("b1", 300)]
    day = day_of({"A": [100] * 4, "B": [200] * 4}, units)
    orders = sell("a2", (50, 300), periods=4), bid("B", (50, 500), periods=4)
    out = clear(day, *orders, initial={"a2": UnitState(on=False, hours=2, mw=0)})
    assert out.plan.import_mw["B"] == [0, 50, 50, 50]


def test_generation_cost_shapes_the_schedule_and_not_the_trade():
    # a2 sells for a spread of one fen, though it costs 900 to run. It gives only what it sends.
    offers = {"a1": offer(100, 300), "a2": offer(900, 300, start_cost_yuan=1e7)}
    units = [UNITS[0], unit("a2", 300, initial=UnitState(on=False, hours=9)), UNITS[2]]
    out = clear(day_of(LOAD, units, offers=offers), sell("a2", (50, 400)), bid("B", (50, 400.01)))
    assert {name: u.mw for name, u in out.result.units.items()} == {
        "a1": [100],
        "a2": [50],
        "b1": [150],
    }


def test_with_losses_the_funds_balance():
    # Landed offer (284 + 10) / 0.98 + 18 = 318; price (318 + 418) / 2 = 368.
    # 100 MW sent lands as 98, and earns (368 − 18) × 0.98 − 10 = 333.
    region = Region(tariff_yuan_per_mwh=18, loss_rate=0.02)
    day = day_of(LOAD, UNITS, region=region, rules={"A": {"export_tariff_yuan_per_mwh": 10}})
    out = clear(day, sell("a1", (100, 284)), bid("B", (150, 418)))
    buyer, seller = out.trade.deals
    assert (buyer.mw, buyer.price_yuan_per_mwh) == (approx([98]), [368])
    assert (seller.mw, seller.price_yuan_per_mwh) == (approx([100]), approx([333]))
    fees = {fee.payee: fee.yuan[0] for fee in out.trade.fees}
    assert fees == approx({"A": 100 * 24 * 10, "region": 98 * 24 * 18})
    assert approx(100 * 333 * 24 + sum(fees.values()), abs=1e-6) == 98 * 368 * 24
    assert out.plan.import_mw == {"A": [-100], "B": [98]}
    assert out.plan.loss_mw == {"A": [2]}


def test_the_loss_does_not_cross_the_tie_line():
    day = day_of(LOAD, UNITS, [line("a-b", 49)], region=Region(loss_rate=0.02))
    out = clear(day, sell("a1", (100, 300)), bid("B", (100, 500)))
    assert out.plan.import_mw == {"A": approx([-50]), "B": approx([49])}


@pytest.mark.parametrize("step", [1, -1])
def test_equal_prices_share_pro_rata_in_any_order(step):
    consumers = [
        Consumer(name="grid-B", province="B", kind="grid", load_share=0.5),
        Consumer(name="mill", province="B", kind="user", load_share=0.5),
        Consumer(name="grid-C", province="C", kind="grid", load_share=1),
    ]
    day = day_of(LOAD | {"C": [100]}, [*UNITS, unit("c1", 300)][::step], consumers=consumers)
    bids = [bid("B", (20, 500)), bid("B", (40, 500), name="mill"), bid("C", (60, 500))]
    out = clear(day, *[sell("a1", (60, 300)), *bids][::step])
    assert accepted(out) == approx({"a1": 60, "grid-B": 10, "mill": 20, "grid-C": 30})


def test_equal_offers_share_as_far_as_the_network_allows():
    # Even shares of 160 would be 40%. The line holds a1 and a2 to 20%, and the rest take 60%.
    units = [unit("a1", 50, bus="ax"), unit("a2", 150, bus="ax"), unit("a3", 300), unit("a4", 300)]
    day = day_of(LOAD, [*units, unit("b1", 300)], [line("ax-a", 40), line("a-b")])
    offers = [sell(n, (mw, 300)) for n, mw in {"a1": 50, "a2": 150, "a3": 50, "a4": 150}.items()]
    out = clear(day, *offers, bid("B", (160, 500)))
    assert accepted(out) == approx({"a1": 10, "a2": 30, "a3": 30, "a4": 90, "grid-B": 160})


@pytest.mark.parametrize("dust_mw", [1e-14, 1e-9, 5e-5])
def test_dust_sets_no_price(dust_mw):
    out = clear(
        day_of(LOAD, UNITS), sell("a1", (50, 300), (50, 480)), bid("B", (50 + dust_mw, 500))
    )
    assert price(out) == 400
    assert accepted(out) == approx({"a1": 50, "grid-B": 50}, abs=1e-9)


@pytest.mark.parametrize("periods", [24, 96])
def test_money_does_not_depend_on_the_length_of_a_period(periods):
    load = {"A": [100] * periods, "B": [200] * periods}
    day = day_of(load, UNITS, region=Region(tariff_yuan_per_mwh=10))
    out = clear(day, sell("a1", (50, 300), periods=periods), bid("B", (50, 500), periods=periods))
    assert {each.price_yuan_per_mwh for each in out.result.prices} == {405}
    assert out.result.welfare_yuan == approx(50 * 24 * 190)
    assert out.result.solve.objective_yuan == approx(50 * 24 * 190)
    assert sum(out.trade.fees[0].yuan) == approx(50 * 24 * 10)


def test_a_region_dispatched_unit_sells_on_top_of_its_plan_within_its_ramp():
    # It stands at 100 MW at midnight and moves 24 MW in a period of 12 hours.
    plant = unit("a-region", 200, dispatch="region", ramp_mw_per_h=2)
    base = Block(name="base", market="base", regional_unit_mw={"a-region": [100, 100]})
    day = day_of({"A": [150] * 2, "B": [200] * 2}, [*UNITS, plant], blocks=[base])
    orders = sell("a-region", (100, 300), periods=2), bid("B", (100, 500), periods=2)
    out = clear(day, *orders, sellers="", initial={"a-region": UnitState(on=True, hours=9, mw=100)})
    assert out.plan.regional_unit_mw == {"a-region": [124, 148]}
    assert out.plan.import_mw == {"A": [-24, -48], "B": [24, 48]}
    assert out.result.units["a-region"].mw == [124, 148]


def test_imports_relieve_market_power():
    # The paper's province C: 820 MW against 747. Buying 200 leaves a margin of 273.
    units = [unit("a1", 600), unit("b1", 250), unit("b2", 300), unit("b3", 270)]
    day = day_of({"A": [100], "B": [747]}, units)
    power = clear(day, sell("a1", (200, 300)), bid("B", (200, 500))).result.market_power[1]
    assert power.rsi_alone == approx([520 / 747], abs=1e-6)
    assert power.rsi_with_d2 == approx([720 / 747], abs=1e-6)
    assert (power.pivotal_alone, power.pivotal_with_d2) == (["b1", "b2", "b3"], ["b2"])
