"""Warnings about a history that can be replayed, but is probably not what its user meant."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from tieline.backtests.history.days import History
from tieline.files import warn
from tieline_shared.array_types import Array
from tieline_shared.errors import Problem

# No province's prices stay below this in yuan/MWh, and none reaches it in yuan/kWh.
_LOWEST_PEAK_PRICE = 5
_CLEARLY_BETTER, _WEAK_CORRELATION = 0.05, 0.3


def doubt_history(history: History, floor: float | None, cap: float | None) -> None:
    boundary, price = history.boundary, history.price
    if 0 < abs(price).max() < _LOWEST_PEAK_PRICE:
        _warn(f"no price is above {price.max():g}; if they are in yuan/kWh, say so in the header")
    if floor is not None and price.min() < floor:
        _warn(f"prices fall to {price.min():g}, under the floor of {floor:g} that was given")
    if cap is not None and price.max() > cap:
        _warn(f"prices rise to {price.max():g}, over the cap of {cap:g} that was given")
    space_mw = boundary.space_mw()
    as_given = _correlation(space_mw, price)
    turned = _correlation(space_mw + 2 * boundary.forecast_mw("imports"), price)
    if turned > as_given + _CLEARLY_BETTER:
        _warn(
            "prices follow the bidding space better with the sign of imports turned; "
            "if exports are positive there, give --series imports=-NAME"
        )
    if as_given < _WEAK_CORRELATION and np.ptp(price) > 0:
        _warn(
            f"prices hardly follow the bidding space (correlation {as_given:.2f}); check the units"
        )


def doubt_shortages(short: Sequence[tuple[date, float]]) -> None:
    if short:
        day, mw = max(short, key=lambda each: each[1])
        _warn(
            f"the units cannot meet the load in {len(short)} period(s), by up to {mw:,.0f} MW on "
            f"{day}, so the price is at the cap there; is some plant missing from the table?"
        )


def _correlation(space_mw: Array, price: Array) -> float:
    if not (np.ptp(space_mw) and np.ptp(price)):
        return 0.0
    return float(np.corrcoef(space_mw.ravel(), price.ravel())[0, 1])


def _warn(cause: str) -> None:
    warn(Problem(cause))
