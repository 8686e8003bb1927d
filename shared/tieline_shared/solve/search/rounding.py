"""Cuts that say a need for capacity is met by whole plants.

They are mixed-integer rounding cuts (Marchand and Wolsey, 2001). Each holds for every schedule,
and a relaxation with it can no longer meet a reserve with just the part of a plant that it needs.
"""

from typing import Any

import numpy as np
from scipy import sparse

from tieline_shared.array_types import Array, Indices
from tieline_shared.solve.program import Program
from tieline_shared.solve.search.choices import WHOLE

# A smaller remainder, as a share of the divisor, gives a cut that is weak or badly scaled.
_LEAST_REMAINDER = 1e-3
_LEAST_BREACH = 1e-2


class CapacityCuts:
    """From rows `needs @ x ≥ needed`. The cuts hold within the bounds that the columns have now."""

    def __init__(self, program: Program, needs: Any, needed: Array) -> None:
        unbounded = np.isinf(program.lower) & np.isinf(program.upper)
        usable = abs(needs) @ unbounded[: needs.shape[1]] == 0
        needs, needed = needs[usable], needed[usable]
        needs.eliminate_zeros()
        self._program, self._needed = program, needed
        self._row = np.repeat(np.arange(len(needed)), np.diff(needs.indptr))
        self._column, self._weight = needs.indices, needs.data
        self._lower, self._upper = program.lower[self._column], program.upper[self._column]
        self._open = self._lower < self._upper
        self._integer = np.isin(self._column, program.integers) & self._open
        self.rows: Indices = np.zeros(0, dtype=np.int32)

    def add_violated(self) -> bool:
        """For each need, the cut that the last solution breaks most. False if it breaks none."""
        x, row = self._program.x[self._column], self._row
        # Each column is measured from its nearer bound, so that it cannot be negative.
        high = self._upper - x < x - self._lower
        sign, origin = np.where(high, -1.0, 1.0), np.where(high, self._upper, self._lower)
        distance, weight = sign * (x - origin), sign * self._weight * self._open
        left = self._needed - self._sums(self._weight * origin)
        best, most = np.zeros(len(x)), np.full(len(left), _LEAST_BREACH)
        floor = np.zeros(len(left))
        for divisor in self._divisors(distance):
            cut, least, usable = self._rounded(weight, left, divisor)
            breach = (least - self._sums(cut * distance)) / divisor
            better = usable & (breach > most)
            most[better], floor[better] = breach[better], least[better]
            best = np.where(better[row], cut, best)
        broken = most > _LEAST_BREACH
        if broken.any():
            kept = best != 0
            cuts = sparse.csr_array(
                ((sign * best)[kept], (row[kept], self._column[kept])),
                (len(left), len(self._program.cost)),
            )
            floor += self._sums(sign * best * origin)
            added = self._program.add_rows(cuts[broken], floor[broken], np.inf)
            self.rows = np.append(self.rows, added)
        return bool(broken.any())

    def release(self) -> None:
        """Left in force, they could take a share of the duals that set prices."""
        self._program.set_row_bounds(self.rows, -np.inf, np.inf)

    def _divisors(self, distance: Array) -> list[Array]:
        """By need: the size of each plant that is partly on, in turn. NaN when none is left."""
        split = np.flatnonzero(self._integer & (distance > WHOLE))
        rows = self._row[split]
        turn = np.arange(len(split)) - np.searchsorted(rows, rows)
        table = np.full((turn.max(initial=-1) + 1, len(self._needed)), np.nan)
        table[turn, rows] = abs(self._weight[split])
        return list(table)

    def _rounded(self, weight: Array, left: Array, divisor: Array) -> tuple[Array, Array, Any]:
        """The weights and the least sum of each need's cut, and whether it is of any use."""
        remainder = left % divisor
        size, part = divisor[self._row], remainder[self._row]
        whole = np.floor(weight / size)
        rounded = whole * part + np.minimum(weight - whole * size, part)
        cut = np.where(self._integer, rounded, np.maximum(weight, 0))
        least = (np.round((left - remainder) / divisor) + 1) * remainder
        return cut, least, remainder > _LEAST_REMAINDER * divisor

    def _sums(self, by_entry: Array) -> Array:
        return np.bincount(self._row, by_entry, len(self._needed)).astype(float)
