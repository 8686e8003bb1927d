"""Daily shapes of load, wind and solar, as shares of their peak or capacity."""

import math
from random import Random

import numpy as np

# A summer weekday with a morning and an evening peak, on each hour from 00:00.
_BEFORE_NOON = (0.78, 0.75, 0.73, 0.71, 0.70, 0.71, 0.74, 0.80, 0.88, 0.95, 0.98, 0.97)
_FROM_NOON = (0.92, 0.95, 0.97, 0.97, 0.96, 0.95, 0.96, 1.00, 0.99, 0.95, 0.89, 0.83)
_LOAD = _BEFORE_NOON + _FROM_NOON
LOWEST_LOAD_SHARE = min(_LOAD)


def _hours(periods: int) -> list[float]:
    return [(t + 0.5) * 24 / periods for t in range(periods)]


def load_shape(rng: Random, periods: int) -> list[float]:
    late_h = rng.uniform(-0.75, 0.75)
    return np.interp(_hours(periods), np.arange(24) + late_h, _LOAD, period=24).tolist()


def wind_shape(rng: Random, periods: int) -> list[float]:
    mean, windiest_h = rng.uniform(0.25, 0.45), rng.uniform(-2, 5)
    return [mean + 0.18 * math.cos((hour - windiest_h) * math.pi / 12) for hour in _hours(periods)]


def solar_shape(rng: Random, periods: int) -> list[float]:
    clearness = rng.uniform(0.55, 0.85)
    return [clearness * max(math.sin((hour - 6) * math.pi / 12), 0) for hour in _hours(periods)]
