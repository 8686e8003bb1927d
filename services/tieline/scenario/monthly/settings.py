"""The `[monthly]` part of scenario.toml."""

from datetime import date
from typing import Literal

from pydantic import Field

from tieline_shared.schema.base import Model, NonNegative, Share, added
from tieline_shared.schema.monthly_inputs import Balancing, Bands, HomePrice, PriceRule


class AgentSettings(Model):
    """One province's agent purchasing. Its months are in the table monthly_agents."""

    market_price_yuan_per_mwh: float | None = None
    """Null is the province's benchmark."""
    priority_price_yuan_per_mwh: float
    imports_mwh: NonNegative | None = None
    """The year's contract; null is 365 days of its links' contract energy."""
    max_std_yuan_per_mwh: NonNegative = 50
    links: list[str] = Field(default_factory=list)
    """The DC links whose contract energy the plan sets."""
    rule: Literal["optimal", "fixed"] = "optimal"


class DeviationStage(Model):
    """A row of the calendar. The latest row that has begun applies."""

    from_month: date = date.min
    provinces: list[str] = Field(default_factory=list)
    """Empty is all."""
    rule: str
    alpha: float | None = Field(default=None, gt=0, le=1)
    balancing: Balancing | None = None
    """Null is the method that goes with the rule."""


class MonthlySettings(Model):
    band: Share = 0.2
    bands: Bands = "provincial"
    price_rule: PriceRule = "lowest"
    wheeling_yuan_per_mwh: NonNegative | None = None
    """Null is the regional tariff."""
    compensate: bool = True
    home_price: HomePrice | None = added(None)
    """Null is band-top with a table of monthly orders, and own-auction without one."""
    cap_by_ratio: bool = False
    shape: Literal["flat", "load"] = added("flat")
    """How the auction's contracts are spread over the day: evenly, or as the region's load is."""
    bid_share: NonNegative = 1
    """Of its expected market energy, what a consumer with no table of orders bids for."""
    bid_error: float = Field(default=0, ge=0, le=0.5)
    """The standard deviation of its error in that, as a share."""
    bid_premium: float = added(0.05, gt=-1)
    """The share by which it bids above the spot price that it expects."""
    offer_share: Share = 0.7
    """Of its capacity, what a unit with no table of orders offers."""
    export_share: Share = 0.2
    """Of a province's least spare capacity in the month, what those units may export."""
    listed_share: Share = 0.1
    """Of its capacity, what a unit with no row in monthly_plants pre-lists each way."""
    up_price_yuan_per_mwh: NonNegative = 20
    down_price_yuan_per_mwh: NonNegative = 100
    agents: dict[str, AgentSettings] = Field(default_factory=dict)
    """By province."""
    deviation: list[DeviationStage] = Field(default_factory=list)
