"""Reading and checking a scenario's monthly markets. See docs/markets/monthly.md."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from tieline.scenario.model import Scenario
from tieline.scenario.monthly.agents import read_agents
from tieline.scenario.monthly.data import DatedOrder, MonthlyData
from tieline.scenario.monthly.deviation_rules import FIXED_RATIO_RULES, RULES
from tieline.scenario.monthly.files import tier_problems
from tieline.scenario.monthly.settings import DeviationStage, MonthlySettings
from tieline.scenario.settings.file import suggest
from tieline.scenario.sources import Names, Sources
from tieline.scenario.tables.fields import from_row
from tieline_shared.market.monthly import out_of_band, price_bands
from tieline_shared.schema.monthly_inputs import MonthlyOrder, Tier
from tieline_shared.schema.system import System


def load_monthly(settings: MonthlySettings, sources: Sources, scenario: Scenario) -> MonthlyData:
    system = scenario.system
    own_rules = _own_rules(sources)
    for stage in settings.deviation:
        for cause in _stage_faults(stage, system, own_rules):
            sources.setting_problem(("monthly", "deviation"), cause)
    for name, agent in settings.agents.items():
        if fixed := [link for link in agent.links if link in scenario.link_fixed_mw]:
            cause = f"{fixed[0]!r} follows a curve of its own, so the agent cannot plan it"
            sources.setting_problem(("monthly", "agents", name, "links"), cause)
    return MonthlyData(
        settings=settings,
        orders=_orders(sources, settings, system),
        agent_years=read_agents(sources, settings.agents, system, scenario.link_contract_mwh),
        plants=_plants(sources, system),
        own_rules=own_rules or {},
    )


def _orders(sources: Sources, settings: MonthlySettings, system: System) -> list[DatedOrder]:
    table = sources.table("monthly_orders")
    traders = {u.name: (u.province, "sell") for u in system.units if u.dispatch == "market"}
    traders |= {consumer.name: (consumer.province, "buy") for consumer in system.consumers}
    benchmarks = {p.name: p.benchmark_price_yuan_per_mwh for p in system.provinces}
    bands = price_bands(benchmarks, settings.band, settings.bands)
    orders = []
    for row in table:
        if not sources.refers(row, "participant", Names("market unit or consumer", traders)):
            continue
        province, side = traders[row["participant"]]
        order = from_row(MonthlyOrder, row, province=province, price_yuan_per_mwh=row["price"])
        if order.side != side:
            sources.complain(row, "side", f"{order.participant} can only {side}")
        elif cause := out_of_band(order, bands):
            sources.complain(row, "price", cause)
        orders.append(DatedOrder(month=row["month"], order=order))
    return orders


def _plants(sources: Sources, system: System) -> dict[str, dict[str, Any]]:
    table = sources.table("monthly_plants")
    units = Names("market unit", [unit.name for unit in system.units if unit.dispatch == "market"])
    return {
        row["unit"]: {k: v for k, v in row.values.items() if k != "unit" and v is not None}
        for row in table
        if sources.refers(row, "unit", units)
    }


def _own_rules(sources: Sources) -> dict[str, list[Tier]] | None:
    """None where the table has faults, so that its rules are not also reported as unknown."""
    table = sources.table("monthly_tiers")
    sources.problems += tier_problems(table)
    rules: dict[str, list[Tier]] = defaultdict(list)
    for row in table:
        if row["rule"] in RULES:
            sources.complain(row, "rule", f"{row['rule']!r} is built in; choose another name")
        rules[row["rule"]].append(from_row(Tier, row))
    return rules if table.complete else None


def _stage_faults(
    stage: DeviationStage, system: System, own_rules: Mapping[str, object] | None
) -> list[str]:
    provinces = [province.name for province in system.provinces]
    faults = [
        f"there is no province {name!r}{suggest(name, provinces)}"
        for name in stage.provinces
        if name not in provinces
    ]
    if own_rules is not None and stage.rule not in (known := [*RULES, *own_rules]):
        faults.append(f"there is no rule {stage.rule!r}{suggest(stage.rule, known)}")
    if stage.from_month.day != 1:
        faults.append(f"from_month must be the first day of a month, not {stage.from_month}")
    if stage.rule in FIXED_RATIO_RULES and stage.alpha is None:
        faults.append(f"rule {stage.rule} needs alpha, the share of energy in the market")
    if stage.rule in RULES and stage.rule not in FIXED_RATIO_RULES and stage.alpha is not None:
        faults.append(f"rule {stage.rule} assesses all energy, and so takes no alpha")
    return faults
