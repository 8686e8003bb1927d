"""The coefficients of linear Pyomo expressions, including those that stand for many rows."""

from typing import Any

import numpy as np
from pyomo.common.numeric_types import native_numeric_types
from pyomo.core.expr import numeric_expr as nodes

from tieline_shared.array_types import Array, Positions
from tieline_shared.solve.arrays.series import ByRow, Listed, Pool, Term, WeightedSum

# One number for all the rows, or one for each.
Number = Any


class Entries:
    """Collects (row, position of a variable, coefficient). Entries in one place add up."""

    def __init__(self, pool: Pool) -> None:
        self._pool = pool
        self.names: dict[str, None] = {}
        """Of the series met, in order."""
        self._single: list[tuple[int, int, float]] = []
        self._runs: list[tuple[int, Positions, float]] = []
        self._arrays: list[tuple[Positions, Positions, Array]] = []

    def add(self, term: Term, first: int, count: int, factor: Number = 1.0) -> Number:
        """Add `factor × term` to `count` rows from `first`, and return its constant part."""
        kind = type(term)
        if kind is nodes.MonomialTermExpression:
            coefficient, term = term.args
            factor, kind = factor * value_of(coefficient), type(term)
        if type(factor) is np.ndarray and factor.shape != (count,):
            raise ValueError("a coefficient does not have one number for each row")
        if kind is ByRow:
            self._add_by_row(term, first, count, factor)
        elif kind is WeightedSum:
            self._add_weighted(term, first, count, factor)
        elif id(term) in self._pool.position:
            return self._add_variable(term, first, count, factor)
        elif kind is nodes.LinearExpression or kind is nodes.SumExpression:
            return sum([self.add(part, first, count, factor) for part in term.args])
        elif is_constant(term):
            return factor * value_of(term)
        else:
            return self._add_compound(term, first, count, factor)
        return 0.0

    def arrays(self) -> tuple[Positions, Positions, Array]:
        rows, positions, values = np.array(self._single).reshape(-1, 3).T
        parts = [(rows.astype(int), positions.astype(int), values), *self._arrays]
        if self._runs:
            firsts, runs, factors = zip(*self._runs, strict=True)
            sizes, positions = np.array([len(run) for run in runs]), np.concatenate(runs)
            rows = np.repeat(firsts - (np.cumsum(sizes) - sizes), sizes) + np.arange(len(positions))
            parts.append((rows, positions, np.repeat(factors, sizes)))
        rows, positions, values = map(np.concatenate, zip(*parts, strict=True))
        return rows, positions, values

    def _add_by_row(self, term: ByRow, first: int, count: int, factor: Number) -> None:
        if len(term.positions) != count:
            raise ValueError(f"{term.name_of_series} does not have one variable for each row")
        if type(factor) is np.ndarray:
            self._arrays.append((np.arange(first, first + count), term.positions, factor))
        else:
            self._runs.append((first, term.positions, factor))
        self.names[term.name_of_series] = None

    def _add_weighted(self, term: WeightedSum, first: int, count: int, factor: Number) -> None:
        if term.row_count != count:
            raise ValueError(f"{term.name_of_series} does not have one sum for each row")
        factor = factor[term.rows] if type(factor) is np.ndarray else factor
        self._arrays.append((first + term.rows, term.positions, factor * term.weights))
        self.names[term.name_of_series] = None

    def _add_variable(self, variable: Any, first: int, count: int, factor: Number) -> Number:
        if variable.fixed:
            return factor * variable.value
        position = self._pool.position[id(variable)]
        name = self._pool.name_at[position]
        if count != 1 or type(factor) is np.ndarray:
            self._add_by_row(ByRow(name, np.full(count, position)), first, count, factor)
        else:
            self._single.append((first, position, factor))
            self.names[name] = None
        return 0.0

    def _add_compound(self, term: Term, first: int, count: int, factor: Number) -> Number:
        kind = type(term)
        if kind is Listed:
            rows = zip(term.terms, np.full(count, factor).tolist(), strict=True)
            return np.array(
                [
                    sum([self.add(part, row, 1, by) for part in parts])
                    for row, (parts, by) in enumerate(rows, first)
                ]
            )
        if kind is nodes.NegationExpression:
            return self.add(term.args[0], first, count, -factor)
        if kind is nodes.DivisionExpression:
            return self.add(term.args[0], first, count, factor / value_of(term.args[1]))
        if kind is nodes.ProductExpression:
            left, right = term.args if is_constant(term.args[0]) else term.args[::-1]
            return self.add(right, first, count, factor * value_of(left))
        raise ValueError(f"{term} is not a linear expression of this model's variables")


def is_constant(term: Term) -> bool:
    return type(term) in native_numeric_types or not term.is_potentially_variable()


def value_of(term: Term) -> Number:
    if type(term) in native_numeric_types:
        return term
    if term.is_potentially_variable():
        raise ValueError(f"{term} must be a constant for its expression to be linear")
    return term()
