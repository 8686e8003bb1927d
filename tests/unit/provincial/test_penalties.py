"""Hand-solved cases of the graded reserve price and of the pricing run's penalties."""

import numpy as np
import pytest
from pytest import approx

from tests.support.engine import OFF, day_ahead, day_of, line, network, real_time, slack, unit
from tests.support.scenario import problems_of
from tieline.provincial.spot_bids import spot_orders
from tieline_shared.schema.assets import Link
from tieline_shared.schema.system import SolverSettings

STEPS = [
    {"up_to_share": 0.25, "price_yuan_per_mwh": 50},
    {"up_to_share": 0.5, "price_yuan_per_mwh": 400},
]
RESERVE = {"up_reserve_share": 0.25}


def solver(**settings):
    return {"solver": SolverSettings(gap=0, **settings)}


def test_a_small_reserve_shortfall_adds_the_price_of_its_step():
    # 100 MW are online. A load of 84 needs 21 of reserve and lacks 5, under a quarter of it.
    # 88 lacks 10 of 22, and 96 lacks 20 of 24.
    loads, units = [80, 84, 88, 96], [unit("a", 100, 300)]
    graded = day_ahead(day_of(loads, units, rules=RESERVE, system=solver(reserve_steps=STEPS)))
    assert graded.energy_price_yuan_per_mwh == [300, 350, 700, 1500]
    assert slack(graded) == {("up-reserve", "A", t): mw for t, mw in ((2, 5), (3, 10), (4, 20))}
    plain = day_ahead(day_of(loads, units, rules=RESERVE))
    assert plain.energy_price_yuan_per_mwh == [300, 1500, 1500, 1500]


@pytest.mark.parametrize(("start_yuan", "started"), [(5_900, True), (6_100, False)])
def test_a_unit_starts_for_reserve_only_if_that_is_cheaper_than_the_step(start_yuan, started):
    # Going without 5 MW for 24 hours at 50 costs 6,000.
    units = [unit("a", 100, 300), unit("b", 50, 900, start=start_yuan, initial=OFF)]
    day = day_of([84], units, rules=RESERVE, system=solver(reserve_steps=STEPS))
    assert day_ahead(day).units["b"].on == [started]


def test_missing_downward_reserve_lowers_the_price_by_its_step():
    units = [unit("a", 200, 300, min_mw=82, must_run=True)]
    day = day_of(
        [100], units, rules={"down_reserve_share": 0.2}, system=solver(reserve_steps=STEPS)
    )
    assert day_ahead(day).energy_price_yuan_per_mwh == [250]


def test_a_province_bids_the_graded_price_for_missing_reserve():
    links = [Link(name="in", kind="ac", from_node="X", to_node="A", max_mw=500)]
    system = solver(reserve_steps=STEPS) | {"links": links}
    day = day_of([96], [unit("a", 100, 300)], rules=RESERVE, system=system)
    (bid,) = spot_orders(day, day_ahead(day))
    steps = list(zip(bid.price_yuan_per_mwh[0], bid.mw[0], strict=True))
    assert steps == [(1500, 8), (700, 6), (350, 6)]


def test_the_pricing_run_has_its_own_price_for_reserve():
    pricing = solver(pricing={"reserve_shortfall_yuan_per_mwh": 120})
    day = day_of([80, 96], [unit("a", 100, 300)], rules=RESERVE, system=pricing)
    assert day_ahead(day).energy_price_yuan_per_mwh == [300, 420]


@pytest.mark.parametrize(("penalty", "price"), [(900, 900), (500, 700)])
def test_shed_load_is_priced_at_its_penalty_or_the_dearest_offer(penalty, price):
    units = [unit("a", 100, [300, 700])]
    day = day_of([40, 110], units, system=solver(pricing={"shortage_yuan_per_mwh": penalty}))
    for schedule in (day_ahead(day), real_time(day)):
        assert schedule.energy_price_yuan_per_mwh == [300, price]
        assert (schedule.units["a"].mw, slack(schedule)) == ([40, 100], {("shortage", "1", 2): 10})


def test_an_overloaded_line_has_the_shadow_price_of_the_pricing_run():
    prices = {"overload_yuan_per_mwh": 10_000, "pricing": {"overload_yuan_per_mwh": 600}}
    grid = network([0, 1], line(1, 2, 50))
    schedule = day_ahead(day_of([60], [unit("a", 100, 300)], grid, system=solver(**prices)))
    assert schedule.price_yuan_per_mwh == {"1": [300], "2": [900]}
    assert [c.shadow_price_yuan_per_mwh for c in schedule.congestion] == [600]
    assert slack(schedule) == {("overload", "1-2", 1): 10}


@pytest.mark.parametrize("seed", range(5))
def test_pricing_penalties_move_no_power(seed):
    rng = np.random.default_rng(seed)
    units = [
        unit(name, 60, sorted(rng.uniform(100, 900, 2)), 500, min_mw=20, ramp_mw_per_h=5, bus=bus)
        for name, bus in zip("abc", "112", strict=True)
    ]
    setting = (rng.uniform(30, 200, 6), units, network([0.3, 0.7], line(1, 2, 40)), RESERVE)
    pricing = dict.fromkeys(SolverSettings().pricing.model_dump(), 200)
    plain, priced = (day_ahead(day_of(*setting, system=s)) for s in (None, solver(pricing=pricing)))
    assert priced.price_yuan_per_mwh != plain.price_yuan_per_mwh
    assert priced.solve == plain.solve
    for name, schedule in plain.units.items():
        assert priced.units[name].mw == approx(schedule.mw, abs=1e-5)


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("pricing.shortage_yuan_per_mwh=30000", "is above solver.shortage_yuan_per_mwh, 20000"),
        ("reserve_steps=[{up_to_share=0.5, price_yuan_per_mwh=6000}]", "5000 follows 6000"),
        (
            "reserve_steps=[{up_to_share=0.5, price_yuan_per_mwh=1}, "
            "{up_to_share=0.2, price_yuan_per_mwh=2}]",
            "0.2 follows 0.5",
        ),
        ("reserve_steps=[{up_to_share=0.5, price=1}]", "price"),
    ],
)
def test_penalties_out_of_order_are_refused(tmp_path, setting, cause):
    assert cause in problems_of(tmp_path, f"solver.{setting}")[0].cause
