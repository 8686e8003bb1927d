"""Pyomo variables by the array, so that one expression can state a row for every period.

`mw[3]` is an ordinary variable. With an array of periods, `mw[t]` is a Pyomo variable too, which
stands for another column in each row of the constraint that it is in. `numbers` does the same for a
coefficient. Pyomo then builds one expression where it would have built a hundred.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pyomo.core import ConcreteModel
from pyomo.core.kernel.parameter import parameter
from pyomo.core.kernel.set_types import IntegerSet
from pyomo.core.kernel.variable import variable

from tieline_shared.array_types import Array, Positions

# An expression, a variable or a plain number.
Term = Any

GIVEN = "given"
"""The name of every series of fixed variables."""


class ByRow(variable):
    """In row `i`, the variable at `positions[i]`."""

    __slots__ = ("name_of_series", "positions")

    def __init__(self, name: str, positions: Positions) -> None:
        super().__init__()
        self.name_of_series, self.positions = name, positions


class WeightedSum(variable):
    """In each row, a sum of variables. Its three arrays run by term."""

    __slots__ = ("name_of_series", "positions", "row_count", "rows", "weights")

    def __init__(
        self, name: str, row_count: int, rows: Positions, positions: Positions, weights: Array
    ) -> None:
        super().__init__()
        self.name_of_series, self.row_count = name, row_count
        self.rows, self.positions, self.weights = rows, positions, weights


class Listed(variable):
    """In row `i`, the sum of the ordinary terms in `terms[i]`."""

    __slots__ = ("terms",)

    def __init__(self, terms: Sequence[Sequence[Term]]) -> None:
        super().__init__()
        self.terms = terms


def numbers(values: ArrayLike) -> Term:
    """A Pyomo parameter with one value for each row."""
    return parameter(np.asarray(values, dtype=float))


class Known(list[Any]):
    """Plain numbers by period. With an array of periods, they are those of a given series."""

    def __init__(self, values: list[int], given: "Series") -> None:
        super().__init__(values)
        self.total, self._given = given.total, given

    def __getitem__(self, at: Any) -> Any:
        return self._given[at] if isinstance(at, np.ndarray) else super().__getitem__(at)


class Pool:
    """All of a model's variables, by position. Each becomes an object only if it is asked for."""

    def __init__(self) -> None:
        self.size = 0
        self.parts: list[Series] = []
        self.made: dict[int, Any] = {}
        self.position: dict[int, int] = {}
        """By the identity of each variable in `made`."""
        self.name_at: dict[int, str] = {}

    @classmethod
    def of(cls, model: ConcreteModel) -> "Pool":
        if "pool" not in vars(model):
            model.pool = cls()
        return vars(model)["pool"]

    def add(self, name: str, lower: Array, upper: Array, integer: bool) -> "Series":
        positions = np.arange(self.size, self.size + len(upper))
        self.size += len(upper)
        self.parts.append(Series(self, name, positions, lower, upper, integer))
        return self.parts[-1]

    def layout(self) -> list[tuple[str, int]]:
        return [(part.name, len(part.positions)) for part in self.parts]

    def keep(self, name: str, position: int, made: Any) -> None:
        self.made[position], self.name_at[position] = made, name
        self.position[id(made)] = position


class Series(Sequence[Any]):
    """A list of variables. Its arrays are the bounds that they begin with."""

    __slots__ = ("_pool", "integer", "lower", "name", "positions", "upper")

    def __init__(
        self, pool: Pool, name: str, positions: Positions, lower: Array, upper: Array, integer: bool
    ) -> None:
        self._pool, self.name, self.positions = pool, name, positions
        self.lower, self.upper, self.integer = lower, upper, integer

    def __len__(self) -> int:
        return len(self.positions)

    def __iter__(self) -> Iterator[Any]:
        return map(self._variable, *(a.tolist() for a in (self.positions, self.lower, self.upper)))

    def __getitem__(self, at: Any) -> Any:
        if isinstance(at, np.ndarray):
            return ByRow(self.name, self.positions[at])
        if isinstance(at, slice):
            return self.take(at)
        return self._variable(self.positions.item(at), self.lower.item(at), self.upper.item(at))

    def take(self, at: Positions | slice) -> "Series":
        """These of its variables, which may repeat."""
        chosen = self.positions[at], self.lower[at], self.upper[at]
        return Series(self._pool, self.name, *chosen, self.integer)

    def total(self, weights: ArrayLike = 1.0) -> Term:
        """Its weighted sum. A table of weights, by row and variable, gives each row its own."""
        table = np.asarray(weights, dtype=float)
        if table.ndim < 2:
            table = np.full((1, len(self)), table)
        rows, at = table.nonzero()
        return WeightedSum(self.name, len(table), rows, self.positions[at], table[rows, at])

    def folded(self, rows: int) -> Term:
        """It holds several curves of this length, end to end. Each row has their sum."""
        count = len(self)
        return WeightedSum(self.name, rows, np.arange(count) % rows, self.positions, np.ones(count))

    def _variable(self, position: int, lower: float, upper: float) -> Any:
        made = self._pool.made.get(position)
        if made is None:
            made = variable(lb=lower, ub=upper)
            if self.integer:
                made.domain_type = IntegerSet
            self._pool.keep(self.name, position, made)
        return made


def add_series(
    model: ConcreteModel, name: str, lower: ArrayLike, upper: ArrayLike, integer: bool = False
) -> Series:
    """One variable for each `upper` bound."""
    highest = np.array(upper, dtype=float)
    lowest = np.empty_like(highest)
    lowest[:] = lower
    return Pool.of(model).add(name, lowest, highest, integer)


def add_given(model: ConcreteModel, values: ArrayLike) -> Series:
    """Fixed variables. They end up in the rows' bounds, so a compiled model can take new values."""
    fixed = np.array(values, dtype=float)
    return Pool.of(model).add(GIVEN, fixed, fixed, False)
