"""Filling a merit order, with equal prices sharing pro rata. `lp_ties` does the same in an LP."""

import math
from collections.abc import Sequence
from itertools import groupby

import numpy as np

from tieline_shared.array_types import Array
from tieline_shared.tolerances import RELATIVE_ROUND_OFF

# Only avoids a division by zero.
_TINY_MW = 1e-12


def fill(
    steps: Sequence[tuple[float, float]],
    volume: float,
    floors: Sequence[float] | None = None,
    least: float = 0.0,
) -> list[float]:
    """How much of `volume` each (price, size) gets: its floor, and then the lowest price first.

    A remainder below `least` is not passed on to the next price.
    """
    accepted = list(floors or [0.0] * len(steps))
    left = volume - math.fsum(accepted)
    ranked = sorted(range(len(steps)), key=lambda i: steps[i][0])
    for _, equal in groupby(ranked, key=lambda i: steps[i][0]):
        if left < least or left <= RELATIVE_ROUND_OFF * volume:
            break
        ranges = {i: (accepted[i], steps[i][1]) for i in equal}
        held = math.fsum(floor for floor, _ in ranges.values())
        taken = min(left, math.fsum(size for _, size in ranges.values()) - held)
        share = _common_share(list(ranges.values()), held + taken)
        for i, (floor, size) in ranges.items():
            accepted[i] = max(floor, share * size)
        left -= taken
    return accepted


def _common_share(ranges: Sequence[tuple[float, float]], volume: float) -> float:
    """The share of each (floor, size) that adds up to `volume`, if none goes below its floor."""
    free, share = math.fsum(size for _, size in ranges), 0.0
    for floor, size in sorted((r for r in ranges if r[1]), key=lambda r: -r[0] / r[1]):
        share = min(volume / free, 1.0)
        if share * size >= floor:
            break
        volume, free = volume - floor, free - size
    return share


def fill_each_period(prices: Array, offered_mw: Array, used_mw: Array, wanted_mw: Array) -> Array:
    """Raise `used_mw`, by segment and period, toward `wanted_mw`. Returns what is still short."""
    left_mw = np.maximum(wanted_mw - used_mw.sum(axis=0), 0)
    for price in np.unique(prices):
        if not left_mw.any():
            break
        tied = prices == price
        free_mw = offered_mw[tied] - used_mw[tied]
        total_mw = free_mw.sum(axis=0)
        taken_mw = np.minimum(left_mw, total_mw)
        used_mw[tied] += free_mw * taken_mw / np.maximum(total_mw, _TINY_MW)
        left_mw = left_mw - taken_mw
    return left_mw


def pro_rata(amount: float, *choices: Sequence[float]) -> list[float]:
    """Split by the first list of weights that is not all zero, or else equally."""
    weights = next(filter(any, choices), [1.0] * len(choices[0]))
    total = math.fsum(weights)
    return [amount * weight / total for weight in weights]
