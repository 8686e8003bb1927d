"""Results of the regional daily markets and security checks."""

from typing import Literal

from tieline_shared.schema.base import (
    ConstraintPrice,
    Curve,
    Model,
    Name,
    Payload,
    Period,
    Side,
    SolveReport,
    added,
)
from tieline_shared.schema.plans import Market
from tieline_shared.schema.schedules import Congestion, Shortfall, UnitSchedule
from tieline_shared.schema.segments import BySegment, Segmented


class ClearedCurve(Segmented):
    """An order as it entered the D-2 clearing. Lists run by period, then segment; MW are landed."""

    participant: Name
    province: Name
    side: Side
    price_yuan_per_mwh: BySegment
    landed_price_yuan_per_mwh: BySegment
    offered_mw: BySegment
    accepted_mw: BySegment


class D2Price(Model):
    """A period's price; null where nothing traded."""

    period: Period
    last_bid_yuan_per_mwh: float | None = None
    last_offer_yuan_per_mwh: float | None = None
    price_yuan_per_mwh: float | None = None
    """Landed. Where buyers pay different prices, their mean by accepted MW."""
    traded_mw: float = 0
    out_of_merit: bool = False
    """A constraint forced a trade whose bid is below its landed offer."""
    province_price_yuan_per_mwh: dict[Name, float] = added({})
    """By province that traded, where the rule gives each its own landed price."""


class MarketPower(Model):
    """Residual supply index: supply without the largest company, over load. Below 1 is pivotal."""

    province: Name
    rsi_alone: Curve
    rsi_with_d2: Curve
    pivotal_alone: list[Name]
    """Units without which some period's load cannot be met."""
    pivotal_with_d2: list[Name]


class D2Result(Payload):
    """The D-2 market's trades and prices, and the regional schedule that shows them feasible."""

    kind: Literal["d2-result"] = "d2-result"
    orders: list[ClearedCurve]
    prices: list[D2Price]
    welfare_yuan: float
    units: dict[Name, UnitSchedule]
    """Empty where the region is one province, and no period has both a bid and an offer."""
    storage_mw: dict[Name, Curve] = {}
    """Net discharge."""
    shortfalls: list[Shortfall] = []
    congestion: list[Congestion] = []
    market_power: list[MarketPower] = []
    solve: SolveReport
    constraints: list[ConstraintPrice] = added([])
    constrained_periods: dict[Name, list[Period]] = added({})
    """By province: when a user's constraint binds on its trades, which makes it a price zone."""


class AncillaryClearing(Model):
    market: Literal["peak-regulation", "reserve"]
    period: Period
    needed_mw: dict[Name, float]
    """By province, after its own resources."""
    traded_mw: float
    price_yuan_per_mwh: float | None


class AncillaryResult(Payload):
    """The periods in which some province asked for peak regulation or reserve."""

    kind: Literal["ancillary-result"] = "ancillary-result"
    clearings: list[AncillaryClearing]
    constraints: list[ConstraintPrice] = added([])


class Overload(Model):
    element: Name
    period: Period
    limit_mw: float
    flow_before_mw: float
    flow_after_mw: float


class NetworkCheck(Payload):
    """The provinces' schedules, merged and checked on the whole network.

    A unit's final output is its province's schedule plus its redispatch.
    """

    kind: Literal["network-check"] = "network-check"
    overloads: list[Overload] = []
    """What the merged schedules overloaded, before and after redispatch."""
    redispatch_mw: dict[Name, Curve] = {}
    """By unit."""
    unplanned_import_mw: dict[Name, Curve] = {}
    """By province: final import less the plan. They sum to zero."""
    assessed_mw: dict[Name, Curve] = {}
    """By province: the tie-line power that it failed to hold through its own fault."""
    shortfalls: list[Shortfall] = []
    """The shortage, surplus and overload that remain. They replace the provinces' own."""


class Cut(Model):
    block: Name
    market: Market
    period: Period
    mw: float
    cause: str


class MakeUp(Model):
    failed_unit: Name
    unit: Name | None
    """Null for what no region-dispatched unit could make up."""
    period: Period
    mw: float


class Execution(Payload):
    """How the region changed the plan for failures of the grid and of its own units."""

    kind: Literal["execution"] = "execution"
    cuts: list[Cut] = []
    make_ups: list[MakeUp] = []
