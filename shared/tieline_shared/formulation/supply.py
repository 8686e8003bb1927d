"""What a model's variables put into buses, and into the balances of areas."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from tieline_shared.array_types import Array, Mask, Positions
from tieline_shared.grid.limits import Injections
from tieline_shared.solve.arrays.linear import Linear, add_up
from tieline_shared.solve.arrays.model import Series
from tieline_shared.solve.program import Program


class Supply:
    def __init__(self, periods: int, area_of: Mapping[int, str]) -> None:
        self._periods, self._area_of = np.arange(periods), area_of
        self._curves: dict[str, list[Linear]] = defaultdict(list)
        self.imported: dict[str, Mask] = defaultdict(lambda: np.zeros(periods, dtype=bool))
        """By area: the periods in which `add_import` or `inject` reaches its balance."""
        # A series, and three arrays: which of its variables, into which bus, and how many MW.
        self._spread: list[tuple[Series, Positions, Positions, Array]] = []

    def add_import(self, area: str, series: Series, mw: ArrayLike) -> None:
        """Each unit of the series brings these MW over the area's tie-lines."""
        each_mw = np.full(len(series), mw, dtype=float)
        self._curves[area].append(each_mw * series[self._periods])
        self.imported[area] |= each_mw != 0

    def inject(self, series: Series, mw_by_bus: Mapping[int, ArrayLike]) -> None:
        """Each unit of the series puts these MW into these buses, and into their areas' balances.

        A bus has one number, or one for each period.
        """
        table = np.empty((len(mw_by_bus), len(series)))
        for row, mw in zip(table, mw_by_bus.values(), strict=True):
            row[:] = mw
        which, t = table.nonzero()
        self._spread.append((series, t, np.array(list(mw_by_bus), int)[which], table[which, t]))
        for area, mw in self._by_area(dict(zip(mw_by_bus, table, strict=True))).items():
            self.add_import(area, series, mw)

    def inject_curves(self, series: Series, buses: Positions, sign: int) -> None:
        """The series has a curve for each of these buses of one area, end to end."""
        periods, count = len(self._periods), len(series)
        self._spread.append((series, np.arange(count), buses.repeat(periods), np.full(count, sign)))
        self._curves[self._area_of[buses[0]]].append(
            sign * series.sums(np.arange(count) % periods, periods)
        )

    def mw(self, area: str) -> Linear:
        """By period: all that enters the area's balance."""
        return add_up(self._curves[area], len(self._periods))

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
        column, period, bus, mw = map(np.concatenate, zip(*parts, strict=True))
        entries = (mw, (period * len(fixed_mw) + bus, column))
        return Injections(fixed_mw, sparse.csr_array(entries, (fixed_mw.size, len(program.cost))))

    def _by_area(self, mw_by_bus: Mapping[int, Any]) -> dict[str, Any]:
        totals: dict[str, Any] = {}
        for bus, mw in mw_by_bus.items():
            if (area := self._area_of.get(bus)) is not None:
                totals[area] = totals.get(area, 0) + mw
        return totals
