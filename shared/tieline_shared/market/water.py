"""What a unit's daily limit on energy leaves. It is called water here, whatever the fuel."""

from math import inf

import numpy as np
from numpy.typing import ArrayLike

from tieline_shared.array_types import Array
from tieline_shared.schema.assets import Unit

RESERVE_H = 1.0
"""How long a unit's water must be able to sustain the reserve that it holds."""
# Narrows a range of 10^8 MW to less than round-off.
_HALVINGS = 60


def unused_mwh(unit: Unit, mw: ArrayLike) -> float:
    """What is left after this output through the day. Infinite for a unit with no limit."""
    if unit.daily_energy_mwh is None:
        return inf
    return max(unit.daily_energy_mwh - 24 * float(np.mean(np.asarray(mw))), 0.0)


def scaled_to(mw: Array, most_mwh: float) -> Array:
    """A day's curve, lowered in proportion if its energy is more than this."""
    mwh = 24 * float(mw.mean())
    return mw if mwh <= most_mwh else mw * (most_mwh / mwh)


def unbacked_mw(unit: Unit, max_mw: Array, mw: Array) -> Array:
    """By period: spare capacity that is no reserve, because the water left could not sustain it."""
    if unit.daily_energy_mwh is None:
        return np.zeros(len(mw))
    left_mwh = np.maximum(unit.daily_energy_mwh - np.cumsum(mw) * 24 / len(mw), 0)
    return np.maximum(max_mw - mw - left_mwh / RESERVE_H, 0)


def peak_shaving_mw(load_mw: Array, low_mw: Array, high_mw: Array, mwh: float) -> Array:
    """The output between two curves that uses this energy to cut the load's highest part flat."""
    under_mw, over_mw = float((load_mw - high_mw).min()), float(load_mw.max())
    for _ in range(_HALVINGS):
        level_mw = (under_mw + over_mw) / 2
        if 24 * np.clip(load_mw - level_mw, low_mw, high_mw).mean() > mwh:
            under_mw = level_mw
        else:
            over_mw = level_mw
    return np.clip(load_mw - over_mw, low_mw, high_mw)
