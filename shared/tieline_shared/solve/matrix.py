"""A Pyomo model as the arrays that HiGHS takes."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pyomo.common.errors import InfeasibleConstraintException
from pyomo.core import ConcreteModel, Var, maximize
from pyomo.repn.plugins import standard_form

from tieline_shared.array_types import Array
from tieline_shared.errors import RunError


class InfeasibleError(RunError):
    """No point meets the constraints."""


@dataclass(frozen=True)
class Matrix:
    columns: Callable[[Iterable[Any]], ArrayLike]
    """Finds those of variables."""
    rows: Callable[[Iterable[Any]], ArrayLike]
    """Finds those of constraints."""
    coefficients: Any
    """Sparse, by column. Variables that no row or cost uses come last, and have no column here."""
    cost: Array
    offset: float
    maximise: bool
    lower: Array
    upper: Array
    integer: NDArray[np.bool_]
    row_lower: Array
    row_upper: Array


def compile_model(model: ConcreteModel) -> Matrix:
    try:
        form = standard_form.LinearStandardFormCompiler().write(
            model,
            format=standard_form.StandardFormFormat.EXTENDED_MIXED_STANDARD_FORM,
            set_sense=None,
        )
    except InfeasibleConstraintException as error:
        raise InfeasibleError(str(error)) from error
    # The compiler drops unused variables, but rows added later may need them.
    used = set(map(id, form.columns))
    unused = [v for var in model.component_objects(Var) for v in var.values() if id(v) not in used]
    variables = [*form.columns, *unused]
    bounds = np.array(
        [(v.value, v.value) if v.fixed else v.bounds for v in variables], dtype=float
    ).reshape(-1, 2)
    cost = np.zeros(len(variables))
    if form.objectives:
        cost[: len(form.columns)] = form.c.toarray()[0]
    rhs = np.asarray(form.rhs, dtype=float)
    floor = np.array(
        [row.bound_type == standard_form.BoundType.LOWER for row in form.rows], dtype=bool
    )
    return Matrix(
        columns=_finder(variables),
        rows=_finder([row.constraint for row in form.rows]),
        coefficients=form.A,
        cost=cost,
        offset=float(form.c_offset[0]) if form.objectives else 0.0,
        maximise=bool(form.objectives) and form.objectives[0].sense == maximize,
        lower=np.where(np.isnan(bounds[:, 0]), -np.inf, bounds[:, 0]),
        upper=np.where(np.isnan(bounds[:, 1]), np.inf, bounds[:, 1]),
        integer=_integrality(variables),
        row_lower=np.where(floor, rhs, rhs - form.rhs_range),
        row_upper=np.where(floor, np.inf, rhs),
    )


def _finder(items: list[Any]) -> Callable[[Iterable[Any]], ArrayLike]:
    place = {id(item): i for i, item in enumerate(items)}
    return lambda wanted: [place[id(item)] for item in wanted]


def _integrality(variables: list[Any]) -> NDArray[np.bool_]:
    # Asking each variable is slow, and a model has only a few domains.
    domains = [id(v.domain) for v in variables]
    integer = {key: v.is_integer() for key, v in dict(zip(domains, variables, strict=True)).items()}
    return np.array([integer[key] for key in domains], dtype=bool)
