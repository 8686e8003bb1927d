"""A model as the arrays that HiGHS takes, and compiling a Pyomo model to them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from pyomo.common.errors import InfeasibleConstraintException
from pyomo.core import ConcreteModel, Var, maximize
from pyomo.repn.plugins import standard_form

from tieline_shared.array_types import Array, Mask
from tieline_shared.errors import RunError

# A variable's or constraint's name and index, such as ("mw", ("A-coal", 18)).
Label = tuple[str, tuple[Any, ...]]
# Labels are made only for an export, so a solve passes on the way to make them.
Labels = Callable[[], Iterable[Label]]


class InfeasibleError(RunError):
    """No point meets the constraints."""


class Goal(NamedTuple):
    """An objective's name and sense."""

    name: str
    maximise: bool = False


@dataclass(frozen=True)
class Matrix:
    goal: Goal
    coefficients: Any
    """Sparse, by column. It may lack the last columns, if no row uses them."""
    cost: Array
    offset: float
    lower: Array
    upper: Array
    integer: Mask
    row_lower: Array
    row_upper: Array
    column_labels: Labels
    row_labels: Labels

    def maximising(self, name: str) -> "Matrix":
        """A minimum as the same maximum of minus its objective, which has this name."""
        return replace(self, goal=Goal(name, maximise=True), cost=-self.cost, offset=-self.offset)


class Lookup(NamedTuple):
    """From a model to its matrix: the column of each variable, and the row of each constraint."""

    columns: Callable[[Any], ArrayLike]
    rows: Callable[[Any], ArrayLike]


def compile_model(model: ConcreteModel) -> tuple[Matrix, Lookup]:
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
    variables, constraints = [*form.columns, *unused], [row.constraint for row in form.rows]
    lower, upper = bounds_of(variables)
    (objective,), cost = form.objectives, np.zeros(len(variables))
    cost[: len(form.columns)] = form.c.toarray()[0]
    rhs = np.asarray(form.rhs, dtype=float)
    floor = np.array(
        [row.bound_type == standard_form.BoundType.LOWER for row in form.rows], dtype=bool
    )
    matrix = Matrix(
        goal=Goal(objective.local_name, objective.sense == maximize),
        coefficients=form.A,
        cost=cost,
        offset=float(form.c_offset[0]),
        lower=lower,
        upper=upper,
        integer=_integrality(variables),
        row_lower=np.where(floor, rhs, rhs - form.rhs_range),
        row_upper=np.where(floor, np.inf, rhs),
        column_labels=partial(_labels, model, variables),
        row_labels=partial(_labels, model, constraints),
    )
    return matrix, Lookup(_finder(variables), _finder(constraints))


def bounds_of(variables: list[Any]) -> tuple[Array, Array]:
    pairs = [(v.value, v.value) if v.fixed else v.bounds for v in variables]
    lower, upper = np.array(pairs, dtype=float).reshape(-1, 2).T
    return np.where(np.isnan(lower), -np.inf, lower), np.where(np.isnan(upper), np.inf, upper)


def label_of(item: Any) -> Label:
    index = item.index()
    key = index if type(index) is tuple else () if index is None else (index,)
    return item.parent_component().name, key


def _labels(_model: ConcreteModel, items: list[Any]) -> Iterable[Label]:
    """An item knows its name only while its model lives, so the model is held too."""
    return map(label_of, items)


def _finder(items: list[Any]) -> Callable[[Iterable[Any]], ArrayLike]:
    place = {id(item): i for i, item in enumerate(items)}
    return lambda wanted: [place[id(item)] for item in wanted]


def _integrality(variables: list[Any]) -> Mask:
    # Asking each variable is slow, and a model has only a few domains.
    domains = [id(v.domain) for v in variables]
    integer = {key: v.is_integer() for key, v in dict(zip(domains, variables, strict=True)).items()}
    return np.array([integer[key] for key in domains], dtype=bool)
