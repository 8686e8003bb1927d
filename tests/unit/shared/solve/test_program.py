import numpy as np
import pytest
from highspy import HighsModelStatus
from pyomo.core import Binary, ConcreteModel, Constraint, Objective, Var, maximize
from scipy.sparse import csr_array

from tieline_shared.errors import RunError
from tieline_shared.solve import highs
from tieline_shared.solve.meter import highs_seconds
from tieline_shared.solve.program import InfeasibleError, Program


def two_plants():
    """Plant 0 gives 60 MW at 10. Plant 1 gives 100 MW at 30, once started for 500. Load is 90."""
    m = ConcreteModel()
    m.mw = Var([0, 1], bounds=lambda _, i: (0, (60, 100)[i]))
    m.on = Var(domain=Binary)
    m.idle = Var(bounds=(3, 4))
    m.capacity = Constraint(expr=m.mw[1] <= 100 * m.on)
    m.balance = Constraint(expr=m.mw[0] + m.mw[1] == 90)
    m.cost = Objective(expr=10 * m.mw[0] + 30 * m.mw[1] + 500 * m.on + 7)
    return m, Program(m)


def test_prices_come_from_the_run_with_integers_fixed():
    m, program = two_plants()
    before = highs_seconds()
    assert program.solve().objective == pytest.approx(600 + 900 + 500 + 7)
    with pytest.raises(RunError, match="no duals"):
        _ = program.row_dual
    program.set_bounds(program.integers, 1, 1)
    program.solve(relaxed=True)
    assert program.row_dual[program.rows([m.balance])] == pytest.approx([30])
    assert program.values(m.mw) == pytest.approx({0: 60, 1: 30})
    assert 3 <= program.value(m.idle) <= 4
    assert highs_seconds() > before


def test_a_row_added_later_takes_priced_slack():
    m, program = two_plants()
    (cheap,), (slack,) = program.columns([m.mw[0]]), program.add_columns([5.0], upper=4)
    row = program.add_rows(csr_array(([1, -1], ([0, 0], [cheap, slack]))), -np.inf, 50)
    program.solve(relaxed=True)
    # Relaxed, plant 1 costs 30 + 500 / 100, so a MW more of the limit saves 25.
    assert program.x[[cheap, slack]] == pytest.approx([54, 4])
    assert program.row_dual[row] == pytest.approx([-25])


def test_infeasibility_is_recognisable_and_leaves_the_program_usable():
    m, program = two_plants()
    program.set_row_bounds(program.rows([m.balance]), 161, 161)
    with pytest.raises(InfeasibleError):
        program.solve()
    program.set_row_bounds(program.rows([m.balance]), 50, 50)
    program.set_costs(program.columns([m.mw[0]]), 12)
    assert program.solve().objective == pytest.approx(607)


def test_a_maximum_keeps_its_sense():
    m = ConcreteModel()
    m.x = Var()
    m.span = Constraint(expr=(1, m.x + 1, 5))
    m.gain = Objective(expr=3 * m.x, sense=maximize)
    program = Program(m)
    assert program.solve().objective == pytest.approx(12)
    assert program.row_dual[program.rows([m.span])] == pytest.approx([3])


@pytest.mark.parametrize("constant", [-5000, 5000])
def test_a_solve_stops_at_a_cutoff_only_if_the_minimum_is_no_lower(constant):
    m = ConcreteModel()
    m.mw = Var(range(30), bounds=(0, None))
    m.need = Constraint(range(30), rule=lambda _, i: m.mw[i] + m.mw[(i + 1) % 30] >= 0)
    m.cost = Objective(expr=sum(m.mw.values()) + constant)
    program = Program(m)
    program.solve()
    basis, least = program.basis(), 150 + constant
    program.set_row_bounds(range(30), 10, np.inf)
    assert least - 100 <= program.solve_below(least - 100) <= least
    program.add_rows(csr_array(np.ones((1, 30))), 0, np.inf)
    program.resume(basis)
    assert program.solve_below(least + 1) == pytest.approx(least)


@pytest.mark.parametrize("cure", [("simplex_strategy", 4), ("solver", "ipm")])
def test_a_stalled_solve_is_tried_with_other_methods(monkeypatch, cure):
    name, value = cure
    run, seen = highs.run, []

    def stall_without_the_cure(solver, *limits):
        seen.append(solver.getOptionValue(name)[1])
        return run(solver, *limits) if seen[-1] == value else HighsModelStatus.kUnknown

    monkeypatch.setattr(highs, "run", stall_without_the_cure)
    m, program = two_plants()
    # The last 30 MW cost 30 each, and a hundredth of the start.
    assert program.solve(relaxed=True).objective == pytest.approx(600 + 30 * 35 + 7)
    assert program.row_dual[program.rows([m.balance])] == pytest.approx([35])
    first_tries = list(seen)
    program.solve(relaxed=True)
    assert seen == first_tries * 2, "the next solve begins with the usual method again"


def test_a_solve_that_stalls_with_every_method_is_an_error(monkeypatch):
    monkeypatch.setattr(highs, "run", lambda *_: HighsModelStatus.kUnknown)
    with pytest.raises(RunError, match="no answer: Unknown"):
        two_plants()[1].solve(relaxed=True)
