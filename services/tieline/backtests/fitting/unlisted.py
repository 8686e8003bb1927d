"""Supply that takes any price, and that no exchange publishes.

Most of it is the minimum output of the units that are online. It moves the whole stack, so it is
fitted as MW by period, from drivers that are known when the day is cleared.
"""

from collections.abc import Callable, Collection

import numpy as np

from tieline.backtests.fitting.stack import PriceRange, Stack, fit_stack
from tieline.backtests.history.days import FORECASTS, Boundary, Window
from tieline_shared.array_types import Array

ONLINE, WEATHER, HOURS = "online", "weather", "hours"
DRIVERS = (ONLINE, WEATHER, HOURS)

# These were chosen on the first 70% of the days of Jiangsu and Gansu. See docs/backtest.md.
_HALF_LIFE_DAYS = 14
_KNOT_H = 2
_ROUNDS = 5
# Holds each coefficient near zero, as a share of what the whole bidding space explains.
_SHRINKAGE = 0.004
# Drivers are dropped for a day unless they cut the window's error by this share, and by this much.
_LEAST_GAIN_SHARE, _LEAST_GAIN_YUAN_PER_MWH = 0.03, 0.25


def day_ahead_mw(window: Window, limits: PriceRange, kinds: Collection[str] = DRIVERS) -> Array:
    """By day and period, beyond its mean on the earlier days."""
    space_mw, weight = window.boundary.space_mw(), window.weights(_HALF_LIFE_DAYS)
    columns = [column for kind in kinds for column in _drivers_mw(window.boundary, kind)]
    if not columns:
        return np.zeros_like(space_mw)
    drivers_mw = np.stack(np.broadcast_arrays(space_mw, *columns)[1:], axis=-1)
    drivers_mw = drivers_mw - drivers_mw[:-1].mean(axis=(0, 1))

    def stack_for(position_mw: Array) -> Stack:
        return fit_stack(position_mw, window.price, weight, limits)

    # The stack's own fit takes up a change of its scale or place, so these two are left free.
    free_mw = [space_mw[:-1] - space_mw[:-1].mean(), np.full(weight.shape, space_mw.std())]
    fit = (space_mw[:-1], drivers_mw[:-1], window.price, weight, stack_for)
    supply_mw = drivers_mw @ _coefficients(*fit, free_mw)
    prices = (stack_for(mw).price_at(mw) for mw in (space_mw[:-1], (space_mw - supply_mw)[:-1]))
    return supply_mw * _helps(*prices, observed=window.price, weight=weight)


def real_time_mw(window: Window, stack: Stack, position_mw: Array) -> Array:
    """By period of the day itself: how far real time stands from its day-ahead position.

    Published actuals of wind and solar are what was left after curtailment, and units start and
    stop. So the earlier days show how much of each surprise reaches the stack.
    """
    boundary = window.boundary
    moved_mw = position_mw + boundary.space_mw(actual=True) - boundary.space_mw()
    known = ~np.isnan(window.real_time_price).any(axis=1)
    if not known.any():
        return (moved_mw - position_mw)[-1]
    columns = [boundary.actual_mw(name) - boundary.forecast_mw(name) for name in FORECASTS]
    columns += [position_mw - position_mw.mean(), *_drivers_mw(boundary, HOURS)]
    drivers_mw = np.stack(np.broadcast_arrays(*columns), axis=-1)
    price, weight = window.real_time_price[known], window.weights(_HALF_LIFE_DAYS)[known]
    earlier_mw, earlier_drivers_mw = moved_mw[:-1][known], drivers_mw[:-1][known]
    shares = _coefficients(earlier_mw, earlier_drivers_mw, price, weight, lambda _: stack, [])
    prices = map(stack.price_at, (earlier_mw, earlier_mw - earlier_drivers_mw @ shares))
    helps = _helps(*prices, observed=price, weight=weight)
    return (moved_mw - position_mw - drivers_mw @ shares * helps)[-1]


def _helps(*prices: Array, observed: Array, weight: Array) -> bool:
    """`prices` are those without the drivers, and with them."""
    before, after = (np.average(abs(price - observed), weights=weight) for price in prices)
    return bool(before - after > max(_LEAST_GAIN_SHARE * before, _LEAST_GAIN_YUAN_PER_MWH))


def _drivers_mw(boundary: Boundary, kind: str) -> list[Array]:
    space_mw = boundary.space_mw()
    if kind == ONLINE:
        # Units are committed for the day's peak, and then run at their minimum all day.
        return [space_mw.max(axis=1, keepdims=True)]
    if kind == WEATHER:
        # Farms that the forecast leaves out share its weather.
        return [boundary.forecast_mw("wind"), boundary.forecast_mw("solar")]
    # Storage without a published plan, and units that run in shifts, keep to their hours.
    hour = (np.arange(boundary.periods) + 0.5) * 24 / boundary.periods
    apart_h = (abs((hour - knot + 12) % 24 - 12) for knot in range(0, 24, _KNOT_H))
    return [np.maximum(1 - h / _KNOT_H, 0) * space_mw.std() for h in apart_h]


def _coefficients(
    space_mw: Array,
    drivers_mw: Array,
    price: Array,
    weight: Array,
    stack_for: Callable[[Array], Stack],
    free_mw: list[Array],
) -> Array:
    """Gauss-Newton steps toward the least absolute error in price, with a ridge penalty."""
    count, weight = drivers_mw.shape[-1], weight.ravel() / weight.sum()
    columns = np.column_stack([drivers_mw.reshape(-1, count), *(mw.ravel() for mw in free_mw)])
    shrunk, found = np.arange(columns.shape[1]) < count, np.zeros(count)
    for _ in range(_ROUNDS):
        position_mw = space_mw - drivers_mw @ found
        stack, reach_mw = stack_for(position_mw), max(position_mw.std() / 4, 1)
        miss = (price - stack.price_at(position_mw)).ravel()
        rise = stack.price_at(position_mw + reach_mw) - stack.price_at(position_mw - reach_mw)
        slope, usual_miss = rise.ravel() / (2 * reach_mw), abs(miss) @ weight
        if not usual_miss:
            break
        # Dividing by the miss turns least squares into least absolute error.
        trust = weight * usual_miss / np.maximum(abs(miss), usual_miss / 2)
        effect = -columns * slope[:, None]
        penalty = shrunk * _SHRINKAGE * (weight @ slope**2) * space_mw.var()
        normal = effect.T @ (effect * trust[:, None]) + np.diag(penalty)
        pull = effect.T @ (trust * miss) - penalty * np.pad(found, (0, len(free_mw)))
        found = found + np.linalg.lstsq(normal, pull, rcond=None)[0][:count]
    return found
