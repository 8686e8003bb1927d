"""A model of series and families as the arrays that HiGHS takes."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
from pyomo.core import ConcreteModel, Constraint, Objective, Var, maximize
from scipy import sparse

from tieline_shared.array_types import Array, Positions
from tieline_shared.solve.arrays.entries import Entries
from tieline_shared.solve.arrays.families import Family, families_of
from tieline_shared.solve.arrays.rows import Rows
from tieline_shared.solve.arrays.series import GIVEN, Pool, Series
from tieline_shared.solve.matrix import Matrix


class Expansion:
    """A model's coefficients and costs. They serve any bounds and given values of its variables.

    Rows and columns are in the order that Pyomo's own compiler gives the model written out.
    """

    def __init__(self, model: ConcreteModel) -> None:
        pool, families = Pool.of(model), _with_components(model)
        self.layout = pool.layout()
        objective = next(model.component_data_objects(Objective, active=True), None)
        self._maximise = objective is not None and objective.sense == maximize
        costs, entries = Entries(pool), Entries(pool)
        self._offset = 0.0 if objective is None else float(np.sum(costs.add(objective.expr, 0, 1)))
        cost = np.bincount(*costs.arrays()[1:], minlength=pool.size).astype(float)
        self._rows = Rows(families, entries)
        row, position, value = entries.arrays()
        given = self._by_position([name == GIVEN for name, _ in self.layout], bool)
        self._integer = self._by_position([part.integer for part in pool.parts], bool)
        moved, kept = given[position] & (value != 0), ~given[position] & (value != 0)
        self._moved = row[moved], position[moved], value[moved]
        self._entries = row[kept], position[kept], value[kept]
        priced = np.flatnonzero(given & (cost != 0))
        self._given_cost, self._cost = (priced, cost[priced]), cost
        used = cost != 0
        used[position[kept]] = True
        order = self._column_order([*costs.names, *entries.names], used)
        self._order = order[~given[order]]
        self._column = np.full(pool.size, -1, dtype=np.int32)
        self._column[self._order] = np.arange(len(self._order))
        self._last: tuple[Positions, Any] | None = None

    def matrix(self, pool: Pool) -> Matrix:
        """For the model's own variables, or for others that are laid out alike."""
        lower, upper, integer = _bounds(pool, self._integer)
        row, position, value = self._moved
        moved = np.bincount(row, value * lower[position], self._rows.count)
        row_lower, row_upper = self._rows.bounds(lower) - moved
        rows = self._rows.order
        rows = rows[((row_lower > -np.inf) | (row_upper < np.inf))[rows]]
        priced, price = self._given_cost
        return Matrix(
            columns=partial(self._columns, pool),
            rows=partial(self._places, np.sort(rows)),
            coefficients=self._coefficients(rows),
            cost=self._cost[self._order],
            offset=self._offset + float(price @ lower[priced]),
            maximise=self._maximise,
            lower=lower[self._order],
            upper=upper[self._order],
            integer=integer[self._order],
            row_lower=row_lower[rows],
            row_upper=row_upper[rows],
        )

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

    def _columns(self, pool: Pool, variables: Iterable[Any]) -> Any:
        if isinstance(variables, Series):
            return self._column[variables.positions]
        return self._column[[pool.position[id(v)] for v in variables]]

    def _places(self, kept: Positions, constraints: Iterable[Any]) -> list[int]:
        spans = kept.searchsorted([self._rows.spans[id(each)] for each in constraints])
        return [row for span in spans.tolist() for row in range(*span)]

    def _column_order(self, met: list[str], used: Any) -> Positions:
        """Series of one name stay together, by first use. Unused variables come last."""
        names = [name for name, _ in self.layout]

        def ranks(in_order: list[str]) -> Positions:
            rank = {name: i for i, name in enumerate(dict.fromkeys(in_order))}
            return self._by_position([rank[name] for name in names], int)

        rank = np.where(used, ranks(met + names), len(names) + ranks(names))
        return np.argsort(rank, kind="stable")

    def _by_position(self, by_series: list[Any], kind: type) -> Any:
        return np.repeat(np.array(by_series, dtype=kind), [size for _, size in self.layout])


def _with_components(model: ConcreteModel) -> dict[int, Family]:
    """The families by identity. Any ordinary variables and constraints join the others."""
    pool = Pool.of(model)
    for v in model.component_data_objects(Var):
        if id(v) not in pool.position:
            name = v.parent_component().name
            pool.keep(name, pool.size, v)
            pool.add(name, np.zeros(1), np.zeros(1), False)
    ordinary = model.component_data_objects(Constraint, active=True)
    return {id(f): f for f in families_of(model)} | {id(c): Family([[c.expr]]) for c in ordinary}


def _bounds(pool: Pool, integer: Any) -> tuple[Array, Array, Any]:
    """By position. A variable that has become an object may have been changed since."""
    parts = pool.parts
    lower = np.concatenate([np.zeros(0), *(part.lower for part in parts)])
    upper = np.concatenate([np.zeros(0), *(part.upper for part in parts)])
    if made := pool.made.values():
        at, integer = list(pool.made), integer.copy()
        low, high = np.array([(v.value, v.value) if v.fixed else v.bounds for v in made], float).T
        lower[at] = np.where(np.isnan(low), -np.inf, low)
        upper[at] = np.where(np.isnan(high), np.inf, high)
        integer[at] = [v.is_integer() for v in made]
    return lower, upper, integer
