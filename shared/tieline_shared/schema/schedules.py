"""Commitment, dispatch and prices."""

from typing import Literal

from tieline_shared.schema.assets import UnitState
from tieline_shared.schema.base import (
    ConstraintPrice,
    Curve,
    Model,
    Name,
    Period,
    ProvincePayload,
    SolveReport,
    added,
)


class UnitSchedule(Model):
    on: list[bool]
    mw: Curve


class StorageSchedule(Model):
    charge_mw: Curve
    discharge_mw: Curve
    energy_mwh: Curve
    """At the end of each period."""


class Shortfall(Model):
    """Priced slack that a clearing had to use."""

    what: Literal["shortage", "surplus", "up-reserve", "down-reserve", "overload"]
    province: str
    """Empty for a line or interface between provinces."""
    place: Name
    """The bus that is short or over, the province for a reserve, or the line or interface."""
    contingency: Name | None = None
    period: Period
    mw: float


class Congestion(Model):
    """A line or interface at its limit."""

    element: Name
    contingency: Name | None = None
    """The line whose loss would bring it to its limit, under N-1."""
    period: Period
    flow_mw: float
    limit_mw: float
    shadow_price_yuan_per_mwh: float
    """What one more MW of limit would save; never negative."""


class Schedule(ProvincePayload):
    """One province's clearing: pre-clearing, day-ahead or real time."""

    kind: Literal["schedule"] = "schedule"
    units: dict[Name, UnitSchedule]
    """Every unit in the province, fixed and region-dispatched ones too."""
    storages: dict[Name, StorageSchedule] = {}
    load_mw: Curve
    import_mw: Curve
    """The AC import that it was cleared against."""
    dc_import_mw: Curve
    tie_flow_mw: dict[Name, Curve] = {}
    """By line to another province: its flow in its own direction, as this clearing saw it."""
    curtailed_mw: Curve
    """Wind and solar that was available and not used."""
    spare_up_mw: Curve
    """Committed capacity beyond net load and upward reserve; negative when short."""
    spare_down_mw: Curve
    """Room to back down beyond the downward reserve; negative when short."""
    price_yuan_per_mwh: dict[Name, Curve]
    """By bus, clipped to the floor and cap."""
    energy_price_yuan_per_mwh: Curve
    """The load-weighted mean of the bus prices. The rest of a bus's price is congestion."""
    uniform_price_yuan_per_mwh: Curve
    """The generation-weighted mean of the bus prices (统一结算点电价)."""
    shortfalls: list[Shortfall] = []
    congestion: list[Congestion] = []
    end_state: dict[Name, UnitState] = {}
    solve: SolveReport
    looking_ahead: dict[Name, list[Period]] | None = added(None)
    """In real time, by unit: periods in which a ramp or stop in the expected next one held it.

    Its bus's price may then differ from its offer. Null where that is not stated.
    """
    water_value_yuan_per_mwh: dict[Name, Curve] = added({})
    """By market unit with `daily_energy_mwh`: what one more MWh of its limit would save.

    The unit is dispatched as if its offer were this much higher.
    """
    constraints: list[ConstraintPrice] = added([])
    constraint_cost_yuan_per_mwh: dict[Name, Curve] = added({})
    """By market unit: what one more MWh from it costs through the user's constraints that bind.

    The unit is dispatched as if its offer were this much higher. Under a floor it is negative.
    """
