"""An order book as flat arrays, in which equal prices are merged."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from tieline_shared.array_types import Array, Positions
from tieline_shared.solve.arrays.linear import Each, Linear
from tieline_shared.solve.arrays.model import ArrayModel, Series
from tieline_shared.tolerances import DECIMALS, FINE_DECIMALS, NEGLIGIBLE_MW

# An acceptance this near the whole level is the whole level. It is HiGHS's own tolerance.
_FULL_WITHIN_MW = 1e-7
# The two sides of a period are made equal to within round-off: this much, plus this share.
_BALANCED_MW, _BALANCED_SHARE = 1e-10, 1e-14


@dataclass(frozen=True)
class PriceLevels:
    """Price levels, by period, then trader, then merit.

    A trader is whatever the constraints tell apart: a selling unit, or all the buyers of one
    province. The segments of one level are interchangeable, and share its acceptance pro rata.
    """

    periods: int
    buys: NDArray[np.bool_]
    """By trader."""
    trader: Positions
    period: Positions
    cost: Array
    """What a MWh takes from welfare: an offer's price, or minus a bid's."""
    mw: Array
    level_of: Positions
    """The level of each segment that the book was built from."""

    @classmethod
    def of(
        cls,
        periods: int,
        buys: NDArray[np.bool_],
        trader: Positions,
        period: Positions,
        price: Array,
        mw: Array,
    ) -> "PriceLevels":
        """From segments of positive width, in any order."""
        cost: Array = np.where(buys[trader], -price, price).round(DECIMALS)
        curve = period * len(buys) + trader
        order = np.lexsort((cost, curve))
        opens = np.ones(len(order), dtype=bool)
        opens[1:] = (np.diff(curve[order]) != 0) | (np.diff(cost[order]) != 0)
        level_of = np.empty(len(order), dtype=np.intp)
        level_of[order] = np.cumsum(opens) - 1
        first = order[opens]
        level_mw = np.bincount(level_of, mw, len(first)).astype(float)
        return cls(periods, buys, trader[first], period[first], cost[first], level_mw, level_of)

    @classmethod
    def joined(cls, books: Sequence["PriceLevels"]) -> "PriceLevels":
        """The books of successive periods as one."""
        offsets = accumulate((len(book.mw) for book in books), initial=0)
        return cls(
            books[0].periods,
            books[0].buys,
            np.concatenate([book.trader for book in books]),
            np.concatenate([book.period for book in books]),
            np.concatenate([book.cost for book in books]),
            np.concatenate([book.mw for book in books]),
            np.concatenate([book.level_of + n for book, n in zip(books, offsets, strict=False)]),
        )

    def by_trader(self, level_mw: Array) -> Array:
        """Totals by trader and period."""
        size = len(self.buys) * self.periods
        totals = np.bincount(self.trader * self.periods + self.period, level_mw, size)
        return totals.astype(float).reshape(len(self.buys), self.periods)

    def by_segment(self, accepted_mw: Array, segment_mw: Array) -> Array:
        return segment_mw * (accepted_mw / self.mw)[self.level_of]

    def last_prices(self, accepted_mw: Array, buying: bool) -> Array:
        """By period: the lowest accepted bid or highest accepted offer; NaN where there is none."""
        taken = (accepted_mw > 0) & (self.buys[self.trader] == buying)
        worst = np.full(self.periods, np.nan)
        np.fmax.at(worst, self.period[taken], self.cost[taken])
        return (-worst if buying else worst) + 0.0

    def cleaned(self, accepted_mw: Array) -> Array:
        """A solver's acceptances, cleaned so that both sides of each period are still equal."""
        full = accepted_mw > self.mw - _FULL_WITHIN_MW
        mw = np.where(full, self.mw, accepted_mw.round(FINE_DECIMALS))
        sign = np.where(self.buys[self.trader], 1.0, -1.0)
        edges = np.searchsorted(self.period, np.arange(self.periods + 1))
        for levels in map(slice, edges[:-1], edges[1:]):
            _balance(mw[levels], sign[levels], self.cost[levels])
        return mw


def _balance(mw: Array, sign: Array, cost: Array) -> None:
    """Drop negligible acceptances, and cut the other side's marginal levels to match."""
    while True:
        mw[mw < NEGLIGIBLE_MW] = 0
        excess_mw = float((mw * sign).sum())
        if abs(excess_mw) <= _BALANCED_MW + _BALANCED_SHARE * mw.sum():
            return
        longer = (sign * excess_mw > 0) & (mw > 0)
        last = longer & (cost == cost[longer].max())
        mw[last] *= max(0.0, 1 - abs(excess_mw) / mw[last].sum())


def add_orders(
    model: ArrayModel, book: PriceLevels, traded_mw: Mapping[str, Series], period_h: float
) -> Iterator[Linear]:
    """Each level is accepted up to its width, and a trader trades what is accepted of its levels.

    `traded_mw` has the traders by name, in the book's order. It yields minus their welfare.
    """
    t = np.arange(book.periods)
    for trader, (name, mw) in enumerate(traded_mw.items()):
        levels = np.flatnonzero(book.trader == trader)
        period = book.period[levels]
        rank = np.arange(len(levels)) - period.searchsorted(period) + 1
        places = [(model.periods[at], k) for at, k in zip(period, rank.tolist(), strict=True)]
        accepted_mw = model.variables("accepted_mw", (name,), 0, book.mw[levels], places)
        model.require("orders", (name,), [Each(t, mw[t] == accepted_mw.sums(period, len(t)))])
        yield accepted_mw.total(book.cost[levels] * period_h)
