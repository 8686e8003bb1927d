"""A daily limit on energy in one province, solved by hand. Periods are six hours or one."""

import numpy as np
import pytest
from scipy.optimize import linprog

from tests.support.engine import OFF, day_ahead, day_of, outage, real_time, running, slack, unit
from tieline.provincial.outlook import with_outlook
from tieline.provincial.roles import role_of
from tieline.provincial.spot_bids import spot_orders
from tieline_shared.clearing.midnight import Midnight
from tieline_shared.market.merit_order import merit_order
from tieline_shared.schema.assets import Link
from tieline_shared.schema.plans import Deal, Trade

THERMAL = [unit("coal", 100, 300), unit("gas", 100, 600)]
# By hour: coal alone can meet all but the evening.
EVENING = [80] * 18 + [140] * 3 + [80] * 3


def dam(mwh, **fields):
    return unit("dam", 50, 10, **{"fuel": "hydro", "daily_energy_mwh": mwh} | fields)


@pytest.mark.parametrize("fuel", ["hydro", "coal", "wind"])
@pytest.mark.parametrize("repeats", [1, 6])
def test_the_water_goes_to_the_peak_and_is_worth_what_it_saves(fuel, repeats):
    # 40 MW for six hours displace the gas, and the last 60 MWh displace coal.
    schedule = day_ahead(
        day_of(np.repeat([80, 80, 140, 80], repeats), [*THERMAL, dam(300, fuel=fuel)])
    )
    assert not any(schedule.units["gas"].mw)
    assert 24 * np.mean(schedule.units["dam"].mw) == pytest.approx(300)
    assert schedule.solve.objective_yuan == pytest.approx(300 * 10 + (2280 - 300) * 300)
    assert set(schedule.price_yuan_per_mwh["1"]) == {300}
    assert set(schedule.water_value_yuan_per_mwh["dam"]) == {290}


def test_scarce_water_sets_the_price_where_nothing_else_is_at_the_margin():
    # The second peak needs gas, so the first, which the dam meets alone, is priced as gas too.
    units = [*THERMAL, dam(240)]
    schedule = day_ahead(day_of([80, 120, 140, 80], units, available_mw={"gas": [0, 0, 99, 0]}))
    assert schedule.units["dam"].mw == [0, 20, 20, 0]
    assert schedule.price_yuan_per_mwh["1"] == [300, 600, 600, 300]


def test_water_that_is_left_over_is_worth_nothing():
    schedule = day_ahead(day_of([40] * 4, [*THERMAL, dam(1000)]))
    assert schedule.price_yuan_per_mwh["1"] == [10] * 4
    assert schedule.water_value_yuan_per_mwh == {"dam": [0] * 4}


def test_a_unit_with_no_water_left_holds_no_reserve():
    # Coal has 10 MW to spare of the 18 that are needed, so 8 MWh stay behind the dam for an hour.
    rules = {"up_reserve_share": 0.2}
    dry = day_ahead(day_of([90] * 4, [THERMAL[0], dam(0)], rules=rules))
    assert slack(dry) == {("up-reserve", "A", t): 8 for t in (1, 2, 3, 4)}
    assert dry.spare_up_mw == [-8] * 4
    # Its output frees as much coal, so it spends the water in the last period: 6 x + (8 - x) = 18.
    wet = day_ahead(day_of([90] * 4, [THERMAL[0], dam(18)], rules=rules))
    assert not wet.shortfalls and min(wet.spare_up_mw) == pytest.approx(0, abs=1e-5)
    assert wet.units["dam"].mw == pytest.approx([0, 0, 0, 2], abs=1e-5)


@pytest.mark.parametrize("seed", range(5))
def test_random_days_cost_what_a_plain_linear_programme_finds(seed):
    rng = np.random.default_rng(seed)
    load_mw, prices, limits_mwh = rng.uniform(50, 280, 8), rng.uniform(0, 600, 5), [2400] * 3
    limits_mwh += rng.uniform(0, 2000, 2).tolist()
    units = [unit(f"u{i}", 100, prices[i], daily_energy_mwh=limits_mwh[i]) for i in range(5)]
    energy, balance = np.kron(np.eye(5), np.full(8, 3)), np.tile(np.eye(8), 5)
    best = linprog(np.repeat(3 * prices, 8), energy, limits_mwh, balance, load_mw, (0, 100))
    assert day_ahead(day_of(load_mw, units)).solve.objective_yuan == pytest.approx(best.fun)


def test_real_time_keeps_the_evenings_water_through_a_dear_morning():
    # Only the dam can meet the evening, when the gas is out.
    day = day_of(EVENING, [*THERMAL, dam(120)], outages=[outage("unit", "gas", 19, 21)])
    schedule = real_time(day, load_mw={"A": [130] * 6 + EVENING[6:]})
    assert schedule.units["dam"].mw == [0] * 18 + [40] * 3 + [0] * 3
    assert schedule.price_yuan_per_mwh["1"][:6] == [600] * 6 and not schedule.shortfalls


def test_real_time_moves_water_to_a_shortage_at_the_cost_of_replacing_it():
    day = day_of(EVENING, [*THERMAL, dam(120)])
    schedule = real_time(day, load_mw={"A": [230, *EVENING[1:]]})
    assert schedule.units["dam"].mw[0] == 30 and not schedule.shortfalls
    assert sum(schedule.units["dam"].mw) == pytest.approx(120)
    assert sum(schedule.units["gas"].mw[18:21]) == pytest.approx(30)
    assert schedule.price_yuan_per_mwh["1"][0] == pytest.approx(600, abs=0.01)


def test_real_time_starts_a_quick_unit_before_it_takes_water_that_nothing_replaces():
    gas = unit("gas", 100, 600, fuel="gas", start=100, min_mw=5, initial=OFF)
    day = day_of([110] * 24, [THERMAL[0], gas, dam(240)])
    schedule = real_time(day, load_mw={"A": [120] + [110] * 23})
    assert schedule.units["gas"].on[0] and not schedule.shortfalls
    assert max(schedule.price_yuan_per_mwh["1"]) <= 600


def test_water_that_is_just_enough_does_not_take_the_price_to_the_cap():
    day = day_of([110] * 24, [THERMAL[0], dam(240)])
    for schedule in (day_ahead(day), real_time(day)):
        assert schedule.price_yuan_per_mwh["1"] == pytest.approx([300] * 24, abs=0.01)


def test_real_time_saves_water_that_a_cheap_hour_does_not_need():
    # The dam has water for the morning peak and half of the evening's. The morning's never comes.
    day = day_of([120, *EVENING[1:]], [*THERMAL, dam(80)], available_mw={"gas": [0] + [99] * 23})
    schedule = real_time(day, load_mw={"A": EVENING})
    assert sum(schedule.units["dam"].mw[18:21]) == pytest.approx(80)


def test_a_planned_run_ends_early_when_the_night_took_its_water():
    # It really begins at 50 MW, and uses 30 + 20 MWh to come down. That leaves 70 of its 120.
    slow = dam(120, min_mw=20, ramp_mw_per_h=20, initial=OFF)
    day = day_of([80] * 15 + [120] * 6 + [80] * 3, [*THERMAL, slow])
    assert day_ahead(day).units["dam"].mw == [0] * 15 + [20] * 6 + [0] * 3
    mw = real_time(day, Midnight({"dam": running(50)})).units["dam"].mw
    assert mw[:3] == [30, 20, 0] and sum(mw) <= 120 + 1e-5 and sum(mw[15:]) >= 60


def test_the_merit_order_cuts_the_peaks_flat():
    day = day_of([80, 130, 140, 80], [*THERMAL, dam(180)])
    merit = merit_order(day, "A")
    assert merit.output_mw("dam") == pytest.approx([0, 10, 20, 0])
    assert merit.price(day.system.province("A")).tolist() == [300, 600, 600, 300]
    assert merit.water_values(day.system.province("A")) == {"dam": 590}


def test_the_outlook_states_the_waters_value():
    day = day_of([80, 130, 140, 80], [*THERMAL, dam(180)])
    outlook = with_outlook(day, role_of(day, "A"), Midnight()).outlook
    assert outlook.water_value_yuan_per_mwh == {"dam": 590}


@pytest.mark.parametrize(
    ("mwh", "reserve_mw", "offered_mw"), [(960, 0, 0), (1080, 0, 5), (1080, 3, 2)]
)
def test_it_offers_other_provinces_only_water_that_is_unsold(mwh, reserve_mw, offered_mw):
    links = [Link(name="out", kind="ac", from_node="A", to_node="X", max_mw=500)]
    day = day_of([40] * 4, [*THERMAL, dam(mwh)], system={"links": links})
    deal = {"participant": "dam", "province": "A", "side": "sell", "price_yuan_per_mwh": [20] * 4}
    sold = Trade(block="reserve", market="reserve", deals=[Deal(**deal, mw=[reserve_mw] * 4)])
    orders = spot_orders(day, day_ahead(day), [sold])
    offered = sum(sum(map(sum, order.mw)) for order in orders if order.participant == "dam")
    assert offered == pytest.approx(4 * offered_mw, abs=1e-4)
