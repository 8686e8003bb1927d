import numpy as np
import pytest

from tieline_shared.solve.arrays.linear import Each, Relation
from tieline_shared.solve.arrays.model import ArrayModel
from tieline_shared.solve.matrix import Goal
from tieline_shared.solve.program import Program

T = np.arange(3)


def variables(load_mw, cheap_mw):
    model = ArrayModel([1, 2, 3])
    cheap = model.variables("mw", ("cheap",), 0, [cheap_mw] * 3)
    return model, cheap, model.variables("mw", ("dear",), 0, [99] * 3), model.given(load_mw)


def ramped(load_mw):
    """The cheap plant costs 10 and rises by 15 a period at most. The dear one costs 30."""
    model, cheap, dear, load = variables(load_mw, 50)
    model.require("balance", (), [Each(T, cheap[T] + dear[T] == load[T])])
    model.require("ramp", ("cheap",), [Each(T, cheap[T] - cheap[T - 1] <= 15, T > 0)])
    model.aim(Goal("cost"), [cheap.total(10), dear.total(30)])
    return model, cheap, dear


def test_one_relation_states_a_row_for_each_period():
    model, cheap, _ = ramped([10, 40, 30])
    program = Program(model)
    assert program.solve().objective == 10 * 65 + 30 * 15
    assert program.x[program.columns(cheap)].tolist() == [10, 25, 30]
    assert program.row_dual[program.rows(["balance"])].tolist() == [-10, 30, 10]
    labels = program.matrix().row_labels()
    assert [labels[row] for row in program.rows(["ramp"])] == [
        ("ramp", ("cheap", 2)),
        ("ramp", ("cheap", 3)),
    ]


def test_compiled_rows_take_new_bounds_and_given_values_but_no_later_change():
    first = Program(ramped([10, 40, 30])[0])
    first.set_costs([0], 1000)
    first.solve()
    model, cheap, _, _ = variables([0, 60, 60], 20)
    program = Program(model, like=first)
    assert program.solve().objective == 10 * 35 + 30 * 85
    assert program.x[program.columns(cheap)].tolist() == [0, 15, 20]


@pytest.mark.parametrize(
    ("relation", "message"),
    [
        (lambda a, b: a[T] * b[T] <= 1, "not linear"),
        (lambda a, b: a[T] <= b[T[:2]], "3 rows, and another 2"),
        (lambda a, b: np.array([1, 2]) * a[T] <= b[T], "2 numbers were given for 3 rows"),
        (lambda a, b: a[T] + b.total() <= 1, "3 rows, and another 1"),
        (lambda a, b: a.total() <= 1, "1 rows for 3 periods"),
    ],
)
def test_a_relation_that_is_not_linear_or_not_by_row_is_refused(relation, message):
    model, cheap, dear = ramped([10, 40, 30])
    with pytest.raises(ValueError, match=message):
        model.require("wrong", (), [Each(T, relation(cheap, dear))])
        Program(model)


@pytest.mark.parametrize("seed", range(20))
def test_the_matrix_computes_what_numpy_computes_from_the_same_formula(seed):
    rng = np.random.default_rng(seed)
    x, y, given, by_row = rng.normal(size=(4, 3))
    table, at = rng.normal(size=(3, 3)) * rng.integers(2, size=(3, 3)), rng.integers(3, size=3)

    def formula(x, y, given, sums):
        return 4 - by_row * (x[T] - 2 * y[at]) / 8 + (given[T] - sums) * by_row - x[at] + by_row

    model = ArrayModel([1, 2, 3])
    xs, ys = (model.variables(name, (), v, v) for name, v in (("x", x), ("y", y)))
    body = formula(xs, ys, model.given(given), ys.total(table))
    model.require("formula", (), [Each(T, Relation(-np.inf, body, 0))])
    program = Program(model)
    found = program.coefficients @ program.lower - program.row_upper
    assert found == pytest.approx(formula(x, y, given, table @ y))
