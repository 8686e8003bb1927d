"""Solving one program again and again: with rows added as they are broken, or with bounds eased."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from numpy.typing import ArrayLike

from tieline_shared.array_types import Indices
from tieline_shared.solve.program import Program


def solve_lazily(program: Program, add_violated: Callable[[], bool]) -> float:
    """The relaxation's objective, once it breaks no row that is yet to be added."""
    while True:
        objective = program.solve(relaxed=True).objective
        if not add_violated():
            return objective


@contextmanager
def eased(
    program: Program, rows: Indices, lower: ArrayLike, upper: ArrayLike, solve: Callable[[], object]
) -> Iterator[None]:
    """Inside, the program is solved with these slightly easier bounds, if any of the rows binds.

    A limit that is met exactly has a range of duals. This picks what easing the limit would save,
    and not what tightening it would cost.
    """
    if not (len(rows) and program.row_dual[rows].any()):
        yield
        return
    stated = program.row_lower[rows], program.row_upper[rows]
    program.set_row_bounds(rows, lower, upper)
    solve()
    yield
    program.set_row_bounds(rows, *stated)
    solve()
