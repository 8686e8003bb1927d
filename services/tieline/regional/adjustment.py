"""A linear programme of changes to a day's injections, on the whole network."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pyomo.core import ConcreteModel, Objective, quicksum

from tieline_shared.commitment.search import solve_lazily
from tieline_shared.commitment.variables import Relation, Term, add_constraints, add_variables
from tieline_shared.grid.injections import lines_out
from tieline_shared.grid.limits import Injected, Injections, Limits
from tieline_shared.grid.security import Security
from tieline_shared.grid.topology import Grid
from tieline_shared.market.operating_day import Array, OperatingDay
from tieline_shared.solver.program import Program

Variables = list[Any]


class Adjustment:
    """Arrays given and returned cover the day. Variables exist for the chosen `periods` only.

    With no `overload_cost`, no change may break a limit or worsen one that is already broken.
    """

    def __init__(
        self,
        day: OperatingDay,
        grid: Grid,
        injection_mw: Array,
        periods: Sequence[int],
        overload_cost: float | None,
    ) -> None:
        self.day, self.grid, self.periods = day, grid, list(periods)
        self._base_mw, self._overload_cost = injection_mw[:, self.periods], overload_cost
        self._model = ConcreteModel()
        self._costs: list[Term] = []
        self._injected: list[Injected] = []
        self._supply: dict[str, list[list[Term]]] = {
            province.name: [[] for _ in self.periods] for province in day.system.provinces
        }

    def add(self, name: str, most: ArrayLike, cost: ArrayLike = 0.0) -> Variables:
        """A variable from zero to `most` in each period."""
        bounds = ((0, max(mw, 0)) for mw in self._chosen(most))
        variables = add_variables(self._model, name, bounds)
        self._costs += (c * v for c, v in zip(self._chosen(cost), variables, strict=True) if c)
        return variables

    def inject(self, variables: Variables, mw_by_bus: Mapping[int, ArrayLike]) -> None:
        """Each unit of a variable puts these MW into these buses, and their provinces' balances."""
        by_province: dict[str, Array] = {}
        for bus, each in mw_by_bus.items():
            province = self.grid.network.buses[bus].province
            by_province[province] = by_province.get(province, 0.0) + np.asarray(each, dtype=float)
            self._injected += (
                (variable, k, bus, mw)
                for k, (variable, mw) in enumerate(zip(variables, self._chosen(each), strict=True))
                if mw
            )
        for province, each in by_province.items():
            self.add_import(variables, province, each)

    def add_import(self, variables: Variables, province: str, each: ArrayLike) -> None:
        rows = zip(self._supply[province], self._chosen(each), variables, strict=True)
        for terms, mw, variable in rows:
            if mw:
                terms.append(mw * variable)

    def require(self, name: str, relations: Iterable[Relation]) -> None:
        add_constraints(self._model, name, relations)

    def balance(self, lacking_mw: Mapping[str, Array]) -> None:
        """Each province's changes add up to what it lacked."""
        for province, supply in self._supply.items():
            wanted_mw = self._chosen(lacking_mw.get(province, 0.0))
            rows = zip(supply, wanted_mw, strict=True)
            self.require("balance", (quicksum(terms) == mw for terms, mw in rows if terms))

    @cached_property
    def program(self) -> Program:
        """Nothing added after this is first read takes part."""
        self._model.cost = Objective(expr=quicksum(self._costs))
        return Program(self._model)

    @cached_property
    def limits(self) -> Limits:
        injections = Injections.of(self.program, self._base_mw, self._injected)
        out = lines_out(self.day)
        network = (self.grid, [out[t] for t in self.periods], injections)
        limits = Limits(self.program, *network, Security.of(self.grid), self._overload_cost)
        known = len(self.program.row_lower)
        limits.balance_islands(range(len(self.grid.buses)), self._overload_cost)
        self._allow_no_change(known)
        return limits

    def solve(self) -> float:
        limits = self.limits

        def add_violated() -> bool:
            known = len(self.program.row_lower)
            added = limits.add_violated()
            self._allow_no_change(known)
            return added

        return solve_lazily(self.program, add_violated)

    def values(self, variables: Variables) -> Array:
        found = np.zeros(self.day.system.periods)
        found[self.periods] = self.program.x[self.program.columns(variables)]
        return found

    def _allow_no_change(self, first_row: int) -> None:
        if self._overload_cost is None:
            program = self.program
            rows = np.arange(first_row, len(program.row_lower))
            lower, upper = program.row_lower[rows], program.row_upper[rows]
            program.set_row_bounds(rows, np.minimum(lower, 0), np.maximum(upper, 0))

    def _chosen(self, values: ArrayLike) -> list[float]:
        return np.broadcast_to(values, self.day.system.periods)[self.periods].astype(float).tolist()


def spread(shares: Array, sign: float = 1.0) -> dict[int, Array]:
    """For `inject`, from an array by bus, or by bus and period."""
    return {bus: sign * share for bus, share in enumerate(shares) if np.any(share)}
