"""What a backtest has to beat: yesterday's price, and a plain curve of price on bidding space."""

import numpy as np
from scipy.optimize import isotonic_regression

from tieline.backtests.history.days import STORAGE, History
from tieline_shared.array_types import Array

_CURVE_DAYS, _CURVE_BINS = 14, 30


def last_known(price: Array, position: int) -> Array:
    """Yesterday's, or after a gap that of the latest day that has one. NaN if none has."""
    known = (row for row in price[:position][::-1] if not np.isnan(row).any())
    return next(known, np.full(price.shape[1], np.nan))


def plain_curve(history: History, position: int) -> Array:
    """A rising line through the medians of equal bins. It clears no market and knows no storage."""
    boundary = history.boundary.between(max(position - _CURVE_DAYS, 0), position + 1)
    space_mw = boundary.space_mw() + boundary.forecast_mw(STORAGE)
    earlier_mw = space_mw[:-1].ravel()
    price = history.price[position + 1 - len(space_mw) : position].ravel()
    bins = np.array_split(np.argsort(earlier_mw, kind="stable"), min(_CURVE_BINS, len(price)))
    knots_mw, medians = ([np.median(values[b]) for b in bins] for values in (earlier_mw, price))
    return np.interp(space_mw[-1], knots_mw, isotonic_regression(medians).x)
