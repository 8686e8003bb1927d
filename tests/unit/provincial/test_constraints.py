"""A user's constraints in one province, solved by hand. Four periods last six hours each."""

from dataclasses import replace

import numpy as np
import pytest
from pyomo.core import Binary, Var
from pytest import approx

from tests.support.engine import OFF, day_ahead, day_of, outage, running, unit
from tests.support.open_models import exported, in_force, optimum, shadow_prices
from tests.support.random_provinces import as_it_happened, random_day
from tieline.provincial.day_ahead import clear_day
from tieline.provincial.neighbours import Estimate
from tieline.provincial.outlook import with_outlook
from tieline.provincial.real_time import clear_real_time
from tieline.provincial.roles import role_of
from tieline_shared.clearing.midnight import Midnight
from tieline_shared.errors import RunError
from tieline_shared.schema.assets import Storage

DAY = day_of([100] * 4, [unit("cheap", 200, 300), unit("dear", 80, 500)])
SETTING = "A", Midnight(), Estimate()


def clear(day, *functions):
    return clear_day(day, *SETTING, None, in_force("day-ahead", *functions, province="A"))


def real_time(day, function, also=("day-ahead",), actual=None, **happened):
    actual = actual or replace(day, conditions=day.conditions.model_copy(update=happened))
    planned = clear(day, function) if also else day_ahead(day)
    rules = in_force("real-time", function, also=also, province="A")
    return clear_real_time(actual, day, *SETTING, planned, rules)


def energy_floor(mwh):
    def floor(model, view):
        yield sum(model.mw["dear", t] for t in model.periods) * view.period_h >= mwh

    return floor


def test_a_floor_on_daily_energy_costs_the_difference_in_offers():
    schedule = clear(DAY, energy_floor(600))
    assert sum(schedule.units["dear"].mw) * 6 == approx(600)
    assert schedule.solve.objective_yuan == approx(1800 * 300 + 600 * 500)
    assert shadow_prices(schedule) == approx({(1, 4): 200})
    assert schedule.price_yuan_per_mwh["1"] == approx([300] * 4)
    assert schedule.constraint_cost_yuan_per_mwh == {"dear": approx([-200] * 4)}


def test_a_cap_sets_the_price_by_the_next_unit():
    def cap(model, view):
        yield model.mw["cheap", 2] <= 0.7 * view.load_mw[view.province, 2]
        yield model.mw["cheap", 3] <= 150

    schedule = clear(DAY, cap)
    assert schedule.price_yuan_per_mwh["1"] == approx([300, 500, 300, 300])
    assert shadow_prices(schedule) == approx({(2, 2): 200 * 6})


def test_a_limit_that_is_met_exactly_and_costs_nothing_has_no_price():
    def exact(model, view):
        yield model.mw["cheap", 1] <= 100
        yield model.mw["dear", 2] >= 0

    schedule = clear(DAY, exact)
    assert schedule.constraints == []
    assert schedule.price_yuan_per_mwh["1"] == approx([300] * 4)


def test_an_equality_is_priced_by_raising_its_right_side():
    def held(model, view):
        yield model.mw["dear", 1] == 10
        yield model.mw["cheap", 2] == 60

    assert shadow_prices(clear(DAY, held)) == approx({(1, 1): -1200, (2, 2): 1200})


def test_sharing_a_tie_keeps_the_constraint():
    def cap(model, view):
        yield model.mw["a", 1] <= 20

    schedule = clear(day_of([100] * 4, [unit("a", 100, 300), unit("b", 100, 300)]), cap)
    assert schedule.units["a"].mw == approx([20, 50, 50, 50])


def idle_day(load_mw):
    dear = unit("dear", 80, 500, start=1000, min_mw=10, initial=OFF)
    return day_of(load_mw, [unit("cheap", 200, 300), dear])


def test_a_rule_on_status_is_in_the_objective_and_its_bound():
    def two_running(model, view):
        yield sum(model.on[name, 3] for name in model.units) >= 2

    schedule = clear(idle_day([100] * 4), two_running)
    assert schedule.units["dear"].mw == [0, 0, 10, 0]
    cost_yuan = 2400 * 300 + 1000 + 60 * 200
    assert (schedule.solve.objective_yuan, schedule.solve.bound_yuan) == approx((cost_yuan,) * 2)


def test_a_limit_on_starts_keeps_a_unit_on():
    def one_start(model, view):
        yield sum(model.start["dear", t] for t in model.periods) <= 1

    day = idle_day([250, 100, 250, 100])
    assert day_ahead(day).units["dear"].mw == [50, 0, 50, 0]
    assert clear(day, one_start).units["dear"].mw == [50, 10, 50, 0]


def test_own_integer_variables_stay_whole():
    # Half of each choice would cost nothing. A whole one moves 30 MW for six hours.
    def either(model, view):
        model.first = Var(domain=Binary)
        yield model.mw["dear", 1] >= 60 * model.first - 30
        yield model.mw["dear", 2] >= 80 * (1 - model.first) - 40

    schedule = clear(DAY, either)
    assert schedule.units["dear"].mw == approx([30, 0, 0, 0])
    assert schedule.solve.bound_yuan == approx(2400 * 300 + 180 * 200)


def test_storage_can_be_held_full():
    def keep(model, view):
        return [model.energy_mwh["s", t] >= 60 for t in model.periods]

    store = Storage(name="s", province="A", bus="1", power_mw=10, energy_mwh=60, initial_mwh=60)
    units = [unit("cheap", 200, 300), unit("dear", 80, 500)]
    day = day_of([250, 100, 100, 100], units, system={"storages": [store]})
    assert day_ahead(day).storages["s"].discharge_mw[0] > 0
    assert clear(day, keep).storages["s"].discharge_mw == [0] * 4


def test_the_outlook_and_its_room_keep_the_constraint():
    def cap(model, view):
        return [model.mw["cheap", t] <= 70 for t in model.periods]

    role = with_outlook(DAY, role_of(DAY, "A"), Midnight(), in_force("roles", cap))
    assert role.outlook.units["dear"].mw == approx([30] * 4)
    assert role.outlook.room_mw == approx([50] * 4)
    assert len(role.constraints) == 4


def test_one_that_cannot_be_met_is_named_with_its_day_and_period():
    def too_much(model, view):
        yield model.mw["dear", 1] >= 5
        yield model.mw["dear", 3] >= 95

    wanted = r"'too_much' cannot be met for day-ahead in A on 2026-07-15, period 3 .* by 15$"
    with pytest.raises(RunError, match=wanted):
        clear(DAY, too_much)


def test_two_that_conflict_are_both_named():
    def cap(model, view):
        yield model.mw["dear", 2] <= 10

    def floor(model, view):
        yield model.mw["dear", 2] >= 30

    with pytest.raises(
        RunError, match=r"'(cap|floor)' .* period 2 .* conflicts with '(floor|cap)'"
    ):
        clear(DAY, cap, floor)


def test_one_that_only_whole_units_cannot_meet_is_named():
    def below_minimum(model, view):
        yield model.mw["dear", 4] == 4

    with pytest.raises(RunError, match=r"period 4 .* by 4$"):
        clear(idle_day([100] * 4), below_minimum)


HOURLY = day_of([100] * 24, [unit("cheap", 200, 300), unit("dear", 80, 500, initial=running(0))])


def test_real_time_makes_up_a_daily_floor_after_a_failure():
    # The plan needs 80 MW for at least 20 hours, so the last four hours cannot hold it all.
    schedule = real_time(HOURLY, energy_floor(1600), outages=[outage("unit", "dear", 2, 5)])
    assert schedule.units["dear"].mw[1:5] == [0] * 4
    assert sum(schedule.units["dear"].mw) == approx(1600)
    assert schedule.shortfalls == []


def test_real_time_fails_only_once_a_floor_is_lost():
    with pytest.raises(RunError, match=r"real-time in A .* periods 1 to 24 .* by 80$"):
        real_time(HOURLY, energy_floor(1920), outages=[outage("unit", "dear", 2, 2)])


def test_real_time_refuses_a_daily_rule_that_the_plan_did_not_know():
    with pytest.raises(RunError, match=r'period 1 to period 24.* add "day-ahead"'):
        real_time(HOURLY, energy_floor(600), also=())


def test_real_time_prices_each_period_once():
    def cap(model, view):
        yield model.mw["cheap", 9] <= 0.5 * view.load_mw["A", 9]

    schedule = real_time(HOURLY, cap, also=(), load_mw={"A": [120] * 24})
    assert schedule.units["cheap"].mw[7:10] == approx([120, 60, 120])
    [price] = schedule.constraints
    assert (price.part, price.shadow_price) == ("dispatch from period 9", approx(200))


def random_rule(seed, free):
    """It cuts a unit's energy to a share of what it was, and limits two units together."""
    rng = np.random.default_rng(seed)
    busiest, second = sorted(free.units, key=lambda name: -sum(free.units[name].mw))[:2]
    most_mw, share = rng.uniform(0.85, 0.95) * sum(free.units[busiest].mw), rng.uniform(0.7, 0.9)

    def rule(model, view):
        yield sum(model.mw[busiest, t] for t in model.periods) <= most_mw
        for t in list(model.periods)[8:12]:
            both_mw = free.units[busiest].mw[t - 1] + free.units[second].mw[t - 1]
            yield model.mw[busiest, t] + model.mw[second, t] <= share * both_mw

    return rule, busiest, most_mw


@pytest.mark.parametrize("seed", range(3))
def test_the_search_brackets_a_plain_solve_of_the_exported_model(seed, tmp_path):
    day = random_day(seed, gap=0.005)
    rule, name, most_mw = random_rule(seed, day_ahead(day))
    schedule, model = exported(lambda: clear(day, rule))
    assert schedule.constraints and sum(schedule.units[name].mw) <= most_mw + 1e-4
    solve = schedule.solve
    assert solve.bound_yuan - 0.01 <= optimum(model, tmp_path) <= solve.objective_yuan + 0.01


@pytest.mark.parametrize(
    ("seed", "periods", "ruled"), [(0, 24, True), (1, 24, False), (2, 48, False)]
)
def test_the_model_of_real_time_costs_what_the_day_did(seed, periods, ruled, tmp_path):
    day = random_day(seed, periods, gap=0.05)
    planned, rules = day_ahead(day), in_force("real-time")
    if ruled:
        rule, *_ = random_rule(seed, planned)
        planned, rules = clear(day, rule), in_force("real-time", rule, also=["day-ahead"])
    actual = as_it_happened(day, seed)
    schedule, model = exported(lambda: clear_real_time(actual, day, *SETTING, planned, rules))
    assert optimum(model, tmp_path) == approx(schedule.solve.objective_yuan, rel=1e-6)
    assert {(name, t) for name in model.units for t in range(1, periods + 1)} == set(model.mw)
