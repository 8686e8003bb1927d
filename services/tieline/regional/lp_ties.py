"""Pro rata sharing in an LP: among its optimal solutions, the one that shares most evenly."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from tieline_shared.array_types import Array, Indices
from tieline_shared.solve.program import Program
from tieline_shared.tolerances import ROUND_OFF_MW

TIE = 2e-7
"""A reduced cost or dual below this is a tie: above HiGHS's 1e-7, below a price's last digit."""
_DUAL, _PRIMAL = 1, 4

_RISE_VALUE = 1e4


@contextmanager
def restoring(program: Program) -> Iterator[None]:
    """Put back the costs and bounds that the programme had, of the columns and rows it had."""
    columns, rows = np.arange(len(program.cost)), np.arange(len(program.row_lower))
    cost, lower, upper = program.cost.copy(), program.lower.copy(), program.upper.copy()
    row_lower, row_upper = program.row_lower.copy(), program.row_upper.copy()
    yield
    program.set_costs(columns, cost)
    program.set_bounds(columns, lower, upper)
    program.set_row_bounds(rows, row_lower, row_upper)


def resolve_from_last_point(program: Program) -> None:
    """Solve after only the costs changed. The last point is still feasible, so the primal simplex
    takes tens of steps where the dual takes thousands.
    """
    program.set_options(simplex_strategy=_PRIMAL)
    program.solve(relaxed=True)
    program.set_options(simplex_strategy=_DUAL)


def keep_optimal(program: Program) -> None:
    """Confine a minimising LP, just solved, to its optima, and clear its costs for a new objective.

    By complementary slackness the optima are exactly the feasible points at which every column
    and row with a non-zero dual stays on its bound. Unlike a row that holds the objective, this
    leaves no tolerance that the next objective could use up.
    """
    held = np.flatnonzero(np.abs(program.column_dual) > TIE)
    at = np.clip(program.x[held], program.lower[held], program.upper[held])
    rows = np.flatnonzero(np.abs(program.row_dual) > TIE)
    bound = np.where(program.row_dual > 0, program.row_lower, program.row_upper)[rows]
    finite = np.isfinite(bound)
    program.set_bounds(held, at, at)
    program.set_row_bounds(rows[finite], bound[finite], bound[finite])
    program.set_costs(np.arange(len(program.cost)), 0.0)


def share_pro_rata(
    program: Program,
    solve: Callable[[], object],
    columns: Indices,
    width: Array,
    group: NDArray[np.intp],
) -> None:
    """Raise each group's columns by equal shares of their widths, as far as the rows allow.

    A column that can rise no further stays, and the rest of its group go on. Any costs that the
    programme has must be of the order of 1 or less: they only guide. The columns are left fixed.
    """
    rising = np.ones(len(columns), dtype=bool)
    while rising.any():
        at, mw = columns[rising], width[rising]
        _, member = np.unique(group[rising], return_inverse=True)
        group_mw = np.bincount(member, mw)
        part = mw / group_mw[member]
        total = program.add_columns(np.full(len(group_mw), -_RISE_VALUE), 0.0, group_mw)
        floors = program.add_rows(_floors(program, at, total[member], part), 0.0, np.inf)
        resolve_from_last_point(program)
        solve()
        reached = program.x[total]
        full = (reached >= group_mw - ROUND_OFF_MW)[member]
        blocked = full | (program.row_dual[floors] > _RISE_VALUE / 10)
        floor_mw = np.minimum(part * reached[member], program.x[at])
        floor_mw = np.clip(floor_mw, program.lower[at], program.upper[at])
        program.set_bounds(at, floor_mw, program.upper[at])
        program.set_costs(total, 0.0)
        # The duals of a group that is not full average the value of a rise, so one is blocked.
        rising[np.flatnonzero(rising)[blocked]] = False
    fix(program, columns)


def fix(program: Program, columns: Indices) -> None:
    """Hold columns where the last solve left them."""
    mw = np.clip(program.x[columns], program.lower[columns], program.upper[columns])
    program.set_bounds(columns, mw, mw)


def _floors(program: Program, columns: Indices, totals: Indices, part: Array) -> sparse.coo_array:
    rows = np.tile(np.arange(len(columns)), 2)
    entries = np.concatenate((np.ones(len(columns)), -part))
    at = (rows, np.concatenate((columns, totals)))
    return sparse.coo_array((entries, at), shape=(len(columns), len(program.cost)))
