"""Hand-solved failures of the grid and of region-dispatched units."""

from pytest import approx

from tests.support.open_models import exported, optimum
from tests.support.regional import day_of, exchange, line, outage, schedule, unit
from tieline.regional.security.execution import execute
from tieline_shared.schema.assets import Link
from tieline_shared.schema.plans import Block

UNITS = [unit("a1", 500), unit("b1", 500)]


def run(day):
    running = [1.0] * day.system.periods
    schedules = {
        p.name: schedule(day, p.name, {u.name: running for u in day.system.units_of(p.name)})
        for p in day.system.provinces
    }
    return execute(day, schedules)


def cuts(execution):
    return {(cut.block, cut.period): cut.mw for cut in execution.cuts}


def two_lines(limit_mw, *outages, units=UNITS):
    """A sends B 200 MW: 100 on the base plan, 60 in the D-2 market, 40 in two spot trades."""
    blocks = [
        exchange("base", "base", 2, A=-100, B=100),
        exchange("d2", "d2", 2, A=-60, B=60),
        exchange("spot-1", "interprovincial", 2, A=-10, B=10),
        exchange("spot-2", "interprovincial", 2, A=-30, B=30),
    ]
    lines = [line("a-b", limit_mw, "north"), line("a-b", limit_mw, "south")]
    load = {"A": [100] * 2, "B": [300] * 2}
    return day_of(load, units, lines, blocks=blocks, outages=list(outages))


def test_an_outage_that_leaves_the_plan_deliverable_cuts_nothing():
    day = two_lines(200, outage("line", "north", 2))
    execution, plan = run(day)
    assert (execution.cuts, plan) == ([], day.plan)


def test_the_latest_market_is_cut_first_and_pro_rata():
    execution, plan = run(two_lines(180, outage("line", "north", 2)))
    assert cuts(execution) == approx({("spot-1", 2): 5, ("spot-2", 2): 15})
    assert plan.import_mw["B"] == approx([200, 180])
    assert "north" in execution.cuts[0].cause


def test_the_cuts_export_in_the_periods_of_the_failure(tmp_path):
    _, model = exported(lambda: run(two_lines(180, outage("line", "north", 2))))
    assert {t for _, t in model.part["cuts"].kept_mw} == {2}
    assert optimum(model, tmp_path) == approx(-180)


def test_an_earlier_market_is_cut_only_for_the_rest():
    execution, _ = run(two_lines(130, outage("line", "north", 2)))
    assert cuts(execution) == approx({("spot-1", 2): 10, ("spot-2", 2): 30, ("d2", 2): 30})


def test_a_split_network_carries_no_trade():
    _, plan = run(two_lines(200, outage("line", "north"), outage("line", "south")))
    assert plan.import_mw["B"] == approx([0, 200])


def test_a_sellers_own_failure_cuts_nothing():
    units = [unit("a1", 250), unit("a2", 250), unit("b1", 500)]
    execution, _ = run(two_lines(200, outage("line", "north"), outage("unit", "a2"), units=units))
    assert execution.cuts == []


def test_a_link_outage_cuts_every_block_that_uses_it():
    links = [
        Link(name=name, from_node="West", to_node="A", to_bus="a", max_mw=500)
        for name in ("one", "two")
    ]
    onward = {"A": [-20, -20], "B": [20, 20]}
    blocks = [
        Block(name="one", market="dc-contract", link_mw={"one": [50, 50]}),
        Block(name="two", market="dc-contract", link_mw={"two": [30, 30]}),
        Block(name="spot", market="interprovincial", link_mw={"one": [20, 20]}, import_mw=onward),
    ]
    load, out = {"A": [100] * 2, "B": [100] * 2}, [outage("link", "one", 2)]
    execution, plan = run(day_of(load, UNITS, blocks=blocks, links=links, outages=out))
    assert cuts(execution) == {("one", 2): 50, ("spot", 2): 20}
    assert plan.link_mw == {"one": [70, 0], "two": [30, 30]}
    assert plan.import_mw["B"] == [20, 0]


def failed_plant(planned_mw, tie_mw=None):
    """Its sister in B has 30 MW of room; two other companies' units in A have 10 and 30."""
    owners = {"a-failed": "x", "b-sister": "x", "a-other": "y", "a-third": "z"}
    units = [unit(n, 100, dispatch="region", company=c) for n, c in owners.items()]
    output = {"a-failed": [planned_mw], "b-sister": [70], "a-other": [90], "a-third": [70]}
    return day_of(
        {"A": [400], "B": [400]},
        [*UNITS, *units],
        [line("a-b", tie_mw)],
        blocks=[Block(name="base", market="base", regional_unit_mw=output)],
        outages=[outage("unit", "a-failed")],
    )


def made_up(execution):
    return {each.unit: each.mw for each in execution.make_ups}


def test_its_own_company_makes_up_first_then_the_others():
    execution, plan = run(failed_plant(50))
    assert made_up(execution) == {"b-sister": 30, "a-other": 5, "a-third": 15}
    assert plan.import_mw == {"A": [30], "B": [-30]}
    assert plan.regional_unit_mw["a-failed"] == [0]
    assert plan.regional_unit_mw["b-sister"] == [100]


def test_the_rest_is_left_to_the_host_province():
    execution, _ = run(failed_plant(100))
    assert made_up(execution) == {"b-sister": 30, "a-other": 10, "a-third": 30, None: 30}


def test_a_make_up_crosses_a_border_only_as_far_as_the_network_allows():
    execution, plan = run(failed_plant(30, tie_mw=12))
    assert plan.import_mw["A"] == approx([12])
    assert made_up(execution) == approx({"b-sister": 12, "a-other": 4.5, "a-third": 13.5})
