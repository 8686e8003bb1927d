"""A one-province scenario's days, cleared by the provincial market as a run would clear them."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

from tieline.backtests.scenario_files import PROVINCE
from tieline.participants.conditions import actuals, forecast
from tieline.provincial.day_ahead import clear_day
from tieline.provincial.neighbours import Estimate
from tieline.provincial.real_time import clear_real_time
from tieline.scenario.load import load_scenario
from tieline.scenario.model import Scenario
from tieline.scenario.ordering import in_name_order
from tieline_shared.clearing.midnight import Midnight
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.market.plans import opening_plan
from tieline_shared.schema.daily_stages import DAY_AHEAD
from tieline_shared.schema.schedules import Schedule


def read_back(folder: Path) -> Scenario:
    """What is cleared is what was written, so that a run of the files gives the same prices."""
    return in_name_order(load_scenario(folder))


def clear_days(scenario: Scenario, real_time: bool) -> Iterator[tuple[Schedule, Schedule | None]]:
    """Each market begins its day where it ended the day before."""
    planned: dict[date, Schedule] = {}
    executed: dict[date, Schedule] = {}
    for day in scenario.delivery_days:
        expected, yesterday = _expected(scenario, day), day - timedelta(days=1)
        midnight = _after(planned.pop(yesterday, None))
        planned[day] = clear_day(expected, PROVINCE, midnight, Estimate())
        if real_time:
            actual = replace(expected, conditions=actuals(scenario, day))
            setting = (PROVINCE, _after(executed.pop(yesterday, None)), Estimate())
            executed[day] = clear_real_time(actual, expected, *setting, planned[day])
        yield planned[day], executed.get(day)


def clear_alone(scenario: Scenario, day: date) -> Schedule:
    """The day-ahead market, with every unit free to begin on or off."""
    return clear_day(_expected(scenario, day), PROVINCE, Midnight(), Estimate())


def _expected(scenario: Scenario, day: date) -> OperatingDay:
    system = scenario.system.on(day)
    conditions = forecast(scenario, day, system.stages[DAY_AHEAD])
    plan = opening_plan(system, conditions, None, None)
    return OperatingDay(system, conditions, plan, scenario.offers_on(day))


def _after(schedule: Schedule | None) -> Midnight:
    return Midnight.after([(schedule, {})] if schedule else [])
