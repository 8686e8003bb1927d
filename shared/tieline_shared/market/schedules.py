"""Curves that several services read from a schedule."""

from collections.abc import Iterable, Mapping

import numpy as np

from tieline_shared.array_types import Array
from tieline_shared.schema.schedules import Schedule, Shortfall, StorageSchedule


def net_discharge_mw(storages: Mapping[str, StorageSchedule]) -> dict[str, Array]:
    return {name: np.subtract(s.discharge_mw, s.charge_mw) for name, s in storages.items()}


def shortfall_mw(schedule: Schedule, what: str, shortfalls: Iterable[Shortfall]) -> Array:
    """By period: the sum of the shortfalls of one kind in the schedule's province."""
    mw = np.zeros(len(schedule.load_mw))
    for shortfall in shortfalls:
        if (shortfall.what, shortfall.province) == (what, schedule.province):
            mw[shortfall.period - 1] += shortfall.mw
    return mw
