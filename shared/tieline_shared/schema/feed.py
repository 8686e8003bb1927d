"""What the scenario tells the markets about a delivery day."""

from typing import Literal

from pydantic import Field

from tieline_shared.schema.base import (
    Curve,
    Model,
    Name,
    NonNegative,
    Payload,
    Period,
    Share,
    added,
)


class Outage(Model):
    element: Literal["unit", "line", "link"]
    name: Name
    first_period: Period
    last_period: Period


class Conditions(Payload):
    load_mw: dict[Name, Curve]
    """By province."""
    available_mw: dict[Name, Curve] = {}
    """By unit, where weather or water holds it below `max_mw`."""
    fixed_mw: dict[Name, Curve] = {}
    """The output of each fixed unit, and the base output of each region-dispatched unit."""
    outages: list[Outage] = []
    storage_mw: dict[Name, Curve] = added({})
    """By storage that follows a fixed plan: its net discharge, negative when it charges."""

    def periods_out(self, element: str, name: str) -> set[int]:
        """Positions in a curve, from 0, at which it is out of service."""
        return {
            t
            for outage in self.outages
            if (outage.element, outage.name) == (element, name)
            for t in range(outage.first_period - 1, outage.last_period)
        }


class BilateralContract(Model):
    """One day of a contract that its parties agreed themselves. It is settled as a difference."""

    sellers: dict[Name, Share]
    """Each seller's part. They are all in one province, and their parts sum to one."""
    buyer: Name
    from_province: Name
    to_province: Name
    mw: Curve
    """What the buyer gets. Across a border, the sellers give the regional loss as well."""
    price_yuan_per_mwh: Curve
    price_is_landed: bool = added(False)
    """Whether the price includes the tariffs and the loss. If not, the buyer pays them on top."""

    @property
    def crosses_border(self) -> bool:
        return self.from_province != self.to_province


class Forecast(Conditions):
    """The day as it is expected, with the outages known by then."""

    kind: Literal["forecast"] = "forecast"
    base_import_mw: dict[Name, Curve] = {}
    """By province: long-term exchanges inside the region. They sum to zero."""
    link_contract_mwh: dict[Name, NonNegative] = {}
    """By DC link: the day's landed contract energy, unless the agent's plan replaces it."""
    link_fixed_mw: dict[Name, Curve] = {}
    """By DC link: a curve that the user supplies instead of a planned one."""
    ancillary_held: bool = added(True)
    """False where the run skips the ancillary markets, so that no bid counts on them."""
    contracts: list[BilateralContract] = added([])
    """The bilateral contracts in force. Every forecast of a day holds the same."""
    declared_mw: dict[Name, Curve] = added({})
    """By consumer: what it buys day-ahead, where that is not its share of the forecast load."""


class Actuals(Conditions):
    """The day as it happened."""

    kind: Literal["actuals"] = "actuals"
    metered_share: dict[Name, Share] = {}
    """By consumer: its part of the province's load, where that differs from `load_share`."""


class OfferSegment(Model):
    mw: NonNegative
    """The segment's width. Segments stack from zero to the unit's `max_mw`."""
    price_yuan_per_mwh: float


class UnitOffer(Model):
    segments: list[OfferSegment] = Field(min_length=1, max_length=10)
    start_cost_yuan: NonNegative = 0
    no_load_yuan_per_h: NonNegative = 0
    peak_regulation_price_yuan_per_mwh: NonNegative | None = None
    reserve_price_yuan_per_mwh: NonNegative | None = None


class SpotOffers(Payload):
    """The offers of all market and region-dispatched units. They hold through to real time."""

    kind: Literal["spot-offers"] = "spot-offers"
    units: dict[Name, UnitOffer]


class TrueCosts(Payload):
    """What output really costs, in the form of offers. No market sees it; results read it."""

    kind: Literal["true-costs"] = "true-costs"
    units: dict[Name, UnitOffer]


class ObservedPrices(Payload):
    """What a real exchange published for the day. No market sees it; the report draws it."""

    kind: Literal["observed-prices"] = "observed-prices"
    day_ahead_yuan_per_mwh: dict[Name, Curve] = {}
    """By province."""
    real_time_yuan_per_mwh: dict[Name, Curve] = {}


class Seed(Payload):
    """The run's seed, for an agent's own strategy, which draws in another process than the feed."""

    kind: Literal["seed"] = "seed"
    seed: int
