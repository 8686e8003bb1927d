"""What a model's variables put into buses, and into the balances of areas."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pyomo.core import quicksum
from scipy import sparse

from tieline_shared.array_types import Array, Mask, Positions
from tieline_shared.grid.limits import Injections
from tieline_shared.solve.arrays.series import Listed, Series, Term, numbers
from tieline_shared.solve.program import Program


class Supply:
    def __init__(self, periods: int, area_of: Mapping[int, str]) -> None:
        self._periods, self._area_of = np.arange(periods), area_of
        self._curves: dict[str, list[Term]] = defaultdict(list)
        self._terms: dict[str, list[list[Term]]] = defaultdict(lambda: [[] for _ in range(periods)])
        self.imported: dict[str, Mask] = defaultdict(lambda: np.zeros(periods, dtype=bool))
        """By area: the periods in which `add_imports` or `inject_series` reaches its balance."""
        # Each has a series, and arrays by entry: a place in that series, a bus, and the MW.
        self._spread: list[tuple[Series, Positions, Positions, Array]] = []
        self._single: list[tuple[Any, int, Mapping[int, float]]] = []

    def add_import(self, area: str, t: int, mw: Term) -> None:
        self._terms[area][t].append(mw)

    def inject(self, variable: Any, t: int, mw_by_bus: Mapping[int, float]) -> None:
        """Each unit of the variable puts these MW into these buses, and their areas' balances."""
        self._single.append((variable, t, dict(mw_by_bus)))
        for area, mw in self._by_area(mw_by_bus).items():
            self.add_import(area, t, mw * variable)

    def add_imports(self, area: str, series: Series, mw: ArrayLike) -> None:
        """As `add_import` in every period, for each unit of the series' variable."""
        mw = np.full(len(series), mw)
        self._curves[area].append(numbers(mw) * series[self._periods])
        self.imported[area] |= mw != 0

    def inject_series(self, series: Series, mw_by_bus: Mapping[int, ArrayLike]) -> None:
        """As `inject` in every period. A bus has one number, or one for each period."""
        table = np.empty((len(mw_by_bus), len(series)))
        for row, mw in zip(table, mw_by_bus.values(), strict=True):
            row[:] = mw
        which, t = table.nonzero()
        self._spread.append((series, t, np.array(list(mw_by_bus), int)[which], table[which, t]))
        for area, mw in self._by_area(dict(zip(mw_by_bus, table, strict=True))).items():
            self.add_imports(area, series, mw)

    def inject_curves(self, series: Series, buses: Positions, sign: int) -> None:
        """The series has a curve for each of these buses of one area, end to end."""
        periods, count = len(self._periods), len(series)
        self._spread.append((series, np.arange(count), buses.repeat(periods), np.full(count, sign)))
        self._curves[self._area_of[buses[0]]].append(sign * series.folded(periods))

    def mw(self, area: str) -> Term:
        """By period: all that enters the area's balance."""
        listed = [Listed(self._terms[area])] if area in self._terms else []
        return quicksum([*self._curves[area], *listed])

    def injections(
        self, program: Program, fixed_mw: Array, output: Sequence[tuple[Series, int]] = ()
    ) -> Injections:
        """`output` has more series that each inject at one bus, and are balanced elsewhere."""
        t, count = self._periods, len(self._periods)
        parts = [
            (program.columns(series)[at], at % count, bus, mw)
            for series, at, bus, mw in self._spread
        ]
        columns = np.concatenate([t[:0], *(program.columns(series) for series, _ in output)])
        buses = np.array([bus for _, bus in output], dtype=int).repeat(count)
        parts.append((columns, np.tile(t, len(output)), buses, np.ones(len(columns))))
        if self._single:
            parts.append(self._single_entries(program))
        column, period, bus, mw = map(np.concatenate, zip(*parts, strict=True))
        entries = (mw, (period * len(fixed_mw) + bus, column))
        return Injections(fixed_mw, sparse.csr_array(entries, (fixed_mw.size, len(program.cost))))

    def _single_entries(self, program: Program) -> tuple[Any, Positions, Positions, Array]:
        variables, periods, shares = zip(*self._single, strict=True)
        sizes = [len(each) for each in shares]
        return (
            program.columns(variables).repeat(sizes),
            np.repeat(periods, sizes),
            np.array([bus for each in shares for bus in each], dtype=int),
            np.array([mw for each in shares for mw in each.values()], dtype=float),
        )

    def _by_area(self, mw_by_bus: Mapping[int, Any]) -> dict[str, Any]:
        totals: dict[str, Any] = {}
        for bus, mw in mw_by_bus.items():
            if (area := self._area_of.get(bus)) is not None:
                totals[area] = totals.get(area, 0) + mw
        return totals
