"""A least sum of squares by LPs alone. HiGHS's QP solver cycles on some days' degenerate ramps."""

import numpy as np
from scipy import sparse

from tieline_shared.array_types import Array, Indices
from tieline_shared.solve.program import Program

_PIECES = 12
_NARROWING = 4
_FINEST = 2.0**-10


def minimise_squares(program: Program, columns: Indices, weights: Array, reach: float) -> None:
    """Move the last solution, by about `reach` at most, to the least Σ weight × value².

    Each square is replaced by straight pieces around the last value, and the pieces narrow from
    one solve to the next. They end on powers of two, so that a round answer is met exactly.
    """
    count, first = len(columns), len(program.cost)
    pieces = program.add_columns(np.zeros(count * _PIECES))
    values = sparse.eye_array(first, format="csr")[columns]
    sums = sparse.kron(sparse.eye_array(count), np.ones((1, _PIECES)))
    rows = program.add_rows(sparse.hstack((values, -sums)), 0, 0)
    width = 2.0 ** np.ceil(np.log2(max(2 * reach / _PIECES, 1)))
    while width >= _FINEST:
        start = (np.round(program.x[columns] / width) - _PIECES / 2) * width
        middles = start[:, None] + (np.arange(_PIECES) + 0.5) * width
        program.set_row_bounds(rows, start, start)
        program.set_bounds(pieces, 0, width)
        program.set_costs(pieces, (2 * weights[:, None] * middles).ravel())
        program.solve(relaxed=True)
        width /= _NARROWING
