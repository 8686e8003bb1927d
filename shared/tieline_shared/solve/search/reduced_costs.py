"""Ruling out choices by the reduced costs of a relaxation."""

from collections.abc import Iterator
from contextlib import contextmanager
from math import inf

import numpy as np

from tieline_shared.array_types import Array
from tieline_shared.solve.program import InfeasibleError, Program
from tieline_shared.solve.search.choices import WHOLE


class ReducedCosts:
    """From the program's last solution, which is its relaxation's.

    A schedule that differs from it in a whole column costs at least `bound` plus that column's
    reduced cost.
    """

    def __init__(self, program: Program, bound: float) -> None:
        self._program, self._x = program, program.x[program.integers]
        self._least_if_changed = bound + abs(program.column_dual[program.integers])

    @contextmanager
    def fixed(self, best: Array, enough: float) -> Iterator[float]:
        """Inside, a column is fixed if no schedule below `enough` can change it.

        The point `best` stays feasible. It yields a bound on the schedules that are ruled out.
        """
        program, integers = self._program, self._program.integers
        agreed = abs(best[integers] - self._x) < WHOLE
        free = program.lower[integers] < program.upper[integers]
        ruled_out = agreed & free & (self._least_if_changed > enough)
        columns, values = integers[ruled_out], np.round(self._x[ruled_out])
        lower, upper = program.lower[columns], program.upper[columns]
        program.set_bounds(columns, values, values)
        # No `finally`: after Ctrl-C or a time limit, HiGHS may still be at work on the model.
        try:
            yield float(self._least_if_changed[ruled_out].min(initial=inf))
        except InfeasibleError:
            program.set_bounds(columns, lower, upper)
            raise
        program.set_bounds(columns, lower, upper)
