"""A loaded scenario: the system, and all that the feed needs to describe any day."""

import hashlib
from datetime import date, datetime, timedelta
from functools import cached_property
from typing import Any, Literal

from pydantic import Field

from tieline.scenario.monthly.data import MonthlyData
from tieline.scenario.settings.keys import Uncertainty
from tieline.scenario.settings.strategies import StrategySettings
from tieline_shared.market.monthly import days_of
from tieline_shared.schema.base import Curve, Model, Side, added
from tieline_shared.schema.feed import OfferSegment, UnitOffer
from tieline_shared.schema.system import System


class DailyCurves(Model):
    """A series at the scenario's resolution."""

    curves: list[Curve]
    days: list[date]
    """Each curve's day, in order. Empty for one typical day."""
    repeat: bool = False

    def covers(self, day: date) -> bool:
        return self.repeat or not self.days or day in self.days

    def on(self, day: date) -> Curve:
        if not self.days:
            return self.curves[0]
        if self.repeat and day not in self.days:
            return self.curves[(day - self.days[0]).days % len(self.days)]
        return self.curves[self.days.index(day)]


class Profile(Model):
    """Power, or a price, as a named curve times a factor. Without a curve, it is the factor."""

    curve: str | None = None
    factor: float = 1


class BaseExchange(Model):
    from_province: str
    to_province: str
    mw: Profile


class ContractTerms(Model):
    """A bilateral contract whose sellers are all in one province."""

    sellers: dict[str, float]
    """Their parts, which sum to one."""
    buyer: str
    from_province: str
    to_province: str
    mw: Profile
    """With `daily_mwh`, its curve gives only the shape."""
    daily_mwh: float | None
    load_share: float | None
    output_share: float | None
    price: Profile
    price_is_landed: bool
    start_day: date | None
    end_day: date | None
    start_hour: float
    end_hour: float


class OutageInterval(Model):
    """An outage in market time. It may last over several days."""

    element: Literal["unit", "line", "link"]
    name: str
    start: datetime
    end: datetime
    planned: bool


class OrderSegment(Model):
    """One row of a table of orders."""

    participant: str
    node: str
    side: Side
    day: date | None
    first_period: int
    last_period: int
    mw: float
    price_yuan_per_mwh: float


class SaleRule(Model):
    """How a unit with no table of D-2 offers sells."""

    spare_share: float
    premium_yuan_per_mwh: float


class CostChange(Model):
    """A unit's cost from a day on, and the standing offer that follows from it."""

    unit: str
    from_day: date
    cost: UnitOffer
    offer: UnitOffer | None
    """None where the table of offers has a standing offer for it."""


class Scenario(Model):
    name: str
    description: str
    first_day: date
    days: int
    seed: int
    stages: list[str]
    """The stages to hold, in the order of their times."""
    system: System
    uncertainty: Uncertainty
    curves: dict[str, DailyCurves]
    load_mw: dict[str, DailyCurves]
    """By province, as it happens."""
    load_forecast_mw: dict[str, DailyCurves]
    """By province, where a forecast is supplied instead of drawn."""
    available_mw: dict[str, Profile]
    fixed_mw: dict[str, Profile]
    link_fixed_mw: dict[str, Profile]
    link_contract_mwh: dict[str, float]
    exchanges: list[BaseExchange]
    outages: list[OutageInterval]
    offers: dict[str, UnitOffer]
    dated_offers: dict[date, dict[str, UnitOffer]]
    sale_rules: dict[str, SaleRule]
    d2_orders: list[OrderSegment]
    outside_orders: list[OrderSegment]
    monthly: MonthlyData | None = None
    strategies: StrategySettings = added(StrategySettings())
    costs: dict[str, UnitOffer] = Field(default_factory=dict, exclude=True)
    """Of the units that state a cost. The fingerprint leaves them out, so older runs resume."""
    contracts: list[ContractTerms] = added([])
    declarations: dict[str, Profile] = added({})
    """By consumer. One without a curve declares the factor times its own forecast load."""
    skip_days: list[date] = added([])
    forecast_mw: dict[str, Profile] = added({})
    """By unit or storage, where the forecast of its curve is supplied."""
    storage_mw: dict[str, Profile] = added({})
    """By storage that follows a fixed plan."""
    cost_changes: list[CostChange] = added([])
    """In the order of their days."""
    observed_prices: dict[str, DailyCurves] = added({})
    """By province: day-ahead prices from a real market. They need not cover every day."""
    observed_real_time_prices: dict[str, DailyCurves] = added({})

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the content, wherever the folder is and however its files are encoded."""
        return hashlib.sha256(self.model_dump_json().encode()).hexdigest()

    def with_seed(self, seed: int) -> "Scenario":
        # Not `model_copy`, which would keep the cached fingerprint.
        fields = {name: getattr(self, name) for name in Scenario.model_fields}
        return Scenario.model_construct(**fields | {"seed": seed})

    @property
    def delivery_days(self) -> list[date]:
        days = {self.first_day + timedelta(days=n) for n in range(self.days)}
        return sorted(days - {*self.skip_days})

    def days_in(self, month: date) -> list[date]:
        """The run's delivery days in this month."""
        return sorted({*days_of(month)} & {*self.delivery_days})

    def standing_offers(self, day: date) -> dict[str, UnitOffer]:
        """At the costs of this day, and without the offers that hold for a single day."""
        changed = {c.unit: c.offer for c in self.cost_changes if c.offer and c.from_day <= day}
        return self.offers | changed

    def offers_on(self, day: date) -> dict[str, UnitOffer]:
        return self.standing_offers(day) | self.dated_offers.get(day, {})

    def costs_on(self, day: date) -> dict[str, UnitOffer]:
        """A unit that states no cost is taken to offer at cost, but no cost lies below zero."""
        listed = {name: _not_negative(offer) for name, offer in self.offers_on(day).items()}
        changed = {c.unit: c.cost for c in self.cost_changes if c.from_day <= day}
        return dict(sorted((listed | self.costs | changed).items()))

    def mw_on(self, profile: Profile, day: date) -> Curve:
        if profile.curve is None:
            return [profile.factor] * self.system.periods
        return [profile.factor * value for value in self.curves[profile.curve].on(day)]


def _not_negative(offer: UnitOffer) -> UnitOffer:
    segments = [
        OfferSegment(mw=segment.mw, price_yuan_per_mwh=max(segment.price_yuan_per_mwh, 0))
        for segment in offer.segments
    ]
    return offer.model_copy(update={"segments": segments})


def changed_system(system: System, **changes: Any) -> System:
    """Not `model_copy`, which would keep the cached look-up of the old units."""
    return System(**{name: getattr(system, name) for name in System.model_fields} | changes)
