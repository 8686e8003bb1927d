"""What a user's function may do to its model, and how a mistake in it is reported."""

import inspect

import numpy as np
import pytest
from pyomo.core import ConcreteModel, Constraint, Objective, Var, inequality

from tests.support.engine import day_of, unit
from tests.support.open_models import in_force
from tieline_shared.formulation.user.in_force import Offered
from tieline_shared.plugins import PluginError

DAY = day_of([100, 120], [unit("a", 200, 300), unit("b", 80, 500)])
OTHER = ConcreteModel()
OTHER.x = Var()


def read(function):
    return in_force("day-ahead", function).read(DAY, {"units": Offered(["a", "b"], ("mw",))})


def yielding(relation):
    def mine(model, view):
        yield model.mw["a", 1] <= 1
        yield relation(model)

    return mine


@pytest.mark.parametrize(
    ("relation", "row"),
    [
        (lambda m: 2 * m.mw["a", 2] + 1 <= 7, (-np.inf, 2, 6)),
        (lambda m: np.float64(7) >= m.mw["a", 2] / 2, (-np.inf, 0.5, 7)),
        (lambda m: m.mw["a", 2] >= 3, (-np.inf, -1, -3)),
        (lambda m: m.mw["a", 2] == 3 - m.mw["a", 2], (3, 2, 3)),
        (lambda m: (1, m.mw["a", 2], 4), (1, 1, 4)),
        (lambda m: (None, m.mw["a", 2], 4), (-np.inf, 1, 4)),
        (lambda m: inequality(1, m.mw["a", 2] - 1, 4), (2, 1, 5)),
        (lambda m: m.mw["a", 2] <= np.inf, (-np.inf, 1, np.inf)),
    ],
)
def test_each_form_of_relation_gives_its_row(relation, row):
    found = read(yielding(relation))
    assert (found.lower[1], found.market[1, 1], found.upper[1]) == row
    assert found.sources[1] == ("mine", 2, 2, 2)


@pytest.mark.parametrize(
    ("relation", "cause"),
    [
        (lambda m: m.mw["a", 1] * m.mw["b", 1] <= 1, "is not linear"),
        (lambda m: abs(m.mw["a", 1]) <= 1, "is not linear"),
        (lambda m: sum([]) <= 5, "gave True, not a relation"),
        (lambda m: np.float64(9) <= 5, "gave False, not a relation"),
        (lambda m: m.mw["a", 1] - 5, "not a relation"),
        (lambda m: None, "gave None, not a relation"),
        (lambda m: m.mw["a", 1] < 5, "is strict"),
        (lambda m: m.mw["a", 1] <= float("nan"), "NaN"),
        (lambda m: m.mw["a", 1] >= np.inf, "out of range"),
        (lambda m: 1e30 * m.mw["a", 1] <= 1, "out of range"),
        (lambda m: (5, m.mw["a", 1], 4), "lower bound above"),
        (lambda m: (m.mw["b", 1], m.mw["a", 1], 4), "numbers at both ends"),
        (lambda m: OTHER.x <= 1, "x is no variable of this model"),
    ],
)
def test_a_bad_relation_is_reported_at_the_line_that_yields_it(relation, cause):
    mine = yielding(relation)
    line = inspect.getsourcelines(mine)[1] + 2
    with pytest.raises(PluginError, match=rf"'mine' .* 2026-07-15 \(.*line {line}\).*{cause}"):
        read(mine)


@pytest.mark.parametrize(
    ("action", "cause"),
    [
        (lambda m: m.mw["c", 1], r"\('c', 1\).* is not valid for indexed component 'mw'"),
        (lambda m: m.mw["a", 0], r"\('a', 0\).* is not valid"),
        (lambda m: m.flow, "no attribute 'flow'"),
        (lambda m: 1 / 0, "ZeroDivisionError"),
        (lambda m: m.mw["a", 1].fix(0), r"mw\[a,1\] was fixed or bounded"),
        (lambda m: m.mw["b", 2].setub(9), r"mw\[b,2\] was fixed or bounded"),
        (lambda m: m.add_component("aim", Objective(expr=m.mw["a", 1])), "may add no Objective"),
    ],
)
def test_nothing_that_it_does_to_the_model_is_lost_in_silence(action, cause):
    def mine(model, view):
        action(model)

    with pytest.raises(PluginError, match=rf"the constraint 'mine' failed .*line \d+.*{cause}"):
        read(mine)


def test_components_count_as_relations_and_skip_does_not():
    def mine(model, view):
        model.peak_mw = Var(bounds=(0, view.max_mw["b", 1]))
        model.under = Constraint(model.periods, rule=lambda m, t: m.mw["a", t] <= m.peak_mw)
        yield Constraint.Skip

    found = read(mine)
    assert found.market.toarray().tolist() == [[1, 0], [0, 1]]
    assert found.own.toarray().tolist() == [[-1], [-1]]
    assert found.own_variables == [(("user_variable", ("mine", "peak_mw")), 0, 80, False)]


def test_a_published_result_is_checked_to_within_its_rounding():
    found = read(yielding(lambda m: m.mw["a", 2] >= 50))
    found.check({("mw", "a"): np.array([1.0001, 50])})
    with pytest.raises(Exception, match=r"period 2 \(relation 2\).* misses it by 0.5$"):
        found.check({("mw", "a"): np.array([1, 49.5])})
