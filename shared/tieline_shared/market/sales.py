"""What the earlier markets leave for a later one to trade, in whatever order they were held."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from tieline_shared.array_types import Array
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.market.water import unused_mwh
from tieline_shared.schema.assets import Unit
from tieline_shared.schema.daily_stages import PRE_CLEARING
from tieline_shared.schema.plans import Trade
from tieline_shared.schema.schedules import Schedule
from tieline_shared.schema.stages import MARKETS
from tieline_shared.schema.system import System
from tieline_shared.tolerances import clean

# Energy sold before the pre-clearing, such as on D-2.
_EARLY = "early"


class Sales:
    """What each unit has sold to other provinces, so that no MW is sold twice."""

    def __init__(self, system: System, trades: Iterable[Trade]) -> None:
        stages = system.stages
        self._mw: dict[tuple[str, str], Array] = defaultdict(lambda: np.zeros(system.periods))
        for trade in trades:
            market = MARKETS[trade.market]
            early = market.product == "energy" and stages.precedes(market.stage, PRE_CLEARING)
            for deal in trade.deals:
                if deal.side == "sell":
                    self._mw[deal.participant, _EARLY if early else market.product] += deal.mw

    def taken_mw(self, unit: str, scheduled_mw: ArrayLike) -> Array:
        """How much of its capacity is spoken for.

        An early sale is part of its output, but does not bind the schedule and may lie above it.
        """
        output_mw = np.maximum(scheduled_mw, self._mw[unit, _EARLY])
        return output_mw + self._mw[unit, "energy"] + self._mw[unit, "reserve"]

    def unsold_mwh(self, unit: Unit, scheduled_mw: ArrayLike) -> float:
        """What is not spoken for of its daily limit. Reserve counts as if it were all called."""
        return unused_mwh(unit, self.taken_mw(unit.name, scheduled_mw))

    def floor_mw(self, unit: str, min_mw: float) -> Array:
        """The scheduled output below which it has nothing more to back down."""
        return np.maximum(min_mw, self._mw[unit, _EARLY]) + self._mw[unit, "down-regulation"]


def import_since_mw(day: OperatingDay, schedule: Schedule) -> Array:
    """How much more the province imports on the day's plan than when it was pre-cleared."""
    now_mw = day.import_mw(schedule.province) + day.dc_import_mw(schedule.province)
    return now_mw - np.add(schedule.import_mw, schedule.dc_import_mw)


def with_room_left(day: OperatingDay, schedule: Schedule) -> Schedule:
    """A pre-cleared schedule whose spare room counts the energy and reserve traded since."""
    stages = day.system.stages
    if not any(stages.precedes(PRE_CLEARING, MARKETS[b.market].stage) for b in day.plan.blocks):
        return schedule
    imported_mw = import_since_mw(day, schedule)
    reserve_mw = day.curve(day.plan.reserve_import_mw, schedule.province)
    room = {
        "spare_up_mw": clean(schedule.spare_up_mw + imported_mw + reserve_mw),
        "spare_down_mw": clean(schedule.spare_down_mw - imported_mw),
    }
    return schedule.model_copy(update=room)
