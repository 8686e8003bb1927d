"""A rising step curve of price, fitted to the prices that were seen at positions along it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tieline_shared.array_types import Array
from tieline_shared.tolerances import KILO_DECIMALS

_FITTED_STEPS = 45
# How far the stack leans from the least error toward the real spread between peak and valley.
_SPREAD_SHARE = 0.75
# Beyond the positions that were seen, the curve goes on at its mean slope for this many steps,
# each this share of their range, and then meets the floor or the cap.
_OUTER_STEPS, _OUTER_SHARE = 4, 0.05
# Where prices must be grouped anyway, those this near the floor, as a share of their range, are it.
_FLOOR_SHARE = 0.01


class PriceRange(NamedTuple):
    floor: float
    cap: float


@dataclass(frozen=True)
class Stack:
    edges: Array
    """The positions at which the price rises."""
    prices: Array
    """One more than the edges. The first and the last hold without end."""

    def price_at(self, position: Array | float) -> Array:
        return self.prices[np.searchsorted(self.edges, position)]


def fit_stack(
    position: Array, price: Array, weight: Array, limits: PriceRange, keep_spread: bool = False
) -> Stack:
    """For each price, finds the position at which the curve passes it.

    The least absolute error comes from the position that leaves the least weight on the wrong
    side, but that flattens the day. To `keep_spread`, the curve leans toward the position below
    which lies as much weight as below that price. Where prices do follow a curve, both are exact.
    """
    price, weight = _within(price.ravel(), limits), weight.ravel()
    levels = _levels(price, weight, keep_spread)
    seen, place = np.unique(position.ravel(), return_inverse=True)
    gaps = np.concatenate((seen[:1], (seen[1:] + seen[:-1]) / 2, seen[-1:]))
    # By level and gap: the weight before the gap whose price is nearest to that level or a lower.
    level = np.searchsorted((levels[1:] + levels[:-1]) / 2, price)
    cells = np.bincount(level * len(gaps) + place + 1, weight, len(levels) * len(gaps))
    *cheaper, before = cells.reshape(len(levels), -1).cumsum(axis=0).cumsum(axis=1)
    least_error = [gaps[np.argmin(before - 2 * each)] for each in cheaper]
    same_spread = np.interp([each[-1] for each in cheaper], before, gaps)
    edges = least_error + keep_spread * _SPREAD_SHARE * (same_spread - least_error)
    return _tidy(np.maximum.accumulate(edges), levels)


def extended(stack: Stack, position: Array, limits: PriceRange) -> Stack:
    """With steps down to the floor and up to the cap, outside the positions that were seen."""
    width = max(_OUTER_SHARE * float(np.ptp(position)), 1.0)
    rise = _OUTER_SHARE * float(np.ptp(stack.prices)) * (np.arange(_OUTER_STEPS) + 0.5)
    further = width * np.arange(_OUTER_STEPS + 1)
    edges = (position.min() - further[::-1], stack.edges, position.max() + further)
    prices = (stack.prices[0] - rise[::-1], stack.prices, stack.prices[-1] + rise)
    rising = np.clip(np.concatenate(([limits.floor], *prices, [limits.cap])), *limits)
    return _tidy(np.concatenate(edges), rising)


def _within(price: Array, limits: PriceRange) -> Array:
    price = np.clip(price, *limits)
    if len(np.unique(price)) <= _FITTED_STEPS:
        return price
    return np.where(price < limits.floor + _FLOOR_SHARE * np.ptp(price), limits.floor, price)


def _levels(price: Array, weight: Array, keep_spread: bool) -> Array:
    """Every price that was seen or, of too many, quantiles. The spread needs more near the ends."""
    if len(distinct := np.unique(price)) <= _FITTED_STEPS:
        return distinct
    shares = (np.arange(_FITTED_STEPS) + 0.5) / _FITTED_STEPS
    if keep_spread:
        shares = (1 - np.cos(np.pi * shares)) / 2
    return np.unique(np.quantile(price, shares, weights=weight, method="inverted_cdf"))


def _tidy(edges: Array, prices: Array) -> Stack:
    """Rounded as the scenario's files are, with no step that is empty or repeats a price."""
    edges, prices = edges.round(KILO_DECIMALS), prices.round(KILO_DECIMALS)
    tops = np.append(edges, np.inf)
    wide = np.diff(tops, prepend=-np.inf) > 0
    tops, prices = tops[wide], prices[wide]
    last = np.diff(prices, append=np.inf) > 0
    return Stack(tops[last][:-1], prices[last])
