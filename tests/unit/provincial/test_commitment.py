import numpy as np
import pytest

from tests.support.engine import OFF, day_ahead, day_of, outage, running, slack, unit
from tieline_shared.clearing.midnight import Midnight
from tieline_shared.schema.assets import Storage
from tieline_shared.schema.plans import TiePlan

BASE = unit("base", 100, 200)


def hourly(values, periods):
    return np.repeat(values, periods // 24).tolist()


@pytest.mark.parametrize("periods", [24, 96])
def test_minimum_up_time_prices_and_money_go_by_the_hour(periods):
    peaker = unit("peaker", 50, 500, start=1000, no_load=10, min_mw=20, min_up_h=3, initial=OFF)
    load_mw = [130] + [80] * 23
    schedule = day_ahead(day_of(hourly(load_mw, periods), [BASE, peaker]))
    assert schedule.units["peaker"].mw == hourly([30, 20, 20] + [0] * 21, periods)
    assert schedule.uniform_price_yuan_per_mwh == hourly([500] + [200] * 23, periods)
    assert schedule.solve.objective_yuan == 200 * (sum(load_mw) - 70) + 500 * 70 + 1000 + 3 * 10


@pytest.mark.parametrize("periods", [24, 96])
def test_minimum_times_carry_over_midnight(periods):
    units = [BASE, unit("peaker", 50, 500, no_load=1, min_mw=20, min_up_h=4, initial=OFF)]
    first = day_ahead(day_of(hourly([80] * 23 + [130], periods), units))
    assert first.end_state["peaker"] == running(30, hours=1)
    second = day_ahead(day_of([80] * periods, units), Midnight(first.end_state))
    assert second.units["peaker"].on == hourly([True] * 3 + [False] * 21, periods)


def test_minimum_down_time_holds_in_the_last_periods():
    peaker = unit("peaker", 50, 500, min_mw=20, min_down_h=5, initial=running(30))
    assert all(day_ahead(day_of([130] * 21 + [80, 80, 130], [BASE, peaker])).units["peaker"].on)


def test_a_start_and_a_stop_keep_to_the_ramp():
    slow = unit("slow", 100, 100, min_mw=30, ramp_mw_per_h=20, initial=OFF)
    schedule = day_ahead(day_of([100] * 6 + [10] * 18, [BASE, slow]))
    assert schedule.units["slow"].mw[:7] == [30, 50, 70, 70, 50, 30, 0]


def test_an_outage_overrides_ramp_up_time_and_must_run_but_not_down_time():
    limits = {"min_mw": 30, "ramp_mw_per_h": 20, "min_up_h": 9, "min_down_h": 3}
    for must_run in (True, False):
        slow = unit("slow", 90, 100, **limits, must_run=must_run, initial=running(90, hours=1))
        schedule = day_ahead(
            day_of([95] * 24, [BASE, slow], outages=[outage("unit", "slow", 3, 3)])
        )
        assert schedule.units["slow"].mw[:8] == [90, 90, 0, 0, 0, 30, 50, 70]


def test_reserve_commits_a_unit_and_what_is_missing_is_reported():
    units = [BASE, unit("spare", 20, 500, no_load=5, initial=OFF)]
    schedule = day_ahead(day_of([50, 90, 110], units, rules={"up_reserve_share": 0.2}))
    assert schedule.units["spare"].on == [False, True, True]
    assert schedule.spare_up_mw == [40, 12, -12]
    assert slack(schedule) == {("up-reserve", "A", 3): 12}


def test_a_reserve_that_is_just_met_does_not_set_the_price():
    rules = {"up_reserve_share": 0.25, "down_reserve_share": 0.2}
    day = day_of([49, 49.9999, 50, 80, 80.0001, 81], [unit("g", 100, 200, min_mw=40)], rules=rules)
    assert day_ahead(day).price_yuan_per_mwh == {"1": [0, 200, 200, 200, 200, 1500]}


def test_shortage_and_surplus_are_placed_and_priced_at_cap_and_floor():
    day = day_of([130, 20], [unit("g", 100, 200, min_mw=50, must_run=True)])
    schedule = day_ahead(day)
    assert slack(schedule) == {("shortage", "1", 1): 30, ("surplus", "1", 2): 30}
    assert schedule.price_yuan_per_mwh == {"1": [1500, 0]}


def test_a_plan_that_no_unit_can_hold_still_clears():
    schedule = day_ahead(day_of([10, 10], [], plan=TiePlan(import_mw={"A": [-40, 40]})))
    assert slack(schedule) == {("shortage", "1", 1): 50, ("surplus", "1", 2): 30}


def test_equal_offers_share_pro_rata_in_any_order():
    units = [unit("a", 100, 300), unit("b", 300, 300), unit("c", 50, 100)]
    forward, backward = (day_ahead(day_of([250], each)) for each in (units, units[::-1]))
    assert forward == backward
    assert [forward.units[name].mw for name in "abc"] == [[50], [150], [50]]


def battery(**fields):
    size = {"power_mw": 10, "energy_mwh": 60, "charge_efficiency": 0.8, "discharge_efficiency": 1}
    return {"storages": [Storage(name="s", province="A", bus="1", **size | fields)]}


def test_storage_moves_energy_and_ends_where_it_began():
    day = day_of([50, 150], [BASE, unit("dear", 100, 500)], system=battery(initial_mwh=12))
    stored = day_ahead(day).storages["s"]
    # 48 MWh of room over 12 hours, at 80%.
    assert (stored.charge_mw, stored.discharge_mw, stored.energy_mwh) == ([5, 0], [0, 4], [60, 12])


def test_storage_never_charges_and_discharges_at_once_at_negative_prices():
    wind = unit("wind", 100, -50, fuel="wind")
    rules = {"price_floor_yuan_per_mwh": -100}
    schedule = day_ahead(day_of([40] * 24, [wind], rules=rules, system=battery()))
    stored = schedule.storages["s"]
    assert not np.minimum(stored.charge_mw, stored.discharge_mw).any()
    assert max(stored.energy_mwh) == 60
    assert schedule.energy_price_yuan_per_mwh == [-50] * 24
    assert np.add(schedule.curtailed_mw, schedule.units["wind"].mw) == pytest.approx([100] * 24)


def test_a_storage_plan_that_cannot_be_met_is_shortage_or_surplus():
    battery = Storage(name="s", province="A", bus="1", power_mw=200, energy_mwh=10_000)
    plan = {"system": {"storages": [battery]}, "storage_mw": {"s": [-150, 150]}}
    schedule = day_ahead(day_of([10, 10], [unit("a", 100, 300)], **plan))
    assert slack(schedule) == {("shortage", "1", 1): 60, ("surplus", "1", 2): 140}
