import numpy as np
import pytest

from tests.support.engine import day_ahead, day_of, line, network, outage, slack, unit
from tieline.provincial.neighbours import Estimate
from tieline_shared.schema.network import Interface
from tieline_shared.schema.plans import TiePlan

UNITS = [unit("cheap", 300, 200), unit("dear", 300, 500, bus="2")]


def test_congestion_raises_the_price_behind_it():
    grid = network([0, 0, 1], line(1, 2), line(2, 3), line(1, 3, 80))
    schedule = day_ahead(day_of([150] * 96, UNITS, grid))
    # Line 1-3 carries 2/3 of cheap and 1/3 of dear: 90 and 60 MW. A MW at 3 is 2 dear less 1 cheap.
    assert [prices[0] for prices in schedule.price_yuan_per_mwh.values()] == [200, 500, 800]
    assert schedule.energy_price_yuan_per_mwh[0] == 800
    assert schedule.uniform_price_yuan_per_mwh[0] == (90 * 200 + 60 * 500) / 150
    limit = schedule.congestion[0]
    assert (limit.element, limit.flow_mw, limit.shadow_price_yuan_per_mwh) == ("1-3", 80, 900)


def test_an_interface_limits_the_sum_of_its_lines():
    cut = Interface(name="cut", lines={"a": -1, "b": -1}, min_mw=-70)
    grid = network([0, 1], line(1, 2, name="a"), line(1, 2, name="b"), interfaces=[cut])
    assert day_ahead(day_of([100], UNITS, grid)).units["cheap"].mw == [70]


def test_n_minus_1_holds_two_circuits_to_what_one_can_carry():
    grid = network([0, 1], line(1, 2, 60, "a"), line(1, 2, 90, "b"))
    assert day_ahead(day_of([150], UNITS, grid)).units["cheap"].mw == [120]
    secure = day_ahead(day_of([150], UNITS, grid, {"n_minus_1": True}))
    assert secure.units["cheap"].mw == [60]
    assert [(c.element, c.contingency) for c in secure.congestion] == [("a", "b")]


def test_an_outage_that_splits_the_network_balances_each_island():
    grid = network([0.2, 0.5, 0.3], line(1, 2), line(2, 3))
    outages = [outage("line", "1-2", 2, 2), outage("line", "2-3", 3, 3)]
    schedule = day_ahead(day_of([100] * 3, UNITS, grid, outages=outages))
    assert schedule.units["cheap"].mw == [100, 20, 70]
    assert schedule.price_yuan_per_mwh["3"] == [200, 500, 1500]
    assert slack(schedule) == {("shortage", "3", 3): 30}


def test_a_neighbours_loop_flow_uses_up_a_line():
    ring = [line(1, 2, 50), line(1, 3), line(3, 4), line(4, 2)]
    grid = network([0, 1, 0, 1], *ring, provinces="AABB")
    theirs = [unit(name, 100, 1, province="B", bus=bus) for name, bus in ("x3", "y4")]
    day = day_of({"A": [100], "B": [80]}, [*UNITS, *theirs], grid)
    # Line 1-2 takes 3/4 of A's transfer and 1/4 of B's: (50 − 80/4) / (3/4).
    published = day_ahead(day, others=Estimate({"x": [80], "y": [0]}))
    assert published.units["cheap"].mw == [40]
    assert published.tie_flow_mw == {"1-3": [-10], "4-2": [-10]}
    assert day_ahead(day).units["cheap"].mw == pytest.approx([(50 - 40 / 4) / 0.75])


def test_an_overload_that_nothing_relieves_is_reported():
    grid = network([1, 0, 1], line(1, 2, 30), line(2, 3), provinces="AAB")
    plan = TiePlan(import_mw={"A": [50], "B": [-50]})
    schedule = day_ahead(day_of({"A": [90], "B": [0]}, UNITS, grid, plan=plan))
    assert slack(schedule) == {("overload", "1-2", 1): 20}


@pytest.mark.parametrize("seed", range(3))
def test_a_nodal_price_is_the_cost_of_one_more_mw_there(seed):
    rng = np.random.default_rng(seed)
    ends = [(1, 2), (2, 3), (3, 4), (4, 5), (5, 1), (2, 4)]
    lines = [line(*pair, rng.uniform(30, 50), reactance_pu=rng.uniform(0.1, 0.3)) for pair in ends]
    units = [unit(b, 200, np.sort(rng.uniform(100, 600, 3)), bus=b) for b in "12345"]

    def cleared(load_mw):
        grid = network(load_mw / load_mw.sum(), *lines)
        return day_ahead(day_of([load_mw.sum()], units, grid, {"n_minus_1": True}))

    load_mw = rng.uniform(20, 120, 5)
    base = cleared(load_mw)
    assert base.congestion
    for more_mw, (price,) in zip(np.eye(5) * 0.01, base.price_yuan_per_mwh.values(), strict=True):
        extra_yuan = cleared(load_mw + more_mw).solve.objective_yuan - base.solve.objective_yuan
        assert price == pytest.approx(np.clip(extra_yuan / 0.01 / 24, 0, 1500), abs=0.01)
