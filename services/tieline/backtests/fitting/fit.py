"""One day's offers, fitted to the days before it."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from tieline.backtests.fitting import unlisted
from tieline.backtests.fitting.stack import PriceRange, Stack, extended, fit_stack
from tieline.backtests.history.days import History, Window
from tieline_shared.array_types import Array
from tieline_shared.tolerances import KILO_DECIMALS

# Sellers change their offers quickly, so the stack follows the last few days.
_HALF_LIFE_DAYS = 2
_LIMIT_DAYS = 90


@dataclass(frozen=True)
class DayFit:
    day: date
    limits: PriceRange
    offers: dict[str, list[tuple[float, float]]]
    """By unit: (MW, price) of each segment, cheapest first. With none, units offer their costs."""
    unlisted_mw: Array
    """Supply that takes any price, by period. Where negative, it is demand."""
    unlisted_actual_mw: Array


def price_range(
    history: History, position: int, floor: float | None, cap: float | None
) -> PriceRange:
    """A limit that is not given is the furthest price of the earlier days."""
    earlier = history.price[max(position - _LIMIT_DAYS, 0) : position]
    lowest, highest = (round(float(p), KILO_DECIMALS) for p in (earlier.min(), earlier.max()))
    if floor is None:
        floor = lowest if cap is None else min(lowest, cap)
    return PriceRange(floor, max(highest, floor) if cap is None else cap)


def fit_offers(position: Array, window: Window, limits: PriceRange) -> Stack:
    """`position` says how far up the stack each period of the earlier days reached."""
    weight = window.weights(_HALF_LIFE_DAYS)
    return fit_stack(position, window.price, weight, limits, keep_spread=True)


def fit_day(window: Window, limits: PriceRange) -> DayFit:
    """An anonymous stack, which begins where the price leaves the floor."""
    boundary = window.boundary
    position_mw = boundary.space_mw() - unlisted.day_ahead_mw(window, limits)
    stack = extended(fit_offers(position_mw[:-1], window, limits), position_mw[:-1], limits)
    output_mw = position_mw[-1] - (stack.edges[0] if len(stack.edges) else 0)
    actual_mw = output_mw + unlisted.real_time_mw(window, stack, position_mw)
    return DayFit(
        boundary.days[-1],
        limits,
        offers=_as_offers(stack),
        unlisted_mw=boundary.space_mw()[-1] - output_mw,
        unlisted_actual_mw=boundary.space_mw(actual=True)[-1]
        - actual_mw
        + unplanned_import_mw(window),
    )


def unplanned_import_mw(window: Window) -> Array:
    """A scenario's links keep their plan, so what they carried beyond it counts as unlisted."""
    return (window.boundary.actual_mw("imports") - window.boundary.forecast_mw("imports"))[-1]


def _as_offers(stack: Stack) -> dict[str, list[tuple[float, float]]]:
    """Nine steps to a unit. An offer has ten, and the last is for what is not offered that day."""
    steps = list(zip(np.diff(stack.edges).tolist(), stack.prices[1:].tolist(), strict=False))
    firsts = range(0, max(len(steps), 1), 9)
    return {f"stack {number}": steps[first : first + 9] for number, first in enumerate(firsts, 1)}
