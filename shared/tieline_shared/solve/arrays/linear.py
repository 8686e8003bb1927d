"""Linear expressions and relations that stand for many rows at once.

With an array of periods `t`, `mw[t] - mw[t - 1] <= ramp_mw` is one relation with a row for each
period. A coefficient or a constant is one number, or an array with a number for each row.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from tieline_shared.array_types import Mask, Positions

# One number for all the rows, or an array with one for each.
Number = Any


class Term(NamedTuple):
    """Some variables of one series, by their positions in the model, and their coefficients."""

    name: str
    positions: Positions
    weights: Number
    rows: Positions | None = None
    """The row of each variable. None if there is one variable for each row, in order."""

    def times(self, factor: Number) -> "Term":
        if self.rows is not None and type(factor) is np.ndarray:
            factor = factor[self.rows]
        return Term(self.name, self.positions, self.weights * factor, self.rows)


class Linear:
    """For each of `size` rows: a constant plus a weighted sum of variables."""

    __slots__ = ("constant", "size", "terms")
    # NumPy then leaves `array * linear` to this class, and does not multiply item by item.
    __array_ufunc__ = None

    def __init__(self, size: int, terms: list[Term], constant: Number = 0.0) -> None:
        self.size, self.terms, self.constant = size, terms, constant

    def __add__(self, other: "Linear | Number") -> "Linear":
        if type(other) is not Linear:
            return Linear(self.size, self.terms, self.constant + self._by_row(other))
        if other.size != self.size:
            raise ValueError(f"one term has {self.size} rows, and another {other.size}")
        return Linear(self.size, self.terms + other.terms, self.constant + other.constant)

    def __mul__(self, factor: Number) -> "Linear":
        factor = self._by_row(factor)
        return Linear(self.size, [t.times(factor) for t in self.terms], self.constant * factor)

    __radd__, __rmul__ = __add__, __mul__

    def __sub__(self, other: "Linear | Number") -> "Linear":
        return self + other * -1.0

    def __rsub__(self, other: Number) -> "Linear":
        return self * -1.0 + other

    def __truediv__(self, divisor: float) -> "Linear":
        return self * (1 / divisor)

    def __le__(self, other: "Linear | Number") -> "Relation":
        return Relation(-np.inf, self - other, 0.0)

    def __ge__(self, other: "Linear | Number") -> "Relation":
        return Relation(0.0, self - other, np.inf)

    def __eq__(self, other: "Linear | Number") -> "Relation":  # type: ignore[override]
        return Relation(0.0, self - other, 0.0)

    def _by_row(self, value: Number) -> Number:
        if type(value) is Linear:
            raise ValueError("a product of variables is not linear")
        if type(value) is np.ndarray and value.shape != (self.size,):
            raise ValueError(f"{value.size} numbers were given for {self.size} rows")
        return value


class Relation(NamedTuple):
    """lower ≤ body ≤ upper. A bound is a number, an array, or a given series by row."""

    lower: Linear | Number
    body: Linear
    upper: Linear | Number


class Each(NamedTuple):
    """A relation with one row for each of these periods, which count from 0."""

    periods: Positions
    relation: Relation
    where: Mask | None = None
    """Leaves out the periods in which it is false."""
    name: str | None = None
    """Of its rows in an exported model, where that is not the name of its family."""


# What a constraint's function yields. A bare relation is one row, for the whole day.
Equation = Each | Relation


def add_up(terms: Iterable[Linear], size: int) -> Linear:
    """Their sum, which is zero in every row if there are none."""
    return sum(terms, Linear(size, []))
