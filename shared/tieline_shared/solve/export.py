"""A matrix as an ordinary Pyomo model, with the names that its statement gave it."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from math import inf
from typing import Any

import numpy as np
from pyomo.core import Binary, Constraint, Integers, Set, Var
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from tieline_shared.solve.matrix import Label, Matrix

# Pyomo takes no constraint that is a constant and false, even if only by round-off.
_ROUND_OFF = 1e-7


def write_into(block: Any, matrices: Sequence[Matrix]) -> tuple[list[Any], Any]:
    """Give a Pyomo block these matrices' variables and constraints, side by side.

    Returns the variable of each column, and the sum of the objectives.
    """
    columns = _declare(block, Var, [label for m in matrices for label in m.column_labels()])
    variables = [component[index] for component, index in columns]
    rows: list[tuple[Label, Any]] = []
    objective, first = 0.0, 0
    for matrix in matrices:
        own, first = variables[first : first + len(matrix.cost)], first + len(matrix.cost)
        _set_bounds(own, matrix)
        rows += _relations(own, matrix)
        priced = np.flatnonzero(matrix.cost).tolist()
        objective += _sum(matrix.cost[priced].tolist(), priced, own) + matrix.offset
    places = _declare(block, Constraint, [label for label, _ in rows])
    for (component, index), (_, relation) in zip(places, rows, strict=True):
        component[index] = relation
    return variables, objective


def _declare(block: Any, kind: type, labels: Sequence[Label]) -> list[tuple[Any, Any]]:
    """One component for each name. Returns each label's component and index."""
    by_name: dict[str, list[Any]] = defaultdict(list)
    places, seen = [], Counter[Label]()
    for label in labels:
        seen[label] += 1
        name, key = label
        # Models that lie side by side may each have, say, a plant's starting level.
        key = key if seen[label] == 1 else (*key, f"#{seen[label]}")
        by_name[name].append(key[0] if len(key) == 1 else key)
        places.append((name, by_name[name][-1]))
    for name, keys in by_name.items():
        lengths = {len(key) if type(key) is tuple else 1 for key in keys}
        index = Set(initialize=keys, dimen=lengths.pop() if len(lengths) == 1 else None)
        block.add_component(name, kind() if keys == [()] else kind(index))
    components = {name: block.component(name) for name in by_name}
    return [(components[name], None if by_name[name] == [()] else key) for name, key in places]


def _set_bounds(variables: Sequence[Any], matrix: Matrix) -> None:
    limits = matrix.lower.tolist(), matrix.upper.tolist(), matrix.integer.tolist()
    for variable, lower, upper, integer in zip(variables, *limits, strict=True):
        if integer:
            variable.domain = Binary if (lower, upper) == (0, 1) else Integers
        variable.bounds = lower, upper


def _relations(variables: Sequence[Any], matrix: Matrix) -> Iterable[tuple[Label, Any]]:
    """Rows that say nothing are left out."""
    rows = matrix.coefficients.tocsr()
    starts, columns, weights = rows.indptr.tolist(), rows.indices.tolist(), rows.data.tolist()
    limits = matrix.row_lower.tolist(), matrix.row_upper.tolist()
    for i, (label, lower, upper) in enumerate(zip(matrix.row_labels(), *limits, strict=True)):
        at = slice(starts[i], starts[i + 1])
        if at.start == at.stop:
            if lower > _ROUND_OFF or upper < -_ROUND_OFF:
                yield label, Constraint.Infeasible
        elif lower > -inf or upper < inf:
            body = _sum(weights[at], columns[at], variables)
            sides = None if lower == -inf else lower, body, None if upper == inf else upper
            yield label, (body, upper) if lower == upper else sides


def _sum(weights: list[float], columns: list[int], variables: Sequence[Any]) -> Any:
    pairs = zip(weights, columns, strict=True)
    return LinearExpression(
        [variables[j] if w == 1 else MonomialTermExpression((w, variables[j])) for w, j in pairs]
    )
