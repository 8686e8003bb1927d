"""A model of series as an ordinary Pyomo model, with one variable and one constraint at a time."""

import numpy as np
from pyomo.core import ConcreteModel, ConstraintList, Integers, Objective, Reals, Var
from pyomo.core.expr import identify_mutable_parameters, identify_variables, replace_expressions

from tieline_shared.solve.arrays.families import Each
from tieline_shared.solve.arrays.series import GIVEN, ByRow, Listed, WeightedSum


def written_out(model):
    """Its variable `x` runs by position. Given values are plain numbers."""
    plain, pool = ConcreteModel(), model.pool
    terms = list(_terms(plain, pool.parts))

    def leaf(variable, i):
        if isinstance(variable, ByRow):
            return terms[variable.positions[i]]
        if isinstance(variable, WeightedSum):
            own = variable.rows == i
            pairs = zip(variable.weights[own].tolist(), variable.positions[own], strict=True)
            return sum(weight * terms[at] for weight, at in pairs)
        if isinstance(variable, Listed):
            return sum(in_row(term, 0) for term in variable.terms[i])
        return terms[pool.position[id(variable)]]

    def in_row(expression, i):
        if isinstance(expression, tuple):
            return tuple(in_row(side, i) for side in expression)
        if isinstance(expression, int | float):
            return expression
        leaves = {id(v): leaf(v, i) for v in identify_variables(expression)}
        leaves |= {id(p): float(p.value[i]) for p in identify_mutable_parameters(expression)}
        return replace_expressions(expression, leaves)

    plain.rows = ConstraintList()
    for group in (group for family in model.families for group in family.groups):
        for _, i, relation in sorted(_rows(group), key=lambda row: row[0]):
            plain.rows.add(in_row(relation, i))
    plain.cost = Objective(expr=in_row(model.cost.expr, 0))
    return plain


def _terms(plain, parts):
    plain.x = Var([at for part in parts if part.name != GIVEN for at in part.positions.tolist()])
    for part in parts:
        for at, lower, upper in zip(part.positions.tolist(), part.lower, part.upper, strict=True):
            if part.name == GIVEN:
                yield float(lower)
            else:
                plain.x[at].domain = Integers if part.integer else Reals
                plain.x[at].bounds = float(lower), float(upper)
                yield plain.x[at]


def _rows(group):
    for each in group:
        if isinstance(each, Each):
            for i, t in enumerate(each.periods):
                if each.where is None or each.where[i]:
                    yield t, i, each.relation
        else:
            yield np.inf, 0, each
