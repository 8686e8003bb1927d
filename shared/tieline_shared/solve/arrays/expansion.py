"""An array model as the matrix that HiGHS takes."""

from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from tieline_shared.array_types import Array, Mask, Positions
from tieline_shared.solve.arrays.linear import Each, Equation, Linear
from tieline_shared.solve.arrays.model import GIVEN, ArrayModel, Series
from tieline_shared.solve.matrix import Label, Lookup, Matrix


class Entries:
    """Collects (row, position of a variable, coefficient). Entries in one place add up."""

    def __init__(self) -> None:
        self.names: dict[str, None] = {}
        """Of the series met, in order."""
        # Most terms have one coefficient for a run of rows. Those are expanded all at once.
        self._runs: list[tuple[int, Positions, float]] = []
        self._arrays = [(np.zeros(0, dtype=int), np.zeros(0, dtype=int), np.zeros(0))]

    def add(self, expression: Linear, first_row: int) -> None:
        for name, positions, weights, rows in expression.terms:
            self.names[name] = None
            if type(weights) is np.ndarray:
                rows = np.arange(len(positions)) if rows is None else rows
                self._arrays.append((first_row + rows, positions, weights))
            else:
                self._runs.append((first_row, positions, weights))

    def arrays(self) -> tuple[Positions, Positions, Array]:
        parts = list(self._arrays)
        if self._runs:
            firsts, runs, weights = zip(*self._runs, strict=True)
            sizes, positions = np.array([len(run) for run in runs]), np.concatenate(runs)
            rows = np.repeat(firsts - (np.cumsum(sizes) - sizes), sizes) + np.arange(len(positions))
            parts.append((rows, positions, np.repeat(weights, sizes)))
        rows, positions, values = map(np.concatenate, zip(*parts, strict=True))
        return rows, positions, values


class _Rows:
    """Reads a model's equations into `entries`, and numbers their rows in the order of reading."""

    def __init__(self, model: ArrayModel, entries: Entries) -> None:
        groups = [group.equations for family in model.families.values() for group in family]
        sizes = [sum(len(e.periods) if type(e) is Each else 1 for e in group) for group in groups]
        self._model, self._entries, self.count = model, entries, 0
        self._bounds, self._period = np.zeros((2, sum(sizes))), np.full(sum(sizes), np.inf)
        self._given = np.full(self._bounds.shape, -1)
        """By side and row: the position of the given value that is its bound, or -1."""
        self._wanted = np.ones(sum(sizes), dtype=bool)
        self.spans = {}
        """By family: its first row, and the one after its last."""
        for name, family in model.families.items():
            first = self.count
            for equation in (equation for group in family for equation in group.equations):
                self._read(equation)
            self.spans[name] = first, self.count
        order = np.lexsort((self._period, np.repeat(np.arange(len(sizes)), sizes)))
        self.order = order[self._wanted[order]]
        """The rows that hold, by family, group and period."""

    def bounds(self, values: Array) -> Array:
        """Lower and upper, for these given values by position."""
        return self._bounds + np.append(values, 0)[self._given]

    def labels(self, rows: Positions) -> list[Label]:
        labels: list[Label] = []
        numbers = self._model.periods
        for family, groups in self._model.families.items():
            for key, each in ((group.key, e) for group in groups for e in group.equations):
                if isinstance(each, Each):
                    labels += [(each.name or family, (*key, numbers[t])) for t in each.periods]
                else:
                    labels.append((family, key))
        return [labels[row] for row in rows.tolist()]

    def _read(self, equation: Equation) -> None:
        each = equation if isinstance(equation, Each) else None
        lower, body, upper = equation.relation if isinstance(equation, Each) else equation
        at = slice(self.count, self.count + (len(each.periods) if each else 1))
        if body.size != at.stop - at.start:
            raise ValueError(f"a relation has {body.size} rows for {at.stop - at.start} periods")
        if each:
            self._period[at] = each.periods
            if each.where is not None:
                self._wanted[at] = each.where
        self._entries.add(body, at.start)
        for side, bound in enumerate((lower, upper)):
            if type(bound) is Linear:
                self._given[side, at], bound = bound.terms[0].positions, 0.0
            self._bounds[side, at] = bound - body.constant
        self.count = at.stop


class Expansion:
    """A model's coefficients and costs. They serve any bounds and given values of its variables."""

    def __init__(self, model: ArrayModel) -> None:
        self._layout = model.layout()
        costs, entries = Entries(), Entries()
        costs.add(model.objective, 0)
        self._offset = float(np.sum(model.objective.constant))
        self._cost = cost = np.bincount(*costs.arrays()[1:], minlength=model.size).astype(float)
        self._rows = _Rows(model, entries)
        row, position, value = entries.arrays()
        given = self._by_position([name == GIVEN for name, _ in self._layout], bool)
        self._integer = self._by_position([each.integer for each in model.declared], bool)
        moved, kept = given[position] & (value != 0), ~given[position] & (value != 0)
        self._given_entries = row[moved], position[moved], value[moved]
        self._entries = row[kept], position[kept], value[kept]
        self._given_with_cost = np.flatnonzero(given & (cost != 0))
        used = cost != 0
        used[position[kept]] = True
        order = self._column_order([*costs.names, *entries.names], used)
        self._order = order[~given[order]]
        """The position of each column."""
        self._column = np.full(model.size, -1, dtype=np.int32)
        self._column[self._order] = np.arange(len(self._order))
        self._last: tuple[Positions, Any] | None = None

    def matrix(self, model: ArrayModel) -> tuple[Matrix, Lookup]:
        """For the model's own variables, or for those of another that has the same layout."""
        lower, upper = model.bounds()
        row, position, value = self._given_entries
        given_sums = np.bincount(row, value * lower[position], self._rows.count)
        row_lower, row_upper = self._rows.bounds(lower) - given_sums
        rows, priced = self._rows.order, self._given_with_cost
        rows = rows[((row_lower > -np.inf) | (row_upper < np.inf))[rows]]
        matrix = Matrix(
            goal=model.goal,
            coefficients=self._coefficients(rows),
            cost=self._cost[self._order],
            offset=self._offset + float(self._cost[priced] @ lower[priced]),
            lower=lower[self._order],
            upper=upper[self._order],
            integer=self._integer[self._order],
            row_lower=row_lower[rows],
            row_upper=row_upper[rows],
            column_labels=partial(self._labels, model),
            row_labels=partial(self._rows.labels, rows),
        )
        return matrix, Lookup(self._columns, partial(self._rows_of, np.sort(rows)))

    def _coefficients(self, rows: Positions) -> Any:
        if self._last is None or not np.array_equal(self._last[0], rows):
            place = np.full(self._rows.count, -1)
            place[rows] = np.arange(len(rows))
            row, position, value = self._entries
            kept = place[row] >= 0
            at = place[row[kept]], self._column[position[kept]]
            self._last = rows, sparse.csc_array((value[kept], at), (len(rows), len(self._order)))
            self._last[1].eliminate_zeros()
        return self._last[1]

    def _columns(self, series: Series) -> Any:
        """A given value has no column, and gets -1."""
        return self._column[series.positions]

    def _rows_of(self, kept: Positions, families: list[str]) -> list[int]:
        spans = kept.searchsorted([self._rows.spans[name] for name in families])
        return [row for span in spans.tolist() for row in range(*span)]

    def _labels(self, model: ArrayModel) -> list[Label]:
        labels = [label for each in model.declared for label in each.labels()]
        if len(labels) != model.size:
            raise ValueError("a series does not have one name for each of its variables")
        return [labels[position] for position in self._order.tolist()]

    def _column_order(self, met: list[str], used: Mask) -> Positions:
        """Series of one name stay together, by first use. Unused variables come last.

        The order decides which of several equally good solutions HiGHS finds.
        """
        names = [name for name, _ in self._layout]

        def ranks(in_order: list[str]) -> Positions:
            rank = {name: i for i, name in enumerate(dict.fromkeys(in_order))}
            return self._by_position([rank[name] for name in names], int)

        rank = np.where(used, ranks(met + names), len(names) + ranks(names))
        return np.argsort(rank, kind="stable")

    def _by_position(self, by_series: list[Any], kind: type) -> Any:
        return np.repeat(np.array(by_series, dtype=kind), [size for _, size in self._layout])
