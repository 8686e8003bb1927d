"""The shadow prices of a user's own constraints."""

from collections.abc import Iterator
from typing import NamedTuple

from tieline.results.batch import Batch
from tieline.results.tables.table import Row, table
from tieline_shared.schema.base import ConstraintPrice
from tieline_shared.schema.national import DcPlanResult


class Binding(NamedTuple):
    stage: str
    province: str | None
    price: ConstraintPrice
    unit: str
    """Of the step's objective: "yuan", or "MW" for the DC plan."""
    per_h: float | None
    """For a relation within one period. If that is written in MW, this is in yuan/MWh."""


def binding(batch: Batch) -> Iterator[Binding]:
    for event in batch.events if batch.system.constraints else ():
        result, is_money = event.payload, not isinstance(event.payload, DcPlanResult)
        for price in getattr(result, "constraints", ()):
            hourly = is_money and price.first_period and price.first_period == price.last_period
            per_h = price.shadow_price / batch.system.period_h if hourly else None
            province = getattr(result, "province", None)
            yield Binding(event.stage or "", province, price, "yuan" if is_money else "MW", per_h)


@table(
    "stage province part constraint relation first_period last_period "
    "shadow_price unit shadow_price_per_h"
)
def shadow_prices(batch: Batch) -> Iterator[Row]:
    for stage, province, price, unit, per_h in binding(batch):
        which = (price.constraint, price.relation, price.first_period, price.last_period)
        yield stage, province, price.part, *which, price.shadow_price, unit, per_h
