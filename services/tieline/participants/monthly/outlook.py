"""A month as it is expected before it begins."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import cycle
from statistics import fmean

import numpy as np
from numpy.typing import ArrayLike

from tieline.participants.conditions import forecast
from tieline.participants.outages import outages_on
from tieline.scenario.model import Scenario
from tieline.scenario.settings.keys import Uncertainty
from tieline_shared.market.merit_order import merit_order
from tieline_shared.market.monthly import days_of
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.market.plans import opening_plan
from tieline_shared.market.water import scaled_to, unused_mwh
from tieline_shared.schema.base import Curve
from tieline_shared.schema.daily_stages import NATIONAL_PLAN
from tieline_shared.schema.feed import Forecast
from tieline_shared.schema.stages import STAGES

_CURVES = ("load_mw", "fixed_mw", "base_import_mw", "link_fixed_mw")


@dataclass(frozen=True)
class Outlook:
    mean_hour: Forecast
    """Its units' curves allow for their outages and their daily limits."""
    least_spare_mw: dict[str, float]
    """By province: capacity beyond net load and reserve, in its tightest period."""
    price_yuan_per_mwh: dict[str, float]
    """By province: the mean of its merit order's prices."""


def outlook(scenario: Scenario, month: date) -> Outlook:
    """Daily errors average out, and only planned outages are known."""
    days, names = _expected_days(scenario, month), [p.name for p in scenario.system.provinces]
    return Outlook(
        _mean_hour(days),
        {name: min(_least_spare_mw(day, name) for day in days) for name in names},
        {name: round(fmean(_mean_price(day, name) for day in days), 2) for name in names},
    )


def _expected_days(scenario: Scenario, month: date) -> list[OperatingDay]:
    """Every day of the month. Where the curves cover only some, those are repeated."""
    planned = [outage for outage in scenario.outages if outage.planned]
    calm = scenario.model_copy(update={"uncertainty": Uncertainty(), "outages": planned})
    series = [*scenario.curves.values(), *scenario.load_mw.values()]
    series += scenario.load_forecast_mw.values()
    covered = [day for day in days_of(month) if all(curve.covers(day) for curve in series)]
    # A curve that nothing uses need not cover the run.
    known = covered or scenario.days_in(month)
    days = []
    for day, like in zip(days_of(month), cycle(known)):
        expected = forecast(calm, like, STAGES[NATIONAL_PLAN])
        expected = expected.model_copy(update={"outages": outages_on(calm, day)})
        plan = opening_plan(scenario.system, expected, None, None)
        offers = scenario.standing_offers(day)
        days.append(OperatingDay(scenario.system.on(day), expected, plan, offers))
    return days


def _mean_hour(days: Sequence[OperatingDay]) -> Forecast:
    first, units = days[0].conditions, days[0].system.unit_by_name
    assert isinstance(first, Forecast)
    means = {key: _mean([getattr(day.conditions, key) for day in days]) for key in _CURVES}
    out = {o.name for day in days for o in day.conditions.outages if o.element == "unit"}
    water = {name for name, u in units.items() if u.daily_energy_mwh is not None}
    water -= first.fixed_mw.keys()
    limited = [units[name] for name in sorted(out | water | first.available_mw.keys())]
    means["available_mw"] = _mean(
        [{u.name: scaled_to(day.max_mw(u), unused_mwh(u, 0)) for u in limited} for day in days]
    )
    means["fixed_mw"] |= _mean(
        [
            {name: day.scheduled_mw(units[name]) for name in out & first.fixed_mw.keys()}
            for day in days
        ]
    )
    return first.model_copy(update={**means, "outages": []})


def _mean(days: Sequence[Mapping[str, ArrayLike]]) -> dict[str, Curve]:
    return {name: [float(np.mean(np.array([day[name] for day in days])))] for name in days[0]}


def _least_spare_mw(day: OperatingDay, province: str) -> float:
    merit = merit_order(day, province)
    capacity_mw = sum(map(day.max_mw, day.market_units(province)))
    capacity_mw -= (merit.offered_mw - merit.usable_mw).sum(axis=0)
    needed_mw = day.net_load_mw(province) + day.up_reserve_mw(province)
    return max(float(np.min(capacity_mw - needed_mw)), 0.0)


def _mean_price(day: OperatingDay, province: str) -> float:
    return float(merit_order(day, province).price(day.system.province(province)).mean())
