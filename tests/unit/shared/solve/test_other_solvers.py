from dataclasses import replace

import numpy as np
import pytest
from pyomo.core import Binary, ConcreteModel, Constraint, Objective, Var
from pytest import approx

from tests.support.awkward_days import awkward_day
from tests.support.open_models import needs_scip
from tests.support.random_provinces import random_day, whole_day_problem
from tests.support.regional import roles
from tieline.regional.d2.clearing import clear_d2
from tieline_shared.clearing.market import Market
from tieline_shared.clearing.midnight import Midnight
from tieline_shared.errors import InputError
from tieline_shared.solve import other_solvers
from tieline_shared.solve.program import InfeasibleError, Program
from tieline_shared.solve.time_limit import time_limit


@pytest.fixture
def searches(monkeypatch):
    """The solver of each search that was handed over. HiGHS may make none."""
    names, search, run = [], other_solvers.search, Program._run

    def counted(name, *rest):
        names.append(name)
        return search(name, *rest)

    def only_relaxed(program, gap, relaxed, *rest):
        assert relaxed or program.integer_solver == "highs"
        return run(program, gap, relaxed, *rest)

    monkeypatch.setattr(other_solvers, "search", counted)
    monkeypatch.setattr(Program, "_run", only_relaxed)
    return names


@pytest.mark.parametrize("name", ["no-such-solver", "ipopt", "mindtpy"])
def test_a_solver_that_is_missing_or_unfit_is_bad_input(name):
    with pytest.raises(InputError, match=rf"solver.name: .*{name}"):
        other_solvers.check_solver(name)


@needs_scip
@pytest.mark.parametrize("gap", [0, 0.05])
def test_scip_commits_and_highs_prices(gap, searches):
    problem = whole_day_problem(random_day(0, periods=12))
    best_yuan = Market(problem).commit(0).objective
    found = Market(replace(problem, slack=problem.slack.model_copy(update={"name": "scip"}))).clear(
        gap
    )
    assert set(searches) == {"scip"}
    assert found.solve.bound_yuan - 1e-3 <= best_yuan <= found.solve.objective_yuan + 1e-3
    assert found.solve.gap <= gap + 1e-9
    fixed = Market(problem)
    for name, v in fixed.plants.items():
        if not v.settled:
            fixed.program.set_bounds(fixed.program.columns(v.on), found.on[name], found.on[name])
    assert found.price_yuan_per_mwh == approx(fixed.clear().price_yuan_per_mwh)


@needs_scip
def test_scip_reaches_the_same_d2_welfare(searches):
    day, orders = awkward_day(5)
    solver = day.system.solver.model_copy(update={"name": "scip"})
    other = replace(day, system=day.system.model_copy(update={"solver": solver}))
    ours, theirs = (clear_d2(d, roles(d), orders, Midnight()).result.solve for d in (day, other))
    assert searches and theirs.gap <= solver.gap
    assert theirs.objective_yuan <= ours.bound_yuan + 0.01
    assert ours.objective_yuan <= theirs.bound_yuan + 0.01


def market_split(rows, slack_mw):
    """Equations in binaries that take any solver minutes to settle (Cornuéjols and Dawande)."""
    weights = np.random.default_rng(0).integers(100, size=(rows, 10 * rows)).tolist()
    m = ConcreteModel()
    m.x = Var(range(10 * rows), domain=Binary)
    m.off = Var(range(rows), [-1, 1], bounds=(0, slack_mw))

    def split(_, i):
        chosen = sum(w * m.x[j] for j, w in enumerate(weights[i]))
        return chosen + m.off[i, 1] - m.off[i, -1] == sum(weights[i]) // 2 + 0.5

    m.split = Constraint(range(rows), rule=split)
    m.cost = Objective(expr=sum(m.off.values()) + 7)
    program = Program(m)
    program.integer_solver = "scip"
    return program


@needs_scip
def test_a_search_that_the_limit_stops_says_so_and_keeps_its_own_bound():
    program = market_split(7, None)
    with time_limit(2):
        found = program.search()
    assert found.time_limited
    assert 7 - 1e-6 <= found.bound < found.objective
    assert found.objective == approx(program.cost @ program.x + 7)


@needs_scip
def test_no_solution_is_recognisable():
    with pytest.raises(InfeasibleError):
        market_split(1, 0).search()
