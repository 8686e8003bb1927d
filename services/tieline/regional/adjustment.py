"""A linear programme of changes to a day's injections, on the whole network."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tieline_shared.array_types import Array
from tieline_shared.formulation.supply import Supply
from tieline_shared.grid.injections import lines_out
from tieline_shared.grid.limits import Limits, Watched
from tieline_shared.grid.security import Security
from tieline_shared.grid.topology import Grid
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.solve.arrays.linear import Each, Linear
from tieline_shared.solve.arrays.model import ArrayModel, Series
from tieline_shared.solve.matrix import Goal
from tieline_shared.solve.passes import solve_lazily
from tieline_shared.solve.program import Program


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
        self.model = ArrayModel([t + 1 for t in self.periods])
        self.rows = np.arange(len(self.periods))
        """For an equation that holds in each of the chosen periods."""
        self.costs: list[Linear] = []
        """The terms of the objective."""
        province_of = {i: bus.province for i, bus in enumerate(grid.network.buses)}
        self._supply = Supply(len(self.periods), province_of)

    def add(
        self, name: str, key: tuple[Any, ...], most: ArrayLike, cost: ArrayLike = 0.0
    ) -> Series:
        """A variable from zero to `most` in each period."""
        variables = self.model.variables(name, key, 0, np.maximum(self.chosen(most), 0))
        if (costs := self.chosen(cost)).any():
            self.costs.append(variables.total(costs))
        return variables

    def inject(self, variables: Series, mw_by_bus: Mapping[int, ArrayLike]) -> None:
        """Each unit of a variable puts these MW into these buses, and their provinces' balances."""
        chosen = {bus: self.chosen(mw) for bus, mw in mw_by_bus.items()}
        self._supply.inject(variables, chosen)

    def add_import(self, variables: Series, province: str, each: ArrayLike) -> None:
        self._supply.add_import(province, variables, self.chosen(each))

    def balance(self, lacking_mw: Mapping[str, Array]) -> None:
        """Each province's changes add up to what it lacked, wherever it has any."""
        for name in (province.name for province in self.day.system.provinces):
            if (where := self._supply.imported[name]).any():
                met = self._supply.mw(name) == self.chosen(lacking_mw.get(name, 0.0))
                self.model.require("balance", (name,), [Each(self.rows, met, where)])

    @cached_property
    def program(self) -> Program:
        """Nothing added after this is first read takes part."""
        self.model.aim(Goal("weighted_mw"), self.costs)
        return Program(self.model)

    @cached_property
    def limits(self) -> Limits:
        injections = self._supply.injections(self.program, self._base_mw)
        out = lines_out(self.day)
        network = (self.grid, [out[t] for t in self.periods], injections)
        limits = Limits(self.program, *network, Security.of(self.grid), self._overload_cost)
        with self._no_change_allowed():
            limits.balance_islands(range(len(self.grid.buses)), self._overload_cost)
        return limits

    def solve(self) -> float:
        # Islands must have their rows before the first solve.
        _ = self.limits
        return solve_lazily(self.program, self.add_violated)

    def add_violated(self) -> bool:
        with self._no_change_allowed():
            return self.limits.add_violated()

    def watch(self, limits: Watched) -> None:
        with self._no_change_allowed():
            self.limits.watch(limits)

    def values(self, variables: Series) -> Array:
        found = np.zeros(self.day.system.periods)
        found[self.periods] = self.program.x[self.program.columns(variables)]
        return found

    @contextmanager
    def _no_change_allowed(self) -> Iterator[None]:
        """A hard limit that is added inside, and is already broken, only may not get worse."""
        program = self.program
        first_row = len(program.row_lower)
        yield
        if self._overload_cost is None:
            rows = np.arange(first_row, len(program.row_lower))
            lower, upper = program.row_lower[rows], program.row_upper[rows]
            program.set_row_bounds(rows, np.minimum(lower, 0), np.maximum(upper, 0))

    def chosen(self, values: ArrayLike) -> Array:
        """A number, or a curve for the day, in the chosen periods."""
        return np.full(self.day.system.periods, values, dtype=float)[self._at]


def spread(shares: Array, sign: float = 1.0) -> dict[int, Array]:
    """For `inject`, from an array by bus, or by bus and period."""
    return {bus: sign * share for bus, share in enumerate(shares) if np.any(share)}
