"""One model, held in one HiGHS instance through any number of changes and solves."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike
from pyomo.core import ConcreteModel
from scipy import sparse

from tieline_shared.array_types import Array, Indices
from tieline_shared.errors import RunError
from tieline_shared.solve import highs
from tieline_shared.solve.arrays.expansion import Expansion
from tieline_shared.solve.arrays.model import ArrayModel
from tieline_shared.solve.matrix import InfeasibleError, Label, Labels, Matrix, compile_model
from tieline_shared.solve.recording import record
from tieline_shared.solve.time_limit import current_limit

__all__ = ["Basis", "InfeasibleError", "Program", "SolveOutcome"]

_Status = highspy.HighsModelStatus
_ANSWERED = (_Status.kOptimal, _Status.kObjectiveTarget, _Status.kModelEmpty)
# A limit on nodes or on time ended the search, and the bound says what that left open.
_STOPPED = (_Status.kSolutionLimit, _Status.kTimeLimit)
_FEASIBLE = int(highspy.SolutionStatus.kSolutionStatusFeasible)
# Every model here is bounded, so HiGHS's "one or the other" means infeasible.
_INFEASIBLE = (_Status.kInfeasible, _Status.kUnboundedOrInfeasible)
_DECIDED = (*_ANSWERED, *_STOPPED, *_INFEASIBLE, _Status.kObjectiveBound)
# What to try, each from a fresh start, when a solve stalls. A basis inherited through many changes
# can be the cause. So can the dual simplex itself, where costs differ very little.
_PRIMAL_SIMPLEX = 4
_RETRIES: tuple[dict[str, int | str], ...] = (
    {},
    {"simplex_strategy": _PRIMAL_SIMPLEX},
    {"solver": "ipm", "presolve": "on"},
)


@dataclass(frozen=True)
class SolveOutcome:
    """An objective and the best that is proven possible, both in the model's own sense."""

    objective: float
    bound: float
    time_limited: bool = False

    @property
    def gap(self) -> float:
        return abs(self.objective - self.bound) / max(abs(self.objective), 1.0)


@dataclass(eq=False)
class Basis:
    """HiGHS's status for each of this many rows and columns."""

    statuses: Any
    rows: int
    columns: int


class Program:
    """Columns and rows are positions in the matrix; `columns` and `rows` look them up.

    A row's bounds have its constant terms moved into them, and its dual is the objective's change
    for each unit that they rise. To be sure of that sign, write variables on the left of a
    constraint and a plain number on the right.
    """

    def __init__(self, model: ConcreteModel | ArrayModel, like: "Program | None" = None) -> None:
        """With `like`, the model has only variables, and takes that program's rows and costs.

        Nothing that was changed or solved in that program carries over.
        """
        self.model: Any = model
        self._expansion: Expansion | None = None
        if isinstance(model, ArrayModel):
            self._expansion = (like and like._expansion) or Expansion(model)
            matrix, self._lookup = self._expansion.matrix(model)
        else:
            matrix, self._lookup = compile_model(model)
        self._first = matrix
        self._column_labels, self._row_labels = [matrix.column_labels], [matrix.row_labels]
        self._added_rows: list[Any] = []
        self.integer_solver = "highs"
        """The solver of `search`. All other solves, and so all prices, are HiGHS's."""
        self.integers: Indices = _indices(np.flatnonzero(matrix.integer))
        self.lower, self.upper, self.cost = matrix.lower, matrix.upper, matrix.cost
        self.row_lower, self.row_upper = matrix.row_lower, matrix.row_upper
        self.x: Array = np.zeros(0)
        """The last solve's value for each column."""
        self._solution: Any = None
        self._row_dual: Array | None = None
        self._integral = False
        self._offset = matrix.offset
        self.coefficients = matrix.coefficients
        """Sparse, of the rows that the model began with."""
        self._highs = highs.Highs()
        self.set_options(output_flag=False, threads=1)
        self._pass(matrix)

    def columns(self, variables: Any) -> Indices:
        """The matrix column of each variable, of a series or such as `model.mw.values()`."""
        return _indices(self._lookup.columns(variables))

    def rows(self, constraints: Iterable[Any]) -> Indices:
        """The matrix rows of some Pyomo constraints, or of an array model's families by name."""
        return _indices(self._lookup.rows(constraints))

    def matrix(self) -> Matrix:
        """A copy of the program as it is now, with the columns and rows that were added."""
        blocks = [rows.tocsr(copy=True) for rows in (self.coefficients, *self._added_rows)]
        for rows in blocks:
            rows.resize((rows.shape[0], len(self.cost)))
        coefficients = sparse.vstack(blocks, format="csr")
        coefficients.eliminate_zeros()
        return replace(
            self._first,
            coefficients=coefficients,
            cost=self.cost.copy(),
            lower=self.lower.copy(),
            upper=self.upper.copy(),
            integer=np.isin(np.arange(len(self.cost)), self.integers),
            row_lower=self.row_lower.copy(),
            row_upper=self.row_upper.copy(),
            column_labels=partial(_joined, list(self._column_labels)),
            row_labels=partial(_joined, list(self._row_labels)),
        )

    def record(self) -> None:
        """For `Run.model`: the program as it is now, and the objective of its last solution."""
        record(self._objective_at_x(), lambda: [self.matrix()])

    def solve(
        self, gap: float = 0.0, *, relaxed: bool = False, start: Array | None = None
    ) -> SolveOutcome:
        """Solve to a relative gap, or with integers `relaxed`. `start` is a point to improve on."""
        return self._outcome(self._run(gap, relaxed, start, np.inf))

    def solve_below(self, cutoff: float) -> float:
        """A minimum with integers relaxed, or `cutoff` as soon as it is proven to be no lower.

        In that case `x` is not set.
        """
        self.set_options(objective_bound=float(cutoff))
        try:
            status = self._run(0.0, True, None, np.inf)
        finally:
            self.set_options(objective_bound=np.inf)
        return cutoff if status == _Status.kObjectiveBound else self._outcome(status).objective

    def search(self, gap: float = 0.0, *, start: Array | None = None) -> SolveOutcome | None:
        """As `solve`, but the time limit ends it with the best solution so far, or with None."""
        left_s = current_limit().search_left_s
        if not left_s:
            return None
        if self.integer_solver != "highs" and len(self.integers):
            return self._search_elsewhere(gap, start, left_s)
        status = self._run(gap, False, start, left_s if len(self.integers) else np.inf)
        if status == _Status.kTimeLimit and not self._has_solution():
            return None
        return self._outcome(status)

    def _search_elsewhere(
        self, gap: float, start: Array | None, limit_s: float
    ) -> SolveOutcome | None:
        # Pyomo's solver interfaces are slow to import.
        from tieline_shared.solve import other_solvers

        found = other_solvers.search(self.integer_solver, self.matrix(), gap, limit_s, start)
        if found is None:
            return None
        # As after HiGHS's own search, there are no duals now.
        self._set_integral(True)
        self.x, self._row_dual = found.x, None
        objective = self._objective_at_x()
        return SolveOutcome(objective, min(found.bound, objective), found.time_limited)

    def _run(self, gap: float, relaxed: bool, start: Array | None, search_s: float) -> Any:
        self._set_integral(not relaxed and len(self.integers) > 0)
        self.set_options(mip_rel_gap=float(gap))
        if start is not None:
            _check(self._highs.setSolution(len(start), _indices(np.arange(len(start))), start))
        status = highs.run(self._highs, current_limit(), search_s)
        for options in _RETRIES[:1] if self._integral else _RETRIES:
            if status not in _DECIDED:
                status = self._run_afresh(options, search_s)
        return status

    def _run_afresh(self, options: dict[str, int | str], search_s: float) -> Any:
        usual = {name: self._highs.getOptionValue(name)[1] for name in options}
        self._highs.clearSolver()
        self.set_options(**options)
        status = highs.run(self._highs, current_limit(), search_s)
        self.set_options(**usual)
        return status

    def _objective_at_x(self) -> float:
        return float(self.cost @ self.x) + self._offset

    def _has_solution(self) -> bool:
        return self._highs.getInfo().primal_solution_status == _FEASIBLE

    def _outcome(self, status: Any) -> SolveOutcome:
        if status in _STOPPED and not self._has_solution():
            raise InfeasibleError("no solution was found within the limit on nodes")
        if status in _INFEASIBLE:
            raise InfeasibleError("no solution meets every constraint")
        if status not in (*_ANSWERED, *_STOPPED):
            raise RunError(f"HiGHS found no answer: {self._highs.modelStatusToString(status)}")
        self._solution, self._row_dual = self._highs.getSolution(), None
        self.x = _floats(self._solution.col_value)
        info = self._highs.getInfo()
        objective = info.objective_function_value if len(self.x) else self._offset
        bound = info.mip_dual_bound if self._integral else objective
        return SolveOutcome(objective, bound, time_limited=status == _Status.kTimeLimit)

    def value(self, variable: Any) -> float:
        return float(self.x[self.columns([variable])[0]])

    def values(self, variable: Any) -> dict[Any, float]:
        """Of an indexed variable, by its index."""
        found = self.x[self.columns(variable.values())].tolist()
        return dict(zip(variable.keys(), found, strict=True))

    @property
    def row_dual(self) -> Array:
        """The last solve's dual for each row."""
        if self._row_dual is None:
            if self._integral:
                raise RunError("an integer solve has no duals: fix the integers and solve again")
            self._row_dual = _floats(self._solution.row_dual)
        return self._row_dual

    @property
    def column_dual(self) -> Array:
        """The last solve's reduced cost for each column."""
        return _floats(self._solution.col_dual)

    def set_bounds(self, columns: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> None:
        at = _indices(columns)
        self.lower[at], self.upper[at] = lower, upper
        at = _distinct(at)
        _check(self._highs.changeColsBounds(len(at), at, self.lower[at], self.upper[at]))

    def set_costs(self, columns: ArrayLike, cost: ArrayLike) -> None:
        at = _indices(columns)
        self.cost[at] = cost
        at = _distinct(at)
        _check(self._highs.changeColsCost(len(at), at, self.cost[at]))

    def set_row_bounds(self, rows: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> None:
        at = _indices(rows)
        self.row_lower[at], self.row_upper[at] = lower, upper
        at = _distinct(at)
        _check(self._highs.changeRowsBounds(len(at), at, self.row_lower[at], self.row_upper[at]))

    def add_columns(
        self,
        cost: ArrayLike,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
        labels: Labels | None = None,
    ) -> Indices:
        """One continuous column for each cost, such as the slack of rows about to be added."""
        cost, lower, upper = _alike(np.size(cost), cost, lower, upper)
        first, count, none = len(self.cost), len(cost), _indices([])
        starts = np.zeros(count, dtype=np.int32)
        _check(self._highs.addCols(count, cost, lower, upper, 0, starts, none, np.zeros(0)))
        self.cost = np.concatenate((self.cost, cost))
        self.lower = np.concatenate((self.lower, lower))
        self.upper = np.concatenate((self.upper, upper))
        self._column_labels.append(labels or partial(_numbered, "added_column", first, count))
        return _indices(first + np.arange(count))

    def make_integer(self, columns: Indices) -> None:
        self._set_integral(False)
        self.integers = _indices(np.union1d(self.integers, columns))

    def add_rows(
        self, coefficients: Any, lower: ArrayLike, upper: ArrayLike, labels: Labels | None = None
    ) -> Indices:
        """lower ≤ coefficients @ x ≤ upper, for a SciPy sparse matrix over the columns."""
        rows = coefficients.tocsr()
        first, count = len(self.row_lower), rows.shape[0]
        lower, upper = _alike(count, lower, upper)
        entries = (_indices(rows.indptr[:-1]), _indices(rows.indices), rows.data.astype(float))
        _check(self._highs.addRows(count, lower, upper, rows.nnz, *entries))
        self.row_lower = np.concatenate((self.row_lower, lower))
        self.row_upper = np.concatenate((self.row_upper, upper))
        self._added_rows.append(rows)
        self._row_labels.append(labels or partial(_numbered, "added_row", first, count))
        return _indices(first + np.arange(count))

    def basis(self) -> Basis:
        """The basis of the last solve, from which a later one can `resume`."""
        return Basis(self._highs.getBasis(), len(self.row_lower), len(self.cost))

    def resume(self, basis: Basis) -> None:
        """Rows added since are slack in it, and columns added since are at their lower bounds."""
        statuses, kind = basis.statuses, highspy.HighsBasisStatus
        if rows := len(self.row_lower) - basis.rows:
            statuses.row_status += [kind.kBasic] * rows
        if columns := len(self.cost) - basis.columns:
            statuses.col_status += [kind.kLower] * columns
        basis.rows, basis.columns = len(self.row_lower), len(self.cost)
        _check(self._highs.setBasis(statuses))

    def set_options(self, **options: bool | int | float | str) -> None:
        for name, value in options.items():
            _check(self._highs.setOptionValue(name, value))

    def _set_integral(self, integral: bool) -> None:
        if integral != self._integral:
            kinds = np.full(len(self.integers), int(integral), dtype=np.uint8)
            _check(self._highs.changeColsIntegrality(len(kinds), self.integers, kinds))
            self._integral = integral

    def _pass(self, matrix: Matrix) -> None:
        a, count = matrix.coefficients, len(matrix.cost)
        starts = np.pad(a.indptr, (0, count - a.shape[1]), mode="edge")
        sense = highspy.ObjSense.kMaximize if matrix.goal.maximise else highspy.ObjSense.kMinimize
        shape = (count, len(self.row_lower), a.nnz, int(highspy.MatrixFormat.kColwise))
        bounds = (self.lower, self.upper, self.row_lower, self.row_upper)
        entries = (_indices(starts), _indices(a.indices), a.data)
        continuous = np.zeros(count, dtype=np.int32)
        objective = (int(sense), matrix.offset, self.cost)
        _check(self._highs.passModel(*shape, *objective, *bounds, *entries, continuous))


def _numbered(name: str, first: int, count: int) -> list[Label]:
    return [(name, (i,)) for i in range(first, first + count)]


def _joined(parts: list[Labels]) -> list[Label]:
    return [label for labels in parts for label in labels()]


def _indices(positions: ArrayLike) -> Indices:
    return np.asarray(positions, dtype=np.int32)


def _floats(values: list[float]) -> Array:
    return np.fromiter(values, float, len(values))


def _distinct(at: Indices) -> Indices:
    """HiGHS wants them in rising order with no repeats. Checking is quicker than sorting."""
    return at.ravel() if (np.diff(at.ravel()) > 0).all() else np.unique(at)


def _alike(count: int, *values: ArrayLike) -> list[Array]:
    return [np.array(np.broadcast_to(value, count), dtype=float) for value in values]


def _check(status: Any) -> None:
    if status == highspy.HighsStatus.kError:
        raise RunError("HiGHS refused the model: a number in it is out of range")
