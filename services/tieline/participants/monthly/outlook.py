"""A month as it is expected before it begins."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from tieline.participants.conditions import forecast
from tieline.scenario.model import Scenario
from tieline.scenario.settings import Uncertainty
from tieline_shared.market.monthly import days_of
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.market.plans import opening_plan
from tieline_shared.schema.base import Curve
from tieline_shared.schema.daily_stages import NATIONAL_PLAN
from tieline_shared.schema.feed import Forecast
from tieline_shared.schema.stages import STAGES

_CURVES = ("load_mw", "available_mw", "fixed_mw", "base_import_mw", "link_fixed_mw")


@dataclass(frozen=True)
class Outlook:
    mean_hour: Forecast
    least_spare_mw: dict[str, float]
    """By province: capacity beyond net load and reserve, in its tightest period."""


def outlook(scenario: Scenario, month: date) -> Outlook:
    """Over the days that the curves cover. Daily errors average out, and outages are unknown."""
    calm = scenario.model_copy(update={"uncertainty": Uncertainty(), "outages": []})
    series = [*scenario.curves.values(), *scenario.load_mw.values()]
    series += scenario.load_forecast_mw.values()
    covered = [day for day in days_of(month) if all(curve.covers(day) for curve in series)]
    # A curve that nothing uses need not cover the run.
    run_days = [d for d in days_of(month) if 0 <= (d - scenario.first_day).days < scenario.days]
    forecasts = [forecast(calm, day, STAGES[NATIONAL_PLAN]) for day in covered or run_days]
    means = {key: _mean([getattr(day, key) for day in forecasts]) for key in _CURVES}
    spare = [_spare_mw(scenario, day) for day in forecasts]
    return Outlook(
        forecasts[0].model_copy(update=means),
        {name: min(day[name] for day in spare) for name in spare[0]},
    )


def _mean(days: Sequence[Mapping[str, Curve]]) -> dict[str, Curve]:
    return {name: [float(np.mean([day[name] for day in days]))] for name in days[0]}


def _spare_mw(scenario: Scenario, expected: Forecast) -> dict[str, float]:
    system = scenario.system
    day = OperatingDay(system, expected, opening_plan(system, expected, None, None))
    spare_mw = {}
    for name in (province.name for province in system.provinces):
        capacity_mw = sum(map(day.max_mw, day.market_units(name)))
        needed_mw = day.net_load_mw(name) + day.up_reserve_mw(name)
        spare_mw[name] = max(float(np.min(capacity_mw - needed_mw)), 0.0)
    return spare_mw
