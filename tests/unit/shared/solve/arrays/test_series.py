import numpy as np
import pytest
from pyomo.core import ConcreteModel, Constraint, Objective, Var

from tests.support.random_provinces import random_day, whole_day_problem
from tests.support.written_out import written_out
from tieline_shared.clearing.market import Market
from tieline_shared.formulation.variables import add_variables
from tieline_shared.solve.arrays.families import Each, add_constraints
from tieline_shared.solve.arrays.series import Series, add_given, add_series, numbers
from tieline_shared.solve.matrix import compile_model
from tieline_shared.solve.program import Program

T = np.arange(3)


def variables(load_mw, cheap_mw):
    model = ConcreteModel()
    cheap, dear = add_series(model, "mw", 0, [cheap_mw] * 3), add_series(model, "mw", 0, [99] * 3)
    return model, cheap, dear, add_given(model, load_mw)


def ramped(load_mw):
    """The cheap plant costs 10 and rises by 15 a period at most. The dear one costs 30."""
    model, cheap, dear, load = variables(load_mw, 50)
    add_constraints(model, "balance", [Each(T, cheap[T] + dear[T] == load[T])])
    add_constraints(model, "ramp", [Each(T, cheap[T] - cheap[T - 1] <= 15, T > 0)])
    model.cost = Objective(expr=cheap.total(10) + dear.total(30))
    return model, cheap, dear


def test_one_relation_states_a_row_for_each_period():
    model, cheap, _ = ramped([10, 40, 30])
    program = Program(model)
    assert program.solve().objective == 10 * 65 + 30 * 15
    assert program.x[program.columns(cheap)].tolist() == [10, 25, 30]
    assert program.row_dual[program.rows([model.balance])].tolist() == [-10, 30, 10]
    assert len(program.rows([model.ramp])) == 2


def test_compiled_rows_take_new_bounds_and_given_values_but_no_later_change():
    first = Program(ramped([10, 40, 30])[0])
    first.set_costs([0], 1000)
    first.solve()
    model, cheap, _, _ = variables([0, 60, 60], 20)
    program = Program(model, like=first)
    assert program.solve().objective == 10 * 35 + 30 * 85
    assert program.x[program.columns(cheap)].tolist() == [0, 15, 20]


def test_single_variables_and_ordinary_components_take_part():
    model, cheap, dear = ramped([10, 40, 30])
    cheap[2].ub = 12
    dear[0].fix(4)
    model.extra = Var(bounds=(7, 9))
    model.cap = Constraint(expr=cheap[1] + model.extra <= 27)
    program = Program(model)
    program.solve()
    assert program.x[program.columns(cheap)].tolist() == [6, 20, 12]
    assert program.row_dual[program.rows([model.cap])].tolist() == [-20]


@pytest.mark.parametrize(
    ("relation", "message"),
    [
        (lambda a, b: a[T] * b[T] <= 1, "must be a constant"),
        (lambda a, b: a[T] ** 2 <= b[T], "not a linear expression"),
        (lambda a, b: a[T] <= b[T[:2]], "one variable for each row"),
        (lambda a, b: numbers([1, 2]) * a[T] <= b[T], "one number for each row"),
        (lambda a, b: a[T] + b.total() <= 1, "one sum for each row"),
    ],
)
def test_a_relation_that_is_not_linear_or_not_by_row_is_refused(relation, message):
    model, cheap, dear = ramped([10, 40, 30])
    add_constraints(model, "wrong", [Each(T, relation(cheap, dear))])
    with pytest.raises(ValueError, match=message):
        Program(model)


@pytest.mark.parametrize("seed", range(3))
def test_a_market_has_the_matrix_that_pyomo_compiles_from_it_written_out(seed):
    market = Market(whole_day_problem(random_day(seed, periods=48 if seed else 24)))
    for t, mw in enumerate(add_variables(market.model, "trade_mw", [(0, 5)] * 4)):
        market.add_import("A", t, -1 * mw)
        market.inject(mw, t, {0: 0.3, 2: 0.6})
    program, plain = market.program, written_out(market.model)
    matrix, positions = compile_model(plain), np.array(list(plain.x))
    theirs = matrix.columns(plain.x.values())
    ours = program.columns(Series(market.model.pool, "", positions, positions, positions, False))
    expected = matrix.coefficients.copy()
    expected.resize(program.coefficients.shape)
    assert abs(program.coefficients[:, ours] - expected[:, theirs]).max() < 1e-9
    for name in ("cost", "lower", "upper"):
        np.testing.assert_allclose(getattr(program, name)[ours], getattr(matrix, name)[theirs])
    assert np.array_equal(np.isin(ours, program.integers), matrix.integer[theirs])
    np.testing.assert_allclose(program.row_lower, matrix.row_lower, atol=1e-9)
    np.testing.assert_allclose(program.row_upper, matrix.row_upper, atol=1e-9)
    found, wanted = (each.solve(relaxed=True).objective for each in (program, Program(plain)))
    assert found == pytest.approx(wanted)
