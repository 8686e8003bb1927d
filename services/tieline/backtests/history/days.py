"""A province's published prices and boundary, on the days that are whole."""

from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np

from tieline_shared.array_types import Array

PRICE, REAL_TIME_PRICE, LOAD, STORAGE = "price", "real_time_price", "load", "storage"
# What meets the load before any offer does.
SUPPLY = ("wind", "solar", "imports", "fixed", STORAGE)
FORECASTS = (LOAD, *SUPPLY)


def actual_of(series: str) -> str:
    return f"{series}_actual"


SERIES = (PRICE, REAL_TIME_PRICE, *FORECASTS, *map(actual_of, FORECASTS))


@dataclass(frozen=True)
class Boundary:
    """What a market is cleared against, which holds no price. Arrays run by day and period."""

    days: list[date]
    series: Mapping[str, Array]
    """Those that were published. A day on which an actual is missing holds NaN."""

    @property
    def periods(self) -> int:
        return self.series[LOAD].shape[1]

    def forecast_mw(self, name: str) -> Array:
        return self.series.get(name, np.zeros_like(self.series[LOAD]))

    def actual_mw(self, name: str) -> Array:
        """Where no actual was published, the day is taken to go as it was forecast."""
        expected_mw = self.forecast_mw(name)
        actual_mw = self.series.get(actual_of(name), expected_mw)
        return np.where(np.isnan(actual_mw), expected_mw, actual_mw)

    def space_mw(self, actual: bool = False) -> Array:
        """The bidding space (竞价空间), less the storage's plan: what offers must supply."""
        mw = self.actual_mw if actual else self.forecast_mw
        return mw(LOAD) - sum(map(mw, SUPPLY))

    def between(self, first: int, end: int) -> "Boundary":
        return Boundary(self.days[first:end], {k: v[first:end] for k, v in self.series.items()})


@dataclass(frozen=True)
class History:
    boundary: Boundary
    price: Array
    real_time_price: Array
    """NaN on a day that lacks it, or lacks an actual that other days have."""
    skipped: dict[date, str]
    """The days between its first and last that are absent or broken, each with the reason."""
    sources: dict[str, list[str]]
    """By series: the files and headers that it was read from."""

    @property
    def days(self) -> list[date]:
        return self.boundary.days

    def position(self, day: date) -> int:
        """How many of its days come before this one."""
        return bisect_left(self.days, day)


@dataclass(frozen=True)
class Window:
    """All that the fit for one day may know. No price of that day, or a later one, is in it."""

    boundary: Boundary
    """Of the earlier days, and last of the day itself."""
    price: Array
    """Of the earlier days."""
    real_time_price: Array

    @classmethod
    def before(cls, history: History, position: int, days: int) -> "Window":
        earlier = slice(max(position - days, 0), position)
        boundary = history.boundary.between(earlier.start, position + 1)
        return cls(boundary, history.price[earlier], history.real_time_price[earlier])

    def weights(self, half_life_days: float) -> Array:
        """By earlier day and period. They halve with age, and never quite reach zero."""
        age = np.array([(self.boundary.days[-2] - day).days for day in self.boundary.days[:-1]])
        by_day = np.maximum(0.5 ** (age / half_life_days), 1e-6)
        return np.repeat(by_day[:, None], self.boundary.periods, axis=1)
