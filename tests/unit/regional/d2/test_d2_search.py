"""The small models of the D-2 search, against one exact solve of the whole model."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from tests.support.awkward_days import IDLE, PERIODS, awkward_day
from tests.support.regional import bid, day_of, line, offer, outage, roles, sell, unit
from tieline.regional.d2 import model, simpler
from tieline.regional.d2.clearing import clear_d2
from tieline.regional.d2.orders import LandedOrders
from tieline.regional.d2.screening import screen
from tieline.regional.d2.welfare import WelfareProgram
from tieline_shared.clearing.from_day import problem_of
from tieline_shared.clearing.market import Market
from tieline_shared.clearing.midnight import Midnight
from tieline_shared.grid.topology import Grid
from tieline_shared.schema.assets import UnitState
from tieline_shared.schema.system import SolverSettings


def whole_problem(day):
    return problem_of(day, Grid(day.system.network), Midnight())


def landed(day, curves):
    return LandedOrders.of(day.system, screen(day, roles(day), curves)[0])


def exact_objective(day, curves, on=None):
    """Welfare less slack, by one integer solve of the whole model, or with a given commitment."""
    market = model.WelfareModel(day, landed(day, curves), Midnight(), whole_problem(day))
    program, limits = market.program, market.limits
    for name, v in market.plants.items():
        if on and not v.settled:
            program.set_bounds(program.columns(v.on), on[name], on[name])
    program.set_options(mip_abs_gap=0.0)
    program.solve()
    while limits.add_violated():
        program.solve()
    return -float(program.cost @ program.x)


# Between them, these days end at each step of the search.
@pytest.mark.parametrize("seed", [3, 5, 16, 22, 27])
def test_the_result_and_its_bound_enclose_the_exact_optimum(seed):
    day, curves = awkward_day(seed)
    result = clear_d2(day, roles(day), curves, Midnight()).result
    best, solve = exact_objective(day, curves), result.solve
    round_off = 1e-7 * abs(best) + 0.01
    assert solve.objective_yuan - round_off <= best <= solve.bound_yuan + round_off
    assert solve.gap <= day.system.solver.gap
    on = {name: np.array(each.on) for name, each in result.units.items()}
    assert exact_objective(day, curves, on) == approx(solve.objective_yuan, abs=round_off)


@pytest.mark.parametrize("seed", range(1, 7))
def test_the_relaxation_is_never_below_the_exact_optimum(seed):
    day, curves = awkward_day(seed)
    orders = landed(day, curves)
    relaxed = model.TradeModel(day, orders, Midnight(), simpler.relaxed(whole_problem(day)))
    bound = -WelfareProgram(relaxed).best_trades().objective
    assert exact_objective(day, curves) <= bound + 1e-7 * abs(bound) + 0.01


@pytest.mark.parametrize("seed", range(10))
def test_any_wish_becomes_a_commitment_that_the_whole_model_allows(seed):
    problem, rng = whole_problem(awkward_day(seed)[0]), np.random.default_rng(seed)
    market = Market(problem)
    program, wanted = market.program, {}
    for name, v in market.plants.items():
        if not v.settled:
            wanted[name] = simpler.nearest_allowed(v.plant, rng.random(PERIODS) < 0.3, problem)
            columns = program.columns(v.on)
            assert (program.lower[columns] <= wanted[name]).all()
            assert (wanted[name] <= program.upper[columns]).all()
            program.set_bounds(columns, wanted[name], wanted[name])
    found = market.clear().on
    assert {name: found[name].tolist() for name in wanted} == {
        name: on.tolist() for name, on in wanted.items()
    }


def flat_day(load_mw, units, **more):
    """Units change state every second period of two hours."""
    day = day_of({p: [mw] * PERIODS for p, mw in load_mw.items()}, units, **more)
    system = day.system.model_copy(update={"solver": SolverSettings(commitment_step_h=4)})
    return replace(day, system=system)


@pytest.fixture
def by_step_only(monkeypatch):
    monkeypatch.setattr(WelfareProgram, "propose", lambda *_: pytest.fail("it went past step 3"))


@pytest.mark.usefixtures("by_step_only")
def test_a_seller_starts_in_time_to_ramp_up():
    # a2 must start three periods before it sells 40 MW: it begins at 10, and adds 10 in each.
    idle = unit("a2", 100, min_mw=10, ramp_mw_per_h=5, initial=IDLE)
    units = [unit("a1", 300), idle, unit("b1", 300)]
    day = flat_day({"A": 100, "B": 200}, units, offers={"a2": offer(900, 100)})
    late = sell("a2", (40, 300), periods=PERIODS).model_copy(update={"mw": [[0]] * 8 + [[40]] * 4})
    orders = [late, bid("B", (50, 500), periods=PERIODS)]
    result = clear_d2(day, roles(day), orders, Midnight()).result
    assert result.welfare_yuan == approx(40 * 8 * 200)
    assert result.units["a2"].mw == approx([0, 0, 0, 0, 10, 10, 20, 30, 40, 40, 40, 40])


@pytest.mark.usefixtures("by_step_only")
def test_a_quick_unit_covers_a_slow_start():
    # a1 gives only 60 of the 100 MW in the period of its start, so the dear a2 runs for one step.
    slow = unit("a1", 300, min_mw=20, ramp_mw_per_h=30, initial=IDLE)
    units = [slow, unit("a2", 100, min_mw=10, initial=IDLE), unit("b1", 300)]
    day = flat_day({"A": 100, "B": 200}, units, offers={"a2": offer(900, 100)})
    result = clear_d2(day, roles(day), [], Midnight()).result
    assert result.shortfalls == []
    assert result.units["a2"].mw == approx([40, 10] + [0] * 10)


def test_water_that_midnight_forces_is_in_the_relaxation():
    # Ramping down from 100 MW takes (80 + 60 + 40 + 20) × 2 = 400 MWh, of the 50 that a2 has.
    state = UnitState(on=True, hours=9, mw=100)
    dry = unit("a2", 100, min_mw=10, ramp_mw_per_h=10, daily_energy_mwh=50, initial=state)
    day = flat_day({"A": 100, "B": 200}, [unit("a1", 300), dry, unit("b1", 300)])
    result = clear_d2(day, roles(day), [], Midnight()).result
    assert result.units["a2"].mw == approx([80, 60, 40, 20] + [0] * 8)


def test_an_outage_within_a_step_tightens_only_its_own_periods():
    # Under N-1, three lines of 60 MW carry 120, and two carry 60.
    day = flat_day(
        {"A": 200, "B": 100},
        [unit("a1", 300, bus="ax"), unit("a2", 300), unit("b1", 300)],
        lines=[*(line("ax-a", 60, name=name) for name in "xyz"), line("a-b")],
        offers={"a2": offer(900, 300)},
        rules={"A": {"n_minus_1": True}},
        outages=[outage("line", "z", 2)],
    )
    result = clear_d2(day, roles(day), [], Midnight()).result
    assert result.units["a1"].mw == approx([120, 60] + [120] * 10)
