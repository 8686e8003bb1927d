"""What a day's output costs, on an offer or on a curve of true costs."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tieline_shared.array_types import Array
from tieline_shared.market.merit_order import offer_steps
from tieline_shared.schema.assets import Unit
from tieline_shared.schema.feed import UnitOffer


def period_costs_yuan(
    unit: Unit, curve: UnitOffer, mw: Array, on: NDArray[np.bool_], was_on: bool
) -> Array:
    """By period of a whole day: energy, no-load and any start."""
    prices, widths_mw = np.array(offer_steps(curve, unit.max_mw)).T
    used_mw = np.clip(mw[:, None] - (np.cumsum(widths_mw) - widths_mw), 0, widths_mw)
    yuan_per_h = (used_mw * prices).sum(axis=1) + curve.no_load_yuan_per_h * on
    starts = on & ~np.append(was_on, on[:-1])
    return yuan_per_h * (24 / len(mw)) + curve.start_cost_yuan * starts


def running_cost_yuan(
    unit: Unit, curve: UnitOffer, mw: ArrayLike, on: ArrayLike, was_on: bool | None
) -> float:
    """The day's sum. With no state before the day, its first period is no start."""
    # Wind and solar have no commitment, so no market counts a start or a no-load cost.
    running = np.asarray(on, dtype=bool) & (not unit.renewable)
    if was_on is None:
        was_on = unit.initial.on if unit.initial else bool(running[0])
    return float(period_costs_yuan(unit, curve, np.asarray(mw, dtype=float), running, was_on).sum())
