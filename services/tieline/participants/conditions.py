"""A delivery day as it is forecast and as it happens. The scenario's curves are what happens."""

from datetime import date
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from tieline.participants.contracts import contracts_on
from tieline.participants.draws import dice, drifting_error
from tieline.participants.outages import outages_on
from tieline.scenario.model import Profile, Scenario
from tieline_shared.schema.base import Curve
from tieline_shared.schema.daily_stages import ANCILLARY, NATIONAL_PLAN, PRE_CLEARING
from tieline_shared.schema.feed import Actuals, BilateralContract, Forecast, ObservedPrices
from tieline_shared.schema.steps import Stage
from tieline_shared.schema.timeline import Timeline
from tieline_shared.tolerances import KILO_DECIMALS, each_rounded

# Contracts that follow a load or an output are fixed two days ahead, whichever stages are held.
_CONTRACT_LEAD = 2


def first_forecast_stage(stages: Timeline, first_held: str) -> Stage:
    """The first forecast is the national plan's, even where that stage is skipped.

    With all the stages before it skipped, it stands in for the pre-clearing's own forecast.
    """
    if first_held == PRE_CLEARING or stages.precedes(first_held, NATIONAL_PLAN):
        return stages[first_held]
    return stages[NATIONAL_PLAN]


def forecast(scenario: Scenario, day: date, stage: Stage) -> Forecast:
    """The day as it is expected when this stage opens."""
    made_at, _ = stage.window(day)
    lead = max((day - made_at.date()).days, 1)
    load_mw = {name: _load_forecast(scenario, name, day, lead) for name in scenario.load_mw}
    return Forecast(
        load_mw=load_mw,
        available_mw={
            name: _available_forecast(scenario, name, day, lead) for name in scenario.available_mw
        },
        fixed_mw=_curves(scenario, _as_forecast(scenario, scenario.fixed_mw), day),
        storage_mw=_curves(scenario, _as_forecast(scenario, scenario.storage_mw), day),
        outages=outages_on(scenario, day, made_at),
        base_import_mw=_base_import_mw(scenario, day),
        link_contract_mwh=scenario.link_contract_mwh,
        link_fixed_mw=_curves(scenario, scenario.link_fixed_mw, day),
        ancillary_held=ANCILLARY in scenario.stages,
        contracts=bilateral_contracts(scenario, day),
        declared_mw=_declared_mw(scenario, day, load_mw),
    )


def bilateral_contracts(
    scenario: Scenario, day: date, like: date | None = None
) -> list[BilateralContract]:
    """`like` is the day whose curves stand in for those of this one."""
    system, on = scenario.system, like or day

    @cache
    def expected_mw(name: str) -> Curve:
        if name in scenario.available_mw:
            return _available_forecast(scenario, name, on, _CONTRACT_LEAD)
        if unit := system.unit_by_name.get(name):
            set_mw = _as_forecast(scenario, scenario.fixed_mw)
            return scenario.mw_on(set_mw.get(name, Profile(factor=unit.max_mw)), on)
        consumer = next(consumer for consumer in system.consumers if consumer.name == name)
        load_mw = _load_forecast(scenario, consumer.province, on, _CONTRACT_LEAD)
        return [consumer.load_share * mw for mw in load_mw]

    return contracts_on(scenario, day, expected_mw, like)


def actuals(scenario: Scenario, day: date) -> Actuals:
    return Actuals(
        load_mw={name: _rounded(load.on(day)) for name, load in scenario.load_mw.items()},
        available_mw=_curves(scenario, scenario.available_mw, day),
        fixed_mw=_curves(scenario, scenario.fixed_mw, day),
        storage_mw=_curves(scenario, scenario.storage_mw, day),
        outages=outages_on(scenario, day),
        metered_share=_metered_shares(scenario, day),
    )


def observed_prices(scenario: Scenario, day: date) -> ObservedPrices | None:
    day_ahead, real_time = (
        {province: daily.on(day) for province, daily in curves.items() if daily.covers(day)}
        for curves in (scenario.observed_prices, scenario.observed_real_time_prices)
    )
    if not (day_ahead or real_time):
        return None
    return ObservedPrices(day_ahead_yuan_per_mwh=day_ahead, real_time_yuan_per_mwh=real_time)


def _as_forecast(scenario: Scenario, profiles: dict[str, Profile]) -> dict[str, Profile]:
    return {name: scenario.forecast_mw.get(name, profile) for name, profile in profiles.items()}


def _rounded(curve: ArrayLike) -> Curve:
    return each_rounded(np.array(curve, dtype=float), KILO_DECIMALS).tolist()


def _curves(scenario: Scenario, profiles: dict[str, Profile], day: date) -> dict[str, Curve]:
    return {name: _rounded(scenario.mw_on(profile, day)) for name, profile in profiles.items()}


def _with_error(
    scenario: Scenario, true: Curve, deviation: float, day: date, lead: int, *names: str
) -> Curve:
    """Each day of lead adds an error of its own, so D-2 is worse than D-1 by √2."""
    if not deviation:
        return true
    errors = [
        drifting_error(scenario.seed, day, len(true), *names, str(n)) for n in range(1, lead + 1)
    ]
    return [mw * max(1 + deviation * sum(e), 0) for mw, *e in zip(true, *errors, strict=True)]


def _load_forecast(scenario: Scenario, province: str, day: date, lead: int) -> Curve:
    if province in scenario.load_forecast_mw:
        return _rounded(scenario.load_forecast_mw[province].on(day))
    true, deviation = scenario.load_mw[province].on(day), scenario.uncertainty.load_error
    return _rounded(_with_error(scenario, true, deviation, day, lead, "load", province))


def _available_forecast(scenario: Scenario, name: str, day: date, lead: int) -> Curve:
    """A province's farms of one kind share their weather, and so their error."""
    if name in scenario.forecast_mw:
        return _rounded(scenario.mw_on(scenario.forecast_mw[name], day))
    unit, errors = scenario.system.unit_by_name[name], scenario.uncertainty
    deviation = {"wind": errors.wind_error, "solar": errors.solar_error}.get(unit.fuel, 0)
    true = scenario.mw_on(scenario.available_mw[name], day)
    expected = _with_error(scenario, true, deviation, day, lead, unit.fuel, unit.province)
    return _rounded(np.minimum(expected, unit.max_mw))


def _declared_mw(scenario: Scenario, day: date, load_mw: dict[str, Curve]) -> dict[str, Curve]:
    declared = {}
    for consumer in (c for c in scenario.system.consumers if c.name in scenario.declarations):
        profile = scenario.declarations[consumer.name]
        own_mw = [profile.factor * consumer.load_share * mw for mw in load_mw[consumer.province]]
        declared[consumer.name] = _rounded(
            scenario.mw_on(profile, day) if profile.curve else own_mw
        )
    return declared


def _base_import_mw(scenario: Scenario, day: date) -> dict[str, Curve]:
    imports: dict[str, Curve] = {}
    for exchange in scenario.exchanges:
        curve = _rounded(scenario.mw_on(exchange.mw, day))
        for province, sign in ((exchange.to_province, 1), (exchange.from_province, -1)):
            so_far = imports.get(province, [0.0] * len(curve))
            imports[province] = _rounded([a + sign * b for a, b in zip(so_far, curve, strict=True)])
    return imports


def _metered_shares(scenario: Scenario, day: date) -> dict[str, float]:
    deviation = scenario.uncertainty.meter_error
    if not deviation:
        return {}
    shares: dict[str, float] = {}
    for province in scenario.system.provinces:
        weights = {
            c.name: c.load_share
            * dice(scenario.seed, day, "meter", c.name).lognormvariate(0, deviation)
            for c in scenario.system.consumers
            if c.province == province.name
        }
        shares |= {name: weight / sum(weights.values()) for name, weight in weights.items()}
    return shares
