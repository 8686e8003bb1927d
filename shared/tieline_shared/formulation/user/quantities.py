"""The variables that a step offers to users, such as `mw` and `on`, as a program's columns.

They keep their names and meaning however the step states or simplifies its model.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from tieline_shared.array_types import Array, Indices
from tieline_shared.solve.arrays.model import GIVEN, Series
from tieline_shared.solve.matrix import Matrix
from tieline_shared.solve.program import Program

# A variable's name, and the unit, province or link that it is of.
Key = tuple[str, str]
Values = Mapping[Key, Array]


class Quantity(NamedTuple):
    """By period: a constant, plus each term's column times its weight."""

    constant: Array
    terms: Sequence[tuple[Indices, ArrayLike]] = ()

    @classmethod
    def of(cls, program: Program, series: Series) -> "Quantity":
        if series.name == GIVEN:
            return cls(series.lower)
        return cls(np.zeros(len(series)), [(program.columns(series), 1.0)])


Quantities = Mapping[Key, Quantity]


def known(values: Values) -> dict[Key, Quantity]:
    return {key: Quantity(np.asarray(curve, dtype=float)) for key, curve in values.items()}


def stacked(quantities: Sequence[Quantity], columns: int) -> tuple[Any, Array]:
    """End to end, as sparse rows over a program's columns, and a constant for each row."""
    constants = np.concatenate([np.zeros(0), *(each.constant for each in quantities)])
    entries, first = [(np.zeros(0), np.zeros(0, dtype=int), np.zeros(0, dtype=int))], 0
    for constant, terms in quantities:
        rows, first = first + np.arange(len(constant)), first + len(constant)
        entries += [(np.full(len(rows), weights), rows, at) for at, weights in terms]
    weight, row, column = map(np.concatenate, zip(*entries, strict=True))
    matrix = sparse.csr_array((weight, (row, column)), (len(constants), columns))
    matrix.eliminate_zeros()
    return matrix, constants


def statement(program: Program, quantities: Quantities, periods: Sequence[int]) -> Matrix:
    """For an export: the program, with a variable added for each quantity that has none yet."""
    labels = [(name, (key, t)) for name, key in quantities for t in periods]
    present = set(program.matrix().column_labels())
    new = [i for i, label in enumerate(labels) if label not in present]
    sums, constants = stacked(list(quantities.values()), len(program.cost))
    sums, constants = sums[new], constants[new]
    varies = np.diff(sums.indptr) > 0
    bounds = np.where(varies, -np.inf, constants), np.where(varies, np.inf, constants)
    program.add_columns(np.zeros(len(new)), *bounds, lambda: [labels[i] for i in new])
    rows = sparse.hstack([-sums, sparse.eye_array(len(new))], format="csr")[varies]
    names = [(f"{labels[i][0]}_definition", labels[i][1]) for i in np.array(new, int)[varies]]
    program.add_rows(rows, constants[varies], constants[varies], lambda: names)
    return program.matrix()
