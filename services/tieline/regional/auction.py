"""A quick form of `book.add_orders`. Its columns stay few, however long the book is."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np
from scipy import sparse

from tieline.regional.book import PriceLevels
from tieline.regional.lp_ties import TIE, fix, keep_optimal, share_pro_rata
from tieline_shared.array_types import Array, Indices, Positions
from tieline_shared.solve.program import Program
from tieline_shared.tolerances import ROUND_OFF_MW

T = TypeVar("T")

_PIECES = 16


class BookColumns:
    """Ties each trader's MW in each period to its price levels, and prices them.

    A long curve enters as a few bundles of neighbouring levels, each at its mean price. A bundle
    is split when the LP's marginal price falls inside it. Once none is, every level in a bundle
    has a reduced cost of the same sign, so the optimum is that of the whole book.
    """

    def __init__(
        self,
        program: Program,
        book: PriceLevels,
        traded: Indices,
        period_h: float,
        bundled: bool = True,
    ) -> None:
        """`traded` has a column for each trader and period. Only an LP is exact when `bundled`."""
        self._pieces = _PIECES if bundled else len(book.mw)
        self.program, self.book = program, book
        self._cost = book.cost * period_h
        self.columns: Indices = np.zeros(0, dtype=np.int32)
        self._first: Positions = np.zeros(0, dtype=np.intp)
        self._end: Positions = np.zeros(0, dtype=np.intp)
        curve = book.period * len(book.buys) + book.trader
        edges = np.searchsorted(curve, np.arange(traded.size + 1))
        self._split(traded.T.ravel(), edges[:-1], edges[1:])

    def solve(self, solve: Callable[[], T]) -> T:
        """Repeat an LP solve until it is exact."""
        while True:
            outcome = solve()
            marginal = self.program.cost[self.columns] - self.program.column_dual[self.columns]
            low, high = self._cost[self._first], self._cost[self._end - 1]
            mixed = (low < high) & (low <= marginal + TIE) & (marginal - TIE <= high)
            if not mixed.any():
                return outcome
            parents = self.columns[mixed], self._first[mixed], self._end[mixed]
            self.columns = self.columns[~mixed]
            self._first, self._end = self._first[~mixed], self._end[~mixed]
            self._split(*parents)

    def share_ties(
        self, solve: Callable[[], object], guide: tuple[Indices, Array] | None = None
    ) -> None:
        """After an exact solve: equal prices share pro rata, and a bid equal to an offer trades.

        It leaves the programme confined to its optima, with the trades fixed and no costs but
        `guide`'s. Those are small costs by column, without which a large model solves slowly.
        """
        program, book = self.program, self.book
        keep_optimal(program)
        if guide:
            program.set_costs(*guide)
        tied = program.lower[self.columns] < program.upper[self.columns]
        columns, levels = self.columns[tied], self._first[tied]
        mw, period = book.mw[levels], book.period[levels]
        keys = np.column_stack((period, book.buys[book.trader[levels]], book.cost[levels]))
        group = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
        # Nothing is shared at a price that is fully accepted, or by a period's only tied column.
        contested = np.bincount(group, program.x[columns] < mw - ROUND_OFF_MW)[group] > 0
        contested &= np.bincount(period, contested)[period] > 1
        fix(program, columns[~contested])
        share_pro_rata(program, solve, columns[contested], mw[contested], group[contested])

    def accepted_mw(self) -> Array:
        """By level, after an exact solve, in which a bundle is taken whole or not at all."""
        order = np.argsort(self._first)
        first, count = self._first[order], (self._end - self._first)[order]
        mw = self.program.x[self.columns[order]]
        share = np.clip(mw / _sums(self.book.mw, first, first + count), 0, 1)
        return self.book.cleaned(self.book.mw * np.repeat(share, count))

    @property
    def bundling_error(self) -> float:
        """The most by which mean prices can understate the welfare of any acceptance."""
        spread = self._cost[self._end - 1] - self._cost[self._first]
        return float((spread * _sums(self.book.mw, self._first, self._end)).sum()) / 4

    def _split(self, parents: Indices, first: Positions, end: Positions) -> None:
        """Make each parent column the sum of new columns, which carry the cost of its levels."""
        program, book = self.program, self.book
        pieces = np.minimum(end - first, self._pieces)
        parent = np.repeat(np.arange(len(parents)), pieces)
        rank = np.arange(len(parent)) - (np.cumsum(pieces) - pieces)[parent]
        starts, ends = (
            first[parent] + k * (end - first)[parent] // pieces[parent] for k in (rank, rank + 1)
        )
        mw = _sums(book.mw, starts, ends)
        mean = _sums(book.mw * self._cost, starts, ends) / mw
        columns = program.add_columns(np.where(ends - starts == 1, self._cost[starts], mean), 0, mw)
        entries = np.concatenate((np.ones(len(parents)), -np.ones(len(columns))))
        at = np.concatenate((np.arange(len(parents)), parent)), np.concatenate((parents, columns))
        shape = (len(parents), len(program.cost))
        program.add_rows(sparse.coo_array((entries, at), shape=shape), 0.0, 0.0)
        program.set_costs(parents, 0.0)
        self.columns = np.concatenate((self.columns, columns))
        self._first = np.concatenate((self._first, starts))
        self._end = np.concatenate((self._end, ends))


def _sums(values: Array, first: Positions, end: Positions) -> Array:
    """The sum over each non-empty range. Differences of one long running sum would lose digits."""
    order = np.argsort(first)
    sums = np.empty(len(first))
    edges = np.column_stack((first[order], end[order])).ravel()
    sums[order] = np.add.reduceat(np.append(values, 0.0), edges)[::2]
    return sums
