import pytest
from pyomo.core import Block, ConcreteModel, Constraint, Objective, Var, maximize
from pytest import approx

import tieline
from tests.support.open_models import by_highs, by_scip, needs_scip

NAMES = [
    "皖能1号",
    "淮南1号",
    "u7696u80FD1u53F7",
    "a-1",
    "a 1",
    "a_1",
    "a_1#2",
    "a,1",
    "e1",
    "1",
    "长" * 200,
    "长" * 199,
]


@pytest.mark.parametrize("suffix", [".lp", ".MPS"])
@pytest.mark.parametrize("solve", [by_highs, pytest.param(by_scip, marks=needs_scip)])
def test_awkward_names_stay_distinct_and_can_be_traced(suffix, solve, tmp_path):
    model, path = ConcreteModel(), tmp_path / f"model{suffix}"
    model.part = Block(["安徽 alone"])
    part = model.part["安徽 alone"]
    part.mw = Var(NAMES, [1], bounds=(0, None))
    part.cap = Constraint(
        NAMES, rule=lambda b, name: (1, b.mw[name, 1], 2 ** (NAMES.index(name) + 1))
    )
    model.total = Objective(expr=sum(part.mw.values()) + 2, sense=maximize)
    tieline.write_model(model, path)
    assert solve(path)[0] == approx(2 ** (len(NAMES) + 1))
    text = path.read_text(encoding="utf-8")
    assert "u6DEEu53571u53F7 is '淮南1号'" in text
    assert "part(u5B89u5FBD_alone).mw(u6DEEu53571u53F7,1)" in text


def test_another_suffix_is_refused(tmp_path):
    with pytest.raises(tieline.InputError, match=r"must end in \.lp or \.mps"):
        tieline.write_model(ConcreteModel(), tmp_path / "model.nl")
