"""A linear programme of changes to a day's injections, on the whole network."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from pyomo.core import ConcreteModel, Objective, quicksum

from tieline_shared.array_types import Array
from tieline_shared.formulation.supply import Supply
from tieline_shared.grid.injections import lines_out
from tieline_shared.grid.limits import Limits
from tieline_shared.grid.security import Security
from tieline_shared.grid.topology import Grid
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.solve.arrays.families import Each, Relation, add_constraints
from tieline_shared.solve.arrays.series import Series, Term, add_series, numbers
from tieline_shared.solve.program import Program, solve_lazily

Variables = Series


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
        self._at = np.array(self.periods, dtype=int)
        self._model = ConcreteModel()
        self._costs: list[Term] = []
        province_of = {i: bus.province for i, bus in enumerate(grid.network.buses)}
        self._supply = Supply(len(self.periods), province_of)

    def add(self, name: str, most: ArrayLike, cost: ArrayLike = 0.0) -> Variables:
        """A variable from zero to `most` in each period."""
        variables = add_series(self._model, name, 0, np.maximum(self._chosen(most), 0))
        if (costs := self._chosen(cost)).any():
            self._costs.append(variables.total(costs))
        return variables

    def inject(self, variables: Variables, mw_by_bus: Mapping[int, ArrayLike]) -> None:
        """Each unit of a variable puts these MW into these buses, and their provinces' balances."""
        chosen = {bus: self._chosen(mw) for bus, mw in mw_by_bus.items()}
        self._supply.inject_series(variables, chosen)

    def add_import(self, variables: Variables, province: str, each: ArrayLike) -> None:
        self._supply.add_imports(province, variables, self._chosen(each))

    def require(self, name: str, relations: Iterable[Relation]) -> None:
        add_constraints(self._model, name, relations)

    def balance(self, lacking_mw: Mapping[str, Array]) -> None:
        """Each province's changes add up to what it lacked, wherever it has any."""
        for name in (province.name for province in self.day.system.provinces):
            if (where := self._supply.imported[name]).any():
                wanted_mw = numbers(self._chosen(lacking_mw.get(name, 0.0)))
                met = self._supply.mw(name) == wanted_mw
                self.require("balance", [Each(self._at, met, where)])

    @cached_property
    def program(self) -> Program:
        """Nothing added after this is first read takes part."""
        self._model.cost = Objective(expr=quicksum(self._costs))
        return Program(self._model)

    @cached_property
    def limits(self) -> Limits:
        injections = self._supply.injections(self.program, self._base_mw)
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

    def _chosen(self, values: ArrayLike) -> Array:
        return np.full(self.day.system.periods, values, dtype=float)[self._at]


def spread(shares: Array, sign: float = 1.0) -> dict[int, Array]:
    """For `inject`, from an array by bus, or by bus and period."""
    return {bus: sign * share for bus, share in enumerate(shares) if np.any(share)}
