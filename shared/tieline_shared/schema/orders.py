"""Roles, bids and offers in the markets between provinces."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from tieline_shared.schema.base import (
    ConstraintPrice,
    Curve,
    Model,
    Name,
    NonNegative,
    Payload,
    Period,
    ProvincePayload,
    Side,
    added,
)
from tieline_shared.schema.schedules import UnitSchedule
from tieline_shared.schema.segments import WRITTEN_AS_ROWS, BySegment, Segmented, kept_as_text

MAX_SEGMENTS = 5
_MAX_PERIODS = 96
_Widths = Annotated[
    list[Annotated[list[NonNegative], Field(max_length=MAX_SEGMENTS)]],
    Field(max_length=_MAX_PERIODS),
    kept_as_text(_MAX_PERIODS, MAX_SEGMENTS, signed=False),
    WRITTEN_AS_ROWS,
]


class DayOutlook(Model):
    """How a province expects its day to go if nothing more is traded."""

    units: dict[Name, UnitSchedule]
    """Its market units."""
    price_yuan_per_mwh: Curve
    """The uniform price."""
    spare_up_mw: Curve
    """Committed capacity beyond net load and upward reserve; negative when short."""
    spare_down_mw: Curve
    shed_mw: Curve
    """Load that it cannot serve."""
    room_mw: Curve | None = None
    """What it can sell or buy, by its side, with no start or stop. Null is all that is spare."""
    water_value_yuan_per_mwh: dict[Name, float] = added({})
    """By unit with `daily_energy_mwh`: what one more MWh of it would save, up to the price cap."""


class Role(ProvincePayload):
    """A province's side in each period of the D-2 market, and what its participants may trade."""

    kind: Literal["role"] = "role"
    side: list[Side]
    margin_mw: Curve
    """Capacity less net load, on the tie-line plan so far."""
    spare_mw: dict[Name, Curve]
    """By market or region-dispatched unit: the most it may offer, as MW sent."""
    outlook: DayOutlook | None = added(None)
    """Orders by rule start from this. Without it, they start from the merit order."""
    constraints: list[ConstraintPrice] = added([])
    """Of the clearing behind the outlook."""


class OrderCurve(Payload, Segmented):
    """One participant's bid or offer for a day: up to five segments in each period.

    A bid is for landed MW at a landed price. An offer is for MW sent, at the seller's own price.
    Bid prices may not rise from one segment to the next, and offer prices may not fall.
    """

    kind: Literal["order-curve"] = "order-curve"
    participant: Name
    province: Name
    side: Side
    mw: _Widths
    """For each period, each segment's width. An empty list sits the period out."""
    price_yuan_per_mwh: BySegment

    @model_validator(mode="after")
    def _one_price_a_segment(self) -> Self:
        if self.segment_counts("mw") != self.segment_counts("price_yuan_per_mwh"):
            raise ValueError("mw and price_yuan_per_mwh must have the same shape")
        return self

    @property
    def scope(self) -> str:
        return f"{self.side}:{self.participant}"


class Refusal(Payload):
    """Why an order takes no part in some or all periods."""

    kind: Literal["refusal"] = "refusal"
    participant: Name
    side: Side
    periods: list[Period]
    rule: Name
    """A short name for what it broke, such as `role`, `cap` or `late`."""
    reason: str

    @property
    def scope(self) -> str:
        return f"{self.rule}:{self.side}:{self.participant}"
