"""Calling a user's constraints on a Pyomo model of a step's variables, and reading their rows."""

import inspect
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from math import inf, isinf
from typing import Any

import numpy as np
from pyomo.core import ConcreteModel, Constraint, RangeSet, Set, Var, value
from pyomo.core.expr import EqualityExpression, InequalityExpression, RangedExpression
from pyomo.repn import generate_standard_repn
from scipy import sparse

from tieline_shared.formulation.user.constraints import (
    NO_CONSTRAINTS,
    Constraints,
    OwnVariable,
    Source,
)
from tieline_shared.formulation.user.in_force import InForce, Offered
from tieline_shared.formulation.user.quantities import Key
from tieline_shared.formulation.user.view import ConstraintView
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.plugins import Plugin
from tieline_shared.solve.matrix import bounds_of, label_of

_RELATIONS = (EqualityExpression, InequalityExpression, RangedExpression)
# HiGHS refuses a coefficient of this size.
_LARGEST = 1e15
# The kinds of Pyomo component that would change a model, and that are not read.
_UNREAD = ("Objective", "SOSConstraint", "LogicalConstraint", "Disjunction", "Complementarity")


def read_constraints(
    in_force: InForce, day: OperatingDay, offered: Mapping[str, Offered], market: str | None
) -> Constraints:
    """Calls each function once, on a model of its own."""
    if not in_force.plugins:
        return NO_CONSTRAINTS
    place = f" in {in_force.province}" if in_force.province else ""
    about = f"{market or in_force.step}{place} on {in_force.day}"
    rows, call = _Rows(day.system.periods), (in_force.step, in_force.day, in_force.province)
    for plugin in in_force.plugins:
        view = ConstraintView(plugin.parameters(day.system), *call, market, day)
        code = plugin.code.__code__
        rows.read(
            replace(plugin, file=code.co_filename, line=code.co_firstlineno), offered, view, about
        )
    return rows.constraints(about)


class _Rows:
    def __init__(self, periods: int) -> None:
        self._periods = periods
        self._sources: list[Source] = []
        self._bounds: list[tuple[float, float]] = []
        self._keys: dict[Key, int] = {}
        self._own: dict[int, tuple[int, str, Any]] = {}
        """By the identity of each of the user's variables: its column, constraint and object."""
        # (coefficient, row, column)
        self._market_entries: list[tuple[float, int, int]] = []
        self._own_entries: list[tuple[float, int, int]] = []

    def read(
        self, plugin: Plugin, offered: Mapping[str, Offered], view: ConstraintView, about: str
    ) -> None:
        model = _model_of(offered, self._periods)
        market = {id(var): var for var in model.component_objects(Var)}
        with plugin.running(about):
            relations = list(_relations(plugin, model, view))
            _check_unchanged(model, market.values())
        for number, (line, relation) in enumerate(relations, 1):
            with replace(plugin, line=line).running(about):
                self._add(Source(plugin.name, number, None, None), relation, model, market)

    def constraints(self, about: str) -> Constraints:
        def matrix(entries: list[tuple[float, int, int]], columns: int) -> Any:
            weight, row, column = np.array(entries).reshape(-1, 3).T
            at = row.astype(int), column.astype(int)
            return sparse.csr_array((weight, at), (len(self._sources), columns))

        lower, upper = np.array(self._bounds).reshape(-1, 2).T
        return Constraints(
            about,
            self._sources,
            list(self._keys),
            matrix(self._market_entries, len(self._keys) * self._periods),
            matrix(self._own_entries, len(self._own)),
            [_own_variable(name, variable) for _, name, variable in self._own.values()],
            lower,
            upper,
            range(self._periods),
        )

    def _add(self, source: Source, relation: Any, model: Any, market: Mapping[int, Any]) -> None:
        lower, terms, upper = _linear(relation)
        row, periods = len(self._sources), []
        for weight, variable in terms:
            if variable.model() is not model:
                raise ValueError(f"{variable.name} is no variable of this model")
            if id(variable.parent_component()) in market:
                name, (member, t) = label_of(variable)
                curve = self._keys.setdefault((name, member), len(self._keys))
                self._market_entries.append((weight, row, curve * self._periods + t - 1))
                periods.append(t)
            else:
                own = (len(self._own), source.constraint, variable)
                self._own_entries.append((weight, row, self._own.setdefault(id(variable), own)[0]))
                _own_variable(source.constraint, variable)
        first, last = min(periods, default=None), max(periods, default=None)
        self._sources.append(source._replace(first_period=first, last_period=last))
        self._bounds.append((lower, upper))


def _model_of(offered: Mapping[str, Offered], periods: int) -> ConcreteModel:
    model = ConcreteModel()
    model.periods = RangeSet(periods)
    for set_name, (members, variables) in offered.items():
        model.add_component(set_name, Set(initialize=list(members), dimen=1))
        for name in variables:
            model.add_component(name, Var(model.component(set_name), model.periods))
    return model


def _relations(plugin: Plugin, model: Any, view: ConstraintView) -> Iterator[tuple[int, Any]]:
    """What it yields or returns, and then any `Constraint` that it added; each with its line."""
    answer = plugin.code(model, view)
    if answer is not None:
        many = isinstance(answer, list | Iterator)
        for relation in answer if many else [answer]:
            frame = answer.gi_frame if inspect.isgenerator(answer) else None
            here = frame and frame.f_code.co_filename == plugin.file
            if relation is not Constraint.Skip and relation is not Constraint.Feasible:
                yield frame.f_lineno if frame and here else plugin.line, relation
    for added in model.component_data_objects(Constraint, active=True):
        yield plugin.line, added.expr


def _check_unchanged(model: Any, market: Iterable[Any]) -> None:
    """Only relations reach the market's own model, so any other change would be lost."""
    for component in model.component_objects():
        if component.ctype.__name__ in _UNREAD:
            raise ValueError(
                f"{component.name}: a constraint may add no {component.ctype.__name__}"
            )
    for variable in (variable for var in market for variable in var.values()):
        if variable.fixed or variable.bounds != (None, None) or not variable.is_continuous():
            raise ValueError(f"{variable.name} was fixed or bounded; yield a relation instead")


def _linear(relation: Any) -> tuple[float, list[tuple[float, Any]], float]:
    """Its lower bound, its coefficients and variables, and its upper bound."""
    lower, body, upper = _sides(relation)
    form = generate_standard_repn(body, quadratic=False)
    if not form.is_linear():
        raise ValueError(f"{relation!s:.120} is not linear")
    lower, upper = (b if isinf(b) else float(b - form.constant) for b in map(value, (lower, upper)))
    weights = [float(weight) for weight in form.linear_coefs]
    if not all(abs(w) < _LARGEST for w in weights) or not (lower < _LARGEST and upper > -_LARGEST):
        raise ValueError(f"{relation!s:.120} has a number that is NaN or out of range")
    if lower > upper:
        raise ValueError(f"{relation!s:.120} has its lower bound above its upper bound")
    return lower, list(zip(weights, form.linear_vars, strict=True)), upper


def _sides(relation: Any) -> tuple[Any, Any, Any]:
    if type(relation) is tuple and len(relation) == 3:
        lower, body, upper = relation
        relation = RangedExpression(
            (-inf if lower is None else lower, body, inf if upper is None else upper), False
        )
    if isinstance(relation, bool | np.bool_):
        cause = "a comparison with no variable in it, such as a sum over no unit, is a plain value"
        raise TypeError(f"it gave {relation}, not a relation: {cause}")
    if not isinstance(relation, _RELATIONS):
        raise TypeError(f"it gave {relation!s:.80}, not a relation such as model.mw[u, t] <= 9")
    if np.any(getattr(relation, "strict", False)):
        raise ValueError(f"{relation!s:.120} is strict; write <= or >=")
    if isinstance(relation, RangedExpression):
        lower, body, upper = relation.args
        if not all(generate_standard_repn(bound).is_constant() for bound in (lower, upper)):
            raise ValueError("a range needs numbers at both ends; yield two relations instead")
        return lower, body, upper
    left, right = relation.args
    return 0 if isinstance(relation, EqualityExpression) else -inf, left - right, 0


def _own_variable(constraint: str, variable: Any) -> OwnVariable:
    lower, upper = (bound.item() for bound in bounds_of([variable]))
    if variable.is_integer():
        lower, upper = float(np.ceil(lower)), float(np.floor(upper))
    if lower > upper or not (variable.is_integer() or variable.is_continuous()):
        raise ValueError(f"{variable.name} must range over reals or integers, within sound bounds")
    label = "user_variable", (constraint, variable.name)
    return OwnVariable(label, lower, upper, variable.is_integer())
