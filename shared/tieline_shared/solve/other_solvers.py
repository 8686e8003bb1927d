"""Handing an integer search to a solver other than HiGHS, through Pyomo."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cache
from importlib import import_module
from math import ceil, inf, isfinite
from typing import Any, NamedTuple

import numpy as np
from pyomo.contrib.solver.common.factory import SolverFactory as NewSolvers
from pyomo.contrib.solver.common.results import SolutionStatus
from pyomo.core import ConcreteModel, Objective
from pyomo.opt import SolverFactory as OldSolvers
from scipy import sparse

from tieline_shared.array_types import Array
from tieline_shared.errors import InputError, RunError
from tieline_shared.solve.export import write_into
from tieline_shared.solve.matrix import Goal, InfeasibleError, Matrix

# Pyomo's older interfaces have no common options. These are for the relative gap and for seconds.
_OLD_OPTIONS = {
    "cbc": ("ratioGap", "seconds"),
    "copt": ("RelGap", "TimeLimit"),
    "cplex": ("mip_tolerances_mipgap", "timelimit"),
    "glpk": ("mipgap", "tmlim"),
    "mosek": ("dparam.mio_tol_rel_gap", "dparam.optimizer_max_time"),
}
# How a solve may end, by the names in both of Pyomo's interfaces.
_FINISHED = ("convergenceCriteriaSatisfied", "optimal")
_INFEASIBLE = ("provenInfeasible", "infeasible", "infeasibleOrUnbounded")
_TIME_LIMIT = "maxTimeLimit"


class Found(NamedTuple):
    x: Array
    bound: float
    time_limited: bool


class _Answer(NamedTuple):
    ending: str
    has_solution: bool
    bound: float | None


def search(
    name: str, matrix: Matrix, gap: float, limit_s: float, start: Array | None = None
) -> Found | None:
    """Minimise to a relative gap. None if the time ran out before any solution was found."""
    assert not matrix.goal.maximise
    model, (rows, columns) = ConcreteModel(), (len(matrix.row_lower), len(matrix.cost))
    unnamed = replace(
        matrix,
        column_labels=lambda: (("x", (j,)) for j in range(columns)),
        row_labels=lambda: (("row", (i,)) for i in range(rows)),
    )
    variables, cost = write_into(model, [unnamed])
    model.cost = Objective(expr=cost)
    # A solver leaves a variable as it is if no row uses it.
    first_x = np.clip(np.zeros(columns) if start is None else start, matrix.lower, matrix.upper)
    for variable, value in zip(variables, first_x.tolist(), strict=True):
        variable.set_value(round(value) if variable.is_integer() else value, skip_validation=True)
    with _failures_named(name):
        solver, is_new = _solver(name)
        if is_new:
            answer = _solve_new(solver, model, gap, limit_s, start is not None)
        else:
            answer = _solve_old(solver, _OLD_OPTIONS[name.split("_")[0]], model, gap, limit_s)
    if answer.ending in _INFEASIBLE:
        raise InfeasibleError("no solution meets every constraint")
    if not answer.has_solution and answer.ending == _TIME_LIMIT:
        return None
    if not answer.has_solution:
        raise RunError(f"the solver {name} found no answer: {answer.ending}")
    bound = answer.bound if answer.bound is not None and isfinite(answer.bound) else -inf
    x = np.array([variable.value for variable in variables], dtype=float)
    return Found(x, bound, answer.ending == _TIME_LIMIT)


def _solve_new(solver: Any, model: Any, gap: float, limit_s: float, warm: bool) -> _Answer:
    options: dict[str, Any] = {"rel_gap": gap, "time_limit": limit_s if limit_s < inf else None}
    if "warmstart_discrete_vars" in solver.config:
        options["warmstart_discrete_vars"] = warm
    results = solver.solve(
        model, load_solutions=False, raise_exception_on_nonoptimal_result=False, **options
    )
    solved = results.solution_status in (SolutionStatus.optimal, SolutionStatus.feasible)
    if solved:
        results.solution_loader.load_vars()
    return _Answer(results.termination_condition.name, solved, results.objective_bound)


def _solve_old(
    solver: Any, option_names: tuple[str, str], model: Any, gap: float, limit_s: float
) -> _Answer:
    """These interfaces may give the objective as the bound, so only the gap asked for is proof."""
    gap_option, time_option = option_names
    solver.options[gap_option] = gap
    if limit_s < inf:
        solver.options[time_option] = ceil(limit_s)
    results = solver.solve(model, load_solutions=False)
    ending = str(results.solver.termination_condition)
    if ending == "intermediateNonInteger":
        return _Answer(_TIME_LIMIT, False, None)
    # GLPK says "feasible" both when it reaches the gap and when it runs out of time.
    if ending == "feasible" and (results.solver.time or 0) < limit_s:
        ending = "optimal"
    if ending not in (*_FINISHED, _TIME_LIMIT, "feasible") or not len(results.solution):
        return _Answer(ending, False, None)
    model.solutions.load_from(results)
    if ending not in _FINISHED:
        return _Answer(_TIME_LIMIT, True, None)
    return _Answer(ending, True, model.cost() - gap * abs(model.cost()))


def _solver(name: str) -> tuple[Any, bool]:
    """And whether it has Pyomo's newer interface. `gurobi` also finds `gurobi_direct`."""
    import_module("pyomo.environ")
    if name.startswith("copt"):
        # COPT ships its own Pyomo interface, which registers itself when it is imported.
        with suppress(ImportError):
            import_module("copt_pyomo")
    names = (f"{name}_direct", name)
    for each in names:
        if each in NewSolvers and (solver := NewSolvers(each)).available():
            return solver, True
    for each in names if name.split("_")[0] in _OLD_OPTIONS else ():
        if each in OldSolvers and (solver := OldSolvers(each)).available(exception_flag=False):
            return solver, False
    known = ", ".join(sorted(["gurobi", "highs", "scip", "xpress", *_OLD_OPTIONS]))
    raise RunError(f"Pyomo finds no solver {name!r} here. Once installed, these work: {known}")


@contextmanager
def _failures_named(name: str) -> Iterator[None]:
    """Each solver has errors of its own, such as for a licence. Pyomo's log only repeats them."""
    log = logging.getLogger("pyomo")
    level = log.level
    log.setLevel(logging.CRITICAL)
    try:
        yield
    except RunError:
        raise
    except Exception as error:
        raise RunError(f"the solver {name} failed: {error}") from error
    finally:
        log.setLevel(level)


@cache
def check_solver(name: str) -> None:
    """Raises InputError unless the solver is installed, is licensed and keeps integers whole."""
    # The least whole x with 2x ≥ 1.
    one = np.ones(1)
    limits = {"lower": 0 * one, "upper": 9 * one, "row_lower": one, "row_upper": inf * one}
    trial = Matrix(
        Goal("cost"),
        sparse.csc_array([2 * one]),
        cost=one,
        offset=0,
        integer=one > 0,
        column_labels=list,
        row_labels=list,
        **limits,
    )
    try:
        found = search(name, trial, 0, inf)
    except RunError as error:
        raise InputError(f"solver.name: {error}") from None
    if found is None or not np.allclose(found.x, 1):
        raise InputError(f"solver.name: the solver {name} does not solve integer problems")
