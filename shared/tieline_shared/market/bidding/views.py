"""What any strategy is shown. A view holds copies, and nothing that leads back to the scenario."""

import hashlib
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cached_property
from random import Random
from typing import Any

import numpy as np

from tieline_shared.bus.inputs import Inputs
from tieline_shared.market.contract_deals import auction_deals, bilateral_deals
from tieline_shared.plugins import Plugin
from tieline_shared.schema.feed import Forecast
from tieline_shared.schema.plans import Contracts, Deal
from tieline_shared.schema.regional import D2Result
from tieline_shared.schema.schedules import Schedule
from tieline_shared.schema.system import Province, Region, System

ByPeriod = tuple[float, ...]


@dataclass(frozen=True)
class Yesterday:
    """What has been published so far about the previous delivery day. Empty where nothing has."""

    price_yuan_per_mwh: ByPeriod
    """The province's uniform price in its latest schedule, usually the pre-clearing."""
    d2_price_yuan_per_mwh: tuple[float | None, ...]
    """The landed D-2 price in the province; None where nothing traded."""
    d2_accepted_mw: ByPeriod
    """The participant's own D-2 trades, landed."""


@dataclass(frozen=True, kw_only=True)
class View:
    """What a strategy is given in every market."""

    parameters: dict[str, Any] = field(default_factory=dict, compare=False)
    """The scenario's `[parameters.NAME]` for the strategy."""
    _draws_key: str = field(default="", repr=False)

    @cached_property
    def random(self) -> Random:
        """It draws the same for the same seed, day or month, and participant."""
        return Random(self._draws_key)


def strategy_terms(
    strategy: Plugin, system: System, seed: int, day: date, *names: str
) -> dict[str, Any]:
    """The fields of a `View`."""
    # Hashed, because the run's seed itself would give tomorrow's forecast errors away.
    key = hashlib.sha256(repr((seed, day.isoformat(), *names)).encode()).hexdigest()
    return {"parameters": strategy.parameters(system), "_draws_key": key}


@dataclass(frozen=True)
class DayView(View):
    """What a participant knows of a delivery day."""

    day: date
    province: Province
    """Its province's market rules."""
    region: Region
    province_load_mw: ByPeriod
    """As forecast."""
    contract_mw: float
    """The day's mean of its own contracts, bilateral and from the auction."""
    contract_price_yuan_per_mwh: float | None
    """Their mean price by energy, as it pays or receives it. None where it has none."""
    yesterday: Yesterday


@dataclass(frozen=True)
class MonthView(View):
    """What a participant knows of a month before it begins."""

    month: date
    hours: int
    province: Province
    band_yuan_per_mwh: tuple[float, float]
    """The lowest and highest price that an offer from its province may ask."""
    last_price_yuan_per_mwh: float | None
    """The auction's price in the month before; None in a run's first month."""
    expected_price_yuan_per_mwh: float
    """The mean spot price in its province, from the merit order with planned outages."""


class Published:
    """Picks one participant's part out of a step's inputs."""

    def __init__(self, inputs: Inputs, forecast: Forecast) -> None:
        self._inputs, self._forecast = inputs, forecast
        self._system, yesterday = inputs.system, inputs.day - timedelta(days=1)
        self._schedules = inputs.latest_each(Schedule, yesterday)
        self._d2 = inputs.latest(D2Result, yesterday)

    def to(self, participant: str, province: str) -> dict[str, Any]:
        """The fields of a `DayView`."""
        mw, price = self._contracts.get(participant, (0.0, None))
        return {
            "day": self._inputs.day,
            "province": self._system.province(province).model_copy(deep=True),
            "region": self._system.region,
            "province_load_mw": tuple(self._forecast.load_mw.get(province, ())),
            "contract_mw": mw,
            "contract_price_yuan_per_mwh": price,
            "yesterday": self._yesterday(participant, province),
        }

    def _yesterday(self, participant: str, province: str) -> Yesterday:
        schedule, prices = self._schedules.get(province), self._d2.prices if self._d2 else []
        return Yesterday(
            tuple(schedule.uniform_price_yuan_per_mwh if schedule else ()),
            tuple(
                p.province_price_yuan_per_mwh.get(province, p.price_yuan_per_mwh) for p in prices
            ),
            self._accepted_mw.get(participant, (0.0,) * len(prices)),
        )

    @cached_property
    def _contracts(self) -> dict[str, tuple[float, float | None]]:
        month = self._inputs.latest(Contracts, self._inputs.month)
        deals = auction_deals(month, self._system.periods) if month else []
        for contract in self._forecast.contracts:
            deals += bilateral_deals(self._system, contract)
        by_party = defaultdict(list)
        for deal in deals:
            by_party[deal.participant].append(deal)
        return {name: _mean_terms(own) for name, own in by_party.items()}

    @cached_property
    def _accepted_mw(self) -> dict[str, ByPeriod]:
        orders = self._d2.orders if self._d2 else []
        return {o.participant: tuple(map(sum, o.segments("accepted_mw").rows())) for o in orders}


def _mean_terms(deals: list[Deal]) -> tuple[float, float | None]:
    """The mean MW and price. A single flat contract keeps its own figures, to the last digit."""
    mw, price = np.array([d.mw for d in deals]), np.array([d.price_yuan_per_mwh for d in deals])
    if not mw.any():
        return 0.0, None
    total_mw, least = mw.sum(axis=0), price.min()
    mean_mw = total_mw[0] + (total_mw - total_mw[0]).mean()
    return float(mean_mw), float(least + np.average(price - least, weights=mw))
