"""A delivery day as it finally went, in the form that the markets' own models use."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from tieline.results import outcome
from tieline.results.batch import Batch
from tieline_shared.array_types import Array
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.market.plans import opening_plan
from tieline_shared.schema.daily_stages import REAL_TIME
from tieline_shared.schema.feed import Actuals, Forecast, SpotOffers, TrueCosts
from tieline_shared.schema.plans import TiePlan
from tieline_shared.schema.schedules import Schedule, StorageSchedule


@dataclass(frozen=True)
class FinalDay:
    """Each province's last schedule, with the region's redispatch."""

    day: OperatingDay
    """Its offers are the true costs, or the real offers in a log that has no costs."""
    costs_known: bool
    schedules: dict[str, Schedule]
    on: dict[str, NDArray[np.bool_]]
    mw: dict[str, Array]
    storages: dict[str, StorageSchedule]

    @property
    def whole(self) -> bool:
        """Whether every province has a schedule."""
        return all(province.name in self.schedules for province in self.day.system.provinces)


# Tables and totals ask for the same batch in turn.
@lru_cache(maxsize=1)
def final_day(batch: Batch) -> FinalDay | None:
    """None where no province was cleared. Curves of the wrong length are accepted."""
    final, periods = outcome.final_schedules(batch), batch.system.periods
    forecast, costs = batch.latest(Forecast), batch.latest(TrueCosts)
    curves = costs or batch.latest(SpotOffers)
    if not (final and forecast and curves):
        return None
    delivered = any(stage == REAL_TIME for stage, _ in final.values())
    conditions = (batch.latest(Actuals) if delivered else None) or forecast
    plan = batch.latest(TiePlan) or opening_plan(batch.system, forecast, None, None)
    on, mw = {}, {}
    for stage, schedule in final.values():
        for name, curve in outcome.output_mw(batch, stage, schedule).items():
            on[name] = np.array(outcome.total([[*schedule.units[name].on]], periods)) > 0
            mw[name] = np.array(outcome.total([curve], periods))
    schedules = {province: schedule for province, (_, schedule) in final.items()}
    storages = {name: s for schedule in schedules.values() for name, s in schedule.storages.items()}
    day = OperatingDay(batch.system, conditions, plan, curves.units)
    return FinalDay(day, costs is not None, schedules, on, mw, storages)
