"""The terms of a month's agent purchasing and deviation assessment."""

import math
from collections import defaultdict
from datetime import date

from tieline.participants.outages import outages_on
from tieline.scenario.model import Scenario
from tieline.scenario.monthly.data import MonthlyData
from tieline.scenario.monthly.deviation_rules import RULES, usual_balancing
from tieline_shared.market.monthly import hours_in
from tieline_shared.market.water import unused_mwh
from tieline_shared.schema.assets import Unit
from tieline_shared.schema.monthly_inputs import AgentYear, DeviationTerms, Plant
from tieline_shared.schema.system import System
from tieline_shared.tolerances import KILO_DECIMALS


def within_links(year: AgentYear, system: System, calendar_year: int) -> AgentYear:
    """Hold each month's imports to what keeps every one of the agent's links within its limits."""
    links = [(link, share) for link in system.links if (share := year.link_shares.get(link.name))]
    if not links:
        return year
    most_mw = min(link.max_mw / share for link, share in links)
    least_mw = min(max(link.min_mw / share for link, share in links), most_mw)
    months = []
    for month in year.months:
        hours = hours_in(date(calendar_year, month.month, 1))
        given = {"min_import_mwh": month.min_import_mwh, "max_import_mwh": month.max_import_mwh}
        held = {
            key: min(max(math.inf if mwh is None else mwh, least_mw * hours), most_mw * hours)
            for key, mwh in given.items()
        }
        months.append(month.model_copy(update=held))
    return year.model_copy(update={"months": months})


def deviation_terms(
    scenario: Scenario, data: MonthlyData, province: str, month: date
) -> DeviationTerms:
    stage = data.deviation_stage(province, month)
    units = (unit for unit in scenario.system.units_of(province) if unit.dispatch == "market")
    out_shares = _out_shares(scenario, month)
    return DeviationTerms(
        province=province,
        rule=stage.rule,
        tiers=(RULES | data.own_rules)[stage.rule],
        alpha=stage.alpha or 1,
        balancing=stage.balancing or usual_balancing(stage.rule),
        plants=[_plant(unit, data, month, 1 - out_shares.get(unit.name, 0)) for unit in units],
        up_price_yuan_per_mwh=data.settings.up_price_yuan_per_mwh,
        down_price_yuan_per_mwh=data.settings.down_price_yuan_per_mwh,
    )


def _out_shares(scenario: Scenario, month: date) -> dict[str, float]:
    """By unit: the part of the run's hours in this month for which it was out."""
    days, out = scenario.days_in(month), defaultdict[str, set[tuple[date, int]]](set)
    for day in days:
        for outage in (o for o in outages_on(scenario, day) if o.element == "unit"):
            out[outage.name] |= {
                (day, t) for t in range(outage.first_period, outage.last_period + 1)
            }
    return {name: len(each) / len(days) / scenario.system.periods for name, each in out.items()}


def _plant(unit: Unit, data: MonthlyData, month: date, in_service_share: float) -> Plant:
    settings = data.settings
    most_mw = min(unit.max_mw, unused_mwh(unit, 0) / 24)
    listed_mwh = 0 if unit.renewable else settings.listed_share * most_mw * hours_in(month)
    listed_mwh *= in_service_share
    by_rule = {
        "up_mwh": round(listed_mwh, KILO_DECIMALS),
        "down_mwh": round(listed_mwh, KILO_DECIMALS),
        "up_price_yuan_per_mwh": settings.up_price_yuan_per_mwh,
        "down_price_yuan_per_mwh": settings.down_price_yuan_per_mwh,
    }
    given = {k: v for k, v in data.plants.get(unit.name, {}).items() if k in Plant.model_fields}
    return Plant(unit=unit.name, in_service_share=in_service_share, **(by_rule | given))
