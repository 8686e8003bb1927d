"""Hand-solved checks of merged schedules."""

from dataclasses import replace

import pytest
from pytest import approx

from tests.support.open_models import exported, optimum
from tests.support.regional import day_of, exchange, line, offer, schedule, unit
from tieline.regional.security.check import check_network
from tieline.regional.security.deviations import RealTime
from tieline_shared.clearing.midnight import Midnight
from tieline_shared.market.plans import plan_of
from tieline_shared.schema.assets import UnitState
from tieline_shared.schema.plans import Block
from tieline_shared.schema.regional import Cut, Execution, MakeUp
from tieline_shared.schema.schedules import Shortfall

NO_FAILURE = RealTime(Execution(), grid_failed=set())


def loop(periods=1, **a2):
    """A third of what A sends from ax to its load at a loops through B, on lines of 20 MW."""
    units = [unit("a1", 200, bus="ax"), unit("a2", **({"max_mw": 200} | a2)), unit("b1", 200)]
    lines = [line("ax-a"), line("ax-b", 20), line("b-a")]
    load = {"A": [100] * periods, "B": [50] * periods}
    day = day_of(load, units, lines, offers={"a2": offer(500)})
    return day, {
        "A": schedule(day, "A", {"a1": [90] * periods, "a2": [10] * periods}),
        "B": schedule(day, "B", {"b1": [50] * periods}),
    }


def test_a_loop_flow_is_found_and_fixed_inside_the_province():
    check = check_network(*loop(), Midnight())
    [found] = check.overloads
    assert (found.element, found.flow_before_mw, found.flow_after_mw) == ("ax-b", 30, approx(20))
    assert check.redispatch_mw == {"a1": approx([-30]), "a2": approx([30])}
    assert (check.unplanned_import_mw, check.shortfalls) == ({}, [])


def test_the_redispatch_exports_with_its_limit(tmp_path):
    # 30 MW move each way. A MW weighs 1, plus or minus its offer over 2 × 500 + 1.
    _, model = exported(lambda: check_network(*loop(), Midnight()))
    assert list(model.part["relieve overloads"].flow_limit) == [("ax-b", "intact", 1)]
    assert optimum(model, tmp_path) == approx(30 * (2 + (500 - 300) / 1001))


def test_the_plan_gives_way_only_when_it_must():
    # a2 adds 10 MW and relieves 10/3. Each MW moved from a1 to b1 relieves 2/3: 10 more.
    check = check_network(*loop(max_mw=20), Midnight())
    assert check.redispatch_mw == {"a1": approx([-20]), "a2": approx([10]), "b1": approx([10])}
    assert check.unplanned_import_mw == {"A": approx([10]), "B": approx([-10])}
    assert check.assessed_mw == {}


def test_redispatch_keeps_to_ramps_across_midnight():
    day, schedules = loop(periods=2, ramp_mw_per_h=1.5)
    check = check_network(day, schedules, Midnight({"a2": UnitState(on=True, hours=9, mw=10)}))
    assert check.redispatch_mw["a2"] == approx([18, 30])


def test_an_overload_that_cannot_be_fixed_is_reported():
    day = day_of({"A": [100]}, [unit("a1", 200, bus="ax"), unit("a2", 50)], [line("ax-a", 70)])
    check = check_network(day, {"A": schedule(day, "A", {"a1": [100], "a2": [0]})}, Midnight())
    assert check.redispatch_mw == {}
    assert [(s.what, s.province, s.place, s.mw) for s in check.shortfalls] == [
        ("overload", "A", "ax-a", 30)
    ]


def test_a_missing_schedule_invents_no_overload():
    day, schedules = loop()
    check = check_network(day, {"B": schedules["B"]}, Midnight())
    assert (check.overloads, check.redispatch_mw, check.shortfalls) == ([], {}, [])


def test_a_schedule_cleared_against_an_older_plan_is_brought_to_the_latest():
    day = day_of({"A": [100], "B": [100]}, [unit("a1", 200), unit("b1", 200)])
    later = replace(day, plan=plan_of([exchange("late", "interprovincial", A=30, B=-30)]))
    schedules = {"A": schedule(day, "A", {"a1": [100]}), "B": schedule(later, "B", {"b1": [130]})}
    check = check_network(later, schedules, Midnight())
    assert check.redispatch_mw == {"a1": [-30]}
    assert (check.unplanned_import_mw, check.shortfalls) == ({}, [])


def troubled(what="shortage", blocks=()):
    """A is 40 MW short, or 40 MW over."""
    a1 = unit("a1", 60) if what == "shortage" else unit("a1", 200, min_mw=140)
    units = [a1, unit("b1", 200)]
    day = day_of({"A": [100], "B": [100]}, units, blocks=blocks)
    slack = [Shortfall(what=what, province="A", place="a", period=1, mw=40)]
    return day, {
        "A": schedule(day, "A", {"a1": [a1.min_mw or a1.max_mw]}, shortfalls=slack),
        "B": schedule(day, "B", {"b1": [100]}),
    }


def test_a_shortage_stands_the_day_before():
    check = check_network(*troubled(), Midnight())
    assert (check.redispatch_mw, [s.mw for s in check.shortfalls]) == ({}, [40])


@pytest.mark.parametrize(("what", "mw"), [("shortage", 40), ("surplus", -40)])
def test_in_real_time_neighbours_cover_and_the_province_at_fault_is_assessed(what, mw):
    check = check_network(*troubled(what), Midnight(), NO_FAILURE)
    assert check.redispatch_mw == {"b1": [mw]}
    assert check.unplanned_import_mw == {"A": [mw], "B": [-mw]}
    assert (check.assessed_mw, check.shortfalls) == ({"A": [40]}, [])


def test_help_stops_at_a_lines_limit():
    lines = [line("a-b", 2.5), line("a-b", name="stout", reactance_pu=0.1 / 9)]
    day, schedules = troubled()
    day = day_of({"A": [100], "B": [100]}, day.system.units, lines)
    check = check_network(day, schedules, Midnight(), NO_FAILURE)
    # The weak line carries a tenth of the help.
    assert check.assessed_mw == {"A": approx([25])}
    assert [(s.what, s.place, s.mw) for s in check.shortfalls] == [("shortage", "a", approx(15))]


@pytest.mark.parametrize(
    "failure",
    [
        RealTime(Execution(), grid_failed={0}),
        RealTime(Execution(cuts=[Cut(block="d2", market="d2", period=1, mw=9, cause="")]), set()),
        RealTime(Execution(make_ups=[MakeUp(failed_unit="a1", unit=None, period=1, mw=40)]), set()),
    ],
)
def test_nobody_is_assessed_for_the_grid_or_the_regions_own_units(failure):
    check = check_network(*troubled(), Midnight(), failure)
    assert (check.unplanned_import_mw["A"], check.assessed_mw) == ([40], {})


def test_calling_on_bought_reserve_is_not_assessed():
    bought = Block(name="reserve", market="reserve", reserve_import_mw={"A": [15], "B": [-15]})
    assert check_network(*troubled(blocks=[bought]), Midnight(), NO_FAILURE).assessed_mw == {
        "A": [25]
    }
