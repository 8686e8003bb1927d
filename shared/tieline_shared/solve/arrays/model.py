"""A model whose variables and constraints are arrays over the periods.

Building a day's model one Pyomo variable at a time takes longer than solving it. This form goes
straight to the matrix. Every column and row has a name, so `solve.export` gives the same
statement as an ordinary Pyomo model.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tieline_shared.array_types import Array, Positions
from tieline_shared.solve.arrays.linear import Equation, Linear, Term
from tieline_shared.solve.matrix import Goal, Label

GIVEN = "given"
"""The name of every series of fixed values."""


class Series:
    """An array of variables, with their positions in the model and their first bounds."""

    __slots__ = ("lower", "name", "positions", "upper")

    def __init__(self, name: str, positions: Positions, lower: Array, upper: Array) -> None:
        self.name, self.positions, self.lower, self.upper = name, positions, lower, upper

    def __len__(self) -> int:
        return len(self.positions)

    def __getitem__(self, at: Positions) -> Linear:
        """In row `i`, the variable at `at[i]`."""
        return Linear(len(at), [Term(self.name, self.positions[at], 1.0)])

    def take(self, at: Positions) -> "Series":
        """These of its variables, which may repeat."""
        return Series(self.name, self.positions[at], self.lower[at], self.upper[at])

    def total(self, weights: ArrayLike = 1.0) -> Linear:
        """Its weighted sum, as one row. `weights[i, k]` instead gives each row `i` its own sum."""
        table = np.asarray(weights, dtype=float)
        if table.ndim < 2:
            table = np.full((1, len(self)), table)
        rows, at = table.nonzero()
        return Linear(len(table), [Term(self.name, self.positions[at], table[rows, at], rows)])

    def sums(self, rows: Positions, size: int) -> Linear:
        """In each of `size` rows, the sum of the variables `k` whose `rows[k]` is that row."""
        return Linear(size, [Term(self.name, self.positions, np.ones(len(self)), rows)])


class Declared(NamedTuple):
    """A series as it was added. Its variables are indexed by `key` and then by each of `axes`."""

    series: Series
    integer: bool
    key: tuple[Any, ...]
    axes: Sequence[Iterable[Any]]

    def labels(self) -> Iterator[Label]:
        for places in product(*self.axes):
            flat = (part for at in places for part in (at if type(at) is tuple else (at,)))
            yield self.series.name, (*self.key, *flat)


class Group(NamedTuple):
    """The equations that one family has for one plant, province or other key."""

    key: tuple[Any, ...]
    equations: list[Equation]


class ArrayModel:
    def __init__(self, periods: Sequence[int]) -> None:
        self.periods = periods
        """The day's number, from 1, of each of its periods."""
        self.declared: list[Declared] = []
        self.families: dict[str, list[Group]] = {}
        self.goal, self.objective = Goal("cost_yuan"), Linear(1, [])
        self.size = 0

    def variables(
        self,
        name: str,
        key: tuple[Any, ...],
        lower: ArrayLike,
        upper: ArrayLike,
        *axes: Iterable[Any],
        integer: bool = False,
    ) -> Series:
        """One for each `upper` bound. They run by period, unless `axes` name what they run by."""
        highest = np.array(upper, dtype=float)
        lowest = np.empty_like(highest)
        lowest[:] = lower
        series = Series(name, np.arange(self.size, self.size + len(highest)), lowest, highest)
        self.size += len(highest)
        self.declared.append(Declared(series, integer, key, axes or [self.periods]))
        return series

    def given(self, values: ArrayLike) -> Series:
        """Fixed values. They end up in the rows' bounds, so a compiled model can take new ones."""
        return self.variables(GIVEN, (), values, values, range(np.size(values)))

    def require(self, name: str, key: tuple[Any, ...], equations: Iterable[Equation]) -> None:
        """Add to the family of constraints with this name."""
        groups = self.families.setdefault(name, [])
        if listed := list(equations):
            groups.append(Group(key, listed))

    def aim(self, goal: Goal, terms: Iterable[Linear]) -> None:
        """The objective is the sum of these terms, which have one row each."""
        listed = list(terms)
        constant = sum(each.constant for each in listed)
        self.goal = goal
        self.objective = Linear(1, [term for each in listed for term in each.terms], constant)

    def layout(self) -> list[tuple[str, int]]:
        return [(each.series.name, len(each.series)) for each in self.declared]

    def bounds(self) -> tuple[Array, Array]:
        """By position."""
        lower = np.concatenate([np.zeros(0), *(each.series.lower for each in self.declared)])
        upper = np.concatenate([np.zeros(0), *(each.series.upper for each in self.declared)])
        return lower, upper
