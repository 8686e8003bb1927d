"""What each part of the backtest's fit adds, on the last 30% of each history's days.

Prices are read from the fitted stack, which is what the clearing gives for an anonymous stack.
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from tieline.backtests.fitting.fit import price_range
from tieline.backtests.fitting.stack import extended, fit_stack
from tieline.backtests.fitting.unlisted import HOURS, ONLINE, WEATHER, day_ahead_mw
from tieline.backtests.history.days import Boundary, Window
from tieline.backtests.history.files import read_history
from tieline.backtests.options import WINDOW_DAYS
from tieline.backtests.scores import Comparison, hourly, spread

ADDITIONS = {
    "A stack, all days alike": {"half_life_days": np.inf, "storage": False, "drivers": ()},
    "Recent days weigh more": {"half_life_days": 2},
    "The storage's plan": {"storage": True},
    "Minimum output by the day's peak": {"drivers": (ONLINE,)},
    "Unlisted wind and solar": {"drivers": (ONLINE, WEATHER)},
    "Unlisted supply by the hour": {"drivers": (ONLINE, WEATHER, HOURS)},
    "Steps on to the floor and the cap": {"to_limits": True},
    "Keeping the spread": {"keep_spread": True},
}


def price(history, position, half_life_days, storage, drivers, to_limits=False, keep_spread=False):
    window = Window.before(history, position, WINDOW_DAYS)
    series = {
        name: mw for name, mw in window.boundary.series.items() if storage or name != "storage"
    }
    window = replace(window, boundary=Boundary(window.boundary.days, series))
    limits = price_range(history, position, None, None)
    mw = window.boundary.space_mw() - day_ahead_mw(window, limits, drivers)
    stack = fit_stack(mw[:-1], window.price, window.weights(half_life_days), limits, keep_spread)
    return (extended(stack, mw[:-1], limits) if to_limits else stack).price_at(mw[-1])


def main(paths):
    for path in map(Path, paths):
        history, setting = read_history([path], {}), {}
        scored = range(int(0.7 * len(history.days)), len(history.days))
        observed = history.price[scored]
        print(f"\n{path.stem}: error, correlation, and spread as a share of the observed")
        for name, change in ADDITIONS.items():
            setting |= change
            prices = {name: np.array([price(history, i, **setting) for i in scored])}
            score = Comparison(history.days[scored.start :], observed, prices).score(name)
            share = score.spread / spread(hourly(observed))
            print(f"| {name} | {score.mae:.1f}, {score.correlation:.2f}, {share:.0%} |")


if __name__ == "__main__":
    main(sys.argv[1:])
