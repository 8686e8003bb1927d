"""What a user's constraint is told, beside the model."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Any

from tieline_shared.array_types import Array
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.schema.system import System

ByPeriod = dict[tuple[str, int], float]


@dataclass(frozen=True)
class ConstraintView:
    """Curves are indexed as the model's variables are: `view.load_mw["C", t]`, with t from 1."""

    parameters: dict[str, Any]
    """The scenario's `[parameters.NAME]`."""
    step: str
    day: date
    province: str | None
    """Of a provincial step."""
    market: str | None
    """In the step `ancillary`: "peak-regulation" or "reserve"."""
    _day: OperatingDay = field(repr=False)

    @cached_property
    def system(self) -> System:
        """A copy of the network, the units and each market's settings."""
        return self._day.system.model_copy(deep=True)

    @property
    def period_h(self) -> float:
        return self._day.system.period_h

    @cached_property
    def load_mw(self) -> ByPeriod:
        """By province: the forecast, or in real time the actual load."""
        return self._by_province(self._day.load_mw)

    @cached_property
    def planned_import_mw(self) -> ByPeriod:
        """By province: net import over AC tie-lines, in the plan that this step starts from."""
        return self._by_province(self._day.import_mw)

    @cached_property
    def dc_import_mw(self) -> ByPeriod:
        """By province: net import over DC links, in that plan."""
        return self._by_province(self._day.dc_import_mw)

    @cached_property
    def max_mw(self) -> ByPeriod:
        """By unit: what it can give, after weather and outages."""
        return _by_period((unit.name, self._day.max_mw(unit)) for unit in self._day.system.units)

    def _by_province(self, curve_of: Callable[[str], Array]) -> ByPeriod:
        return _by_period((p.name, curve_of(p.name)) for p in self._day.system.provinces)


def _by_period(curves: Iterable[tuple[str, Array]]) -> ByPeriod:
    return {(name, t): mw for name, curve in curves for t, mw in enumerate(curve.tolist(), 1)}
