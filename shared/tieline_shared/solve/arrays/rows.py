"""The rows that a model's families state."""

from collections.abc import Mapping

import numpy as np
from pyomo.core.expr.relational_expr import EqualityExpression

from tieline_shared.array_types import Array
from tieline_shared.solve.arrays.entries import Entries, Number, is_constant, value_of
from tieline_shared.solve.arrays.families import Each, Family, Relation
from tieline_shared.solve.arrays.series import GIVEN, ByRow, Term


class Rows:
    """Reads every relation into `entries`, where rows are numbered as they were read."""

    def __init__(self, families: Mapping[int, Family], entries: Entries) -> None:
        groups = [group for family in families.values() for group in family.groups]
        sizes = [sum(len(r.periods) if type(r) is Each else 1 for r in g) for g in groups]
        self._entries, self.count = entries, 0
        self._bounds, self._period = np.zeros((2, sum(sizes))), np.full(sum(sizes), np.inf)
        self._given = np.full(self._bounds.shape, -1)
        """By side and row: the position of a given value that adds to the bound."""
        self._wanted = np.ones(sum(sizes), dtype=bool)
        self.spans = {}
        """By family: its first row, and the one after its last."""
        for key, family in families.items():
            first = self.count
            for relation in (relation for group in family.groups for relation in group):
                self._read(relation)
            self.spans[key] = first, self.count
        order = np.lexsort((self._period, np.repeat(np.arange(len(sizes)), sizes)))
        self.order = order[self._wanted[order]]
        """The rows that hold, by family, group and period."""

    def bounds(self, values: Array) -> Array:
        """Lower and upper, with these values by position."""
        return self._bounds + np.append(values, 0)[self._given]

    def _read(self, relation: Relation) -> None:
        first, count = self.count, 1
        at: int | slice = first
        if type(relation) is Each:
            periods, relation, where = relation
            count, at = len(periods), slice(first, first + len(periods))
            self._period[at] = periods
            if where is not None:
                self._wanted[at] = where
        lower, body, upper = _sides(relation)
        constant = self._entries.add(body, first, count)
        for side, bound in enumerate((lower, upper)):
            is_given = type(bound) is ByRow and bound.name_of_series == GIVEN
            if is_given:
                self._given[side, at] = bound.positions
            self._bounds[side, at] = (0 if is_given else value_of(bound)) - constant
        self.count += count


def _sides(relation: Relation) -> tuple[Number, Term, Number]:
    """As lower ≤ body ≤ upper, the way that Pyomo arranges it."""
    sides = relation if type(relation) is tuple else relation.args
    if len(sides) == 3:
        lower, body, upper = sides
        return -np.inf if lower is None else lower, body, np.inf if upper is None else upper
    (left, right), equal = sides, type(relation) is EqualityExpression
    if is_constant(left) and not is_constant(right):
        return left, right, left if equal else np.inf
    body, upper = (left, right) if is_constant(right) else (left - right, 0.0)
    return upper if equal else -np.inf, body, upper
