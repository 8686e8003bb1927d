import random
import subprocess
import sys

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import linprog

from tests.support.national import link
from tests.support.open_models import exported, in_force, optimum, shadow_prices
from tests.support.regional import day_of, exchange, outage, unit
from tieline.national.dc.plan import plan_dc_links
from tieline_shared.errors import RunError
from tieline_shared.schema.plans import TiePlan

LOAD = [1000, 1400, 1800, 1200]


def plan(links, mean_mw, load=LOAD, supplied=None, last_mw=None, units=(), **fields):
    day = day_of({"A": load, "B": load}, list(units), links=links, **fields)
    yesterday = last_mw and TiePlan(link_mw={name: [mw] for name, mw in last_mw.items()})
    contract_mwh = {name: 24 * mw for name, mw in mean_mw.items()}
    result, tie_plan = plan_dc_links(day, contract_mwh, supplied or {}, yesterday)
    return tie_plan.link_mw, {s.link: s.planned_mwh / 24 for s in result.shortfalls}


def near(curves):
    return {name: approx(mw, abs=1e-3) for name, mw in curves.items()}


def test_enough_energy_leaves_a_flat_net_load():
    # Mean load 1,350 less 500 leaves 850 in every period.
    assert plan([link("XA")], {"XA": 500}) == (near({"XA": [150, 550, 950, 350]}), {})


def test_scarce_energy_shaves_the_peak():
    # 600 MW-periods bring 1,400 and 1,800 down to 1,300.
    assert plan([link("XA")], {"XA": 150})[0] == near({"XA": [0, 100, 500, 0]})


def test_ties_between_peak_and_valley_are_levelled():
    # The limit fixes the peak at 1,300 and the valley is 1,000; the other two meet at 1,150.
    assert plan([link("XA", 500)], {"XA": 200})[0] == near({"XA": [0, 250, 500, 50]})


def test_ramp_limits_the_swing():
    # Steps of +100, +100, −100 around a mean of 500.
    assert plan([link("XA", ramp=100)], {"XA": 500})[0] == near({"XA": [400, 500, 600, 500]})


def test_first_period_ramps_from_yesterday():
    curves, _ = plan([link("XA", ramp=200)], {"XA": 500}, [1000] * 4, last_mw={"XA": 1000})
    assert curves == near({"XA": [800, 600, 400, 200]})


def test_outage_overrides_ramp_and_minimum():
    links, out = [link("XA", ramp=50, min_mw=100)], [outage("link", "XA", 2)]
    assert plan(links, {"XA": 600}, [1000] * 4, outages=out)[0] == near({"XA": [800, 0, 800, 800]})


def test_a_day_that_ended_in_an_outage_sets_no_ramp():
    links = [link("XA", ramp=50, min_mw=100)]
    assert plan(links, {"XA": 600}, [1000] * 4, last_mw={"XA": 0})[0] == near({"XA": [600] * 4})


def test_energy_that_does_not_fit_is_reported():
    links = [link("XA", 400), link("YA", min_mw=100)]
    curves, unmet = plan(links, {"XA": 500, "YA": 50}, outages=[outage("link", "XA", 4)])
    assert curves == {"XA": [400, 400, 400, 0], "YA": [100] * 4}
    assert unmet == {"XA": 300, "YA": 100}


def test_supplied_curve_is_kept_and_the_others_fill_around_it():
    supplied = {"YA": [0, 400, 800, 200]}
    curves, unmet = plan([link("XA"), link("YA", ramp=10)], {"XA": 300}, supplied=supplied)
    assert (curves, unmet) == (near({"XA": [300] * 4} | supplied), {})


@pytest.mark.parametrize("step", [1, -1])
def test_links_share_the_shape_by_their_energy_in_any_order(step):
    curves, _ = plan([link("XA"), link("YA")][::step], {"XA": 400, "YA": 100})
    assert curves == near({"XA": [120, 440, 760, 280], "YA": [30, 110, 190, 70]})


def test_net_load_leaves_out_sun_and_planned_imports():
    curves, _ = plan(
        [link("XA")],
        {"XA": 100},
        units=[unit("a-solar", 900, fuel="solar")],
        available_mw={"a-solar": [0, 400, 800, 0]},
        blocks=[exchange("base", "base", 4, A=100, B=-100)],
    )
    # Net load is 900, 900, 900, 1,100, and 850 is left.
    assert curves == near({"XA": [50, 50, 50, 250]})


def test_an_export_out_of_the_region_is_even():
    assert plan([link("AX")], {"AX": 300})[0] == near({"AX": [300] * 4})


def test_handlers_load_without_the_solver():
    code = "import sys, tieline.national.handlers; sys.exit('pyomo' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def least_gap(load, links, mean_mw):
    """The same LP as dense matrices, for SciPy."""
    n, k = len(load), len(links)
    landed = np.tile(np.eye(n), k)
    steps = np.kron(np.eye(k), np.diff(np.eye(n), axis=0))
    ramps = np.repeat([each.ramp_mw_per_period for each in links], n - 1)
    one, zero = np.ones((n, 1)), np.zeros((n, 1))
    rows = [[-landed, -one, zero], [landed, zero, one]]
    rows += [[sign * steps, np.zeros((len(steps), 2))] for sign in (1, -1)]
    return linprog(
        [0] * n * k + [1, -1],
        np.block(rows),
        np.concatenate((-load, load, ramps, ramps)),
        np.hstack((np.kron(np.eye(k), one.T), np.zeros((k, 2)))),
        [n * mean_mw[each.name] for each in links],
        [(each.min_mw, each.max_mw) for each in links for _ in load] + [(None, None)] * 2,
    ).fun


@pytest.mark.parametrize("seed", range(12))
def test_random_plans_keep_every_limit_and_are_flattest(seed):
    rng = random.Random(seed)
    periods = rng.choice([24, 96])
    swing = np.sin(np.linspace(0, rng.uniform(3, 12), periods)) * rng.uniform(0, 20_000)
    load = 60_000 + swing + [rng.uniform(0, 900) for _ in range(periods)]
    links = [
        link(f"XA{k}", rng.uniform(1200, 9000), rng.choice([50, 600]), min_mw=rng.choice([0, 300]))
        for k in range(rng.randint(1, 4))
    ]
    mean_mw = {each.name: rng.uniform(each.min_mw, each.max_mw) for each in links}
    curves, unmet = plan(links, mean_mw, load.tolist())
    assert not unmet
    for each in links:
        mw = np.array(curves[each.name])
        assert mw.mean() == approx(mean_mw[each.name], abs=1e-5)
        assert each.min_mw <= mw.min() <= mw.max() <= each.max_mw + 1e-6
        assert np.abs(np.diff(mw)).max() <= each.ramp_mw_per_period + 1e-5
    gap_mw = np.ptp(load - np.sum(list(curves.values()), axis=0))
    assert gap_mw == approx(least_gap(load, links, mean_mw), abs=1e-3)


def constrained(function, links, mean_mw, supplied=None):
    day = day_of({"A": LOAD, "B": LOAD}, [], links=links)
    contract_mwh = {name: 24 * mw for name, mw in mean_mw.items()}
    return plan_dc_links(day, contract_mwh, supplied or {}, None, in_force("dc-plan", function))


def test_a_cap_in_the_peak_widens_the_gap():
    # The peak stays at 1,800 − 800, and the other 1,200 MW-periods level the rest at 800.
    # A MW more lowers the peak by 1, and lifts the valley by a third.
    def cap(model, view):
        yield model.mw["XA", 3] <= 800

    result, tie_plan = constrained(cap, [link("XA")], {"XA": 500})
    assert tie_plan.link_mw == near({"XA": [200, 600, 800, 400]})
    assert shadow_prices(result) == approx({(3, 3): 4 / 3})


def test_a_constraint_may_join_receivers_and_supplied_curves(tmp_path):
    def from_x(model, view):
        yield sum(model.mw[name, 3] for name in model.links) <= 1700

    links, mean_mw = [link("XA"), link("XB"), link("YB")], {"XA": 500, "XB": 500}
    (_, tie_plan), model = exported(lambda: constrained(from_x, links, mean_mw, {"YB": [100] * 4}))
    assert tie_plan.link_mw["XA"] == approx([200, 600, 800, 400], abs=0.01)
    assert optimum(model, tmp_path) == approx(400)


@pytest.mark.parametrize("supplied", [None, {"XA": [500] * 4}])
def test_a_cap_below_the_contract_is_named(supplied):
    def cap(model, view):
        yield sum(model.mw["XA", t] for t in model.periods) <= 1500

    with pytest.raises(RunError, match=r"'cap' .* dc-plan on .* periods 1 to 4 .* by 500$"):
        constrained(cap, [link("XA")], {"XA": 500}, supplied)
