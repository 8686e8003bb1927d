"""The tolerances and rounding that the models share. The auditor has its own."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

KILO_DECIMALS = 3
"""For MW and MWh that stand for meter readings or contracts: whole kW and kWh."""
DECIMALS = 6
"""For results. HiGHS solves to 1e-7, so further digits mean nothing."""
FINE_DECIMALS = 9
"""For numbers that are added up later: a sum of a thousand is still right to `DECIMALS`."""

RELATIVE_ROUND_OFF = 1e-12
"""The share of its size by which floating-point arithmetic can move a sum of many numbers."""
ROUND_OFF_MW = 1e-9
"""The same error in MW, for a quantity of about 1,000 MW."""
LAST_DIGIT = 1e-6
"""The last digit of a published number. Two that differ by less are equal."""
NOISE_MW = 1e-5
"""A solver's value below this is zero. It is 100 times HiGHS's tolerance, as errors add up."""
NEGLIGIBLE_MW = 1e-4
"""Too little to trade, to set a price or to break a limit. It is well above `NOISE_MW`."""
MISMATCH_MW = 1e-3
"""How closely a published schedule balances: a thousand terms, each off by `LAST_DIGIT`."""
LEAST_DUAL = 1e-6
"""A dual or reduced cost below this is zero. It is ten times HiGHS's tolerance."""


def clean(values: ArrayLike, decimals: int = DECIMALS) -> Any:
    """An array or a solver's value as plain floats, rounded, with no negative zero."""
    return (np.round(np.asarray(values, dtype=float), decimals) + 0.0).tolist()


def rounded(value: float, decimals: int = DECIMALS) -> float:
    """One number, with no negative zero. Unlike `clean`, it is exact for halves and large sums."""
    return round(float(value), decimals) + 0.0


def each_rounded(values: NDArray[np.float64], decimals: int) -> NDArray[np.float64]:
    """Just what `rounded` gives for each number of a flat array."""
    # NumPy rounds a product, whose own round-off matters only near a half or with many digits.
    with np.errstate(over="ignore", invalid="ignore"):
        scaled = values * 10**decimals
        whole = np.rint(scaled)
        certain = np.abs(scaled - whole) < 0.5 - np.abs(scaled) * 2**-52
    result = whole / 10**decimals
    if not certain.all():
        result[~certain] = [round(value, decimals) for value in values[~certain].tolist()]
    return result + 0.0


def curves_of(values: Mapping[str, ArrayLike]) -> dict[str, list[float]]:
    """Arrays as the curves of a message, without those that are zero all day."""
    curves = {name: clean(each, FINE_DECIMALS) for name, each in values.items()}
    return {name: curve for name, curve in curves.items() if any(curve)}
