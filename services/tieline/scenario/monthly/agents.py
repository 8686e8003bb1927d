"""Reading each province's agent purchasing."""

from collections.abc import Mapping

from tieline.scenario.monthly.files import energy_month_problems
from tieline.scenario.monthly.settings import AgentSettings
from tieline.scenario.settings.file import suggest
from tieline.scenario.sources import Names, Sources
from tieline.scenario.tables.fields import from_row
from tieline_shared.schema.monthly_inputs import AgentTerms, AgentYear, EnergyMonth
from tieline_shared.schema.system import System


def read_agents(
    sources: Sources,
    agents: Mapping[str, AgentSettings],
    system: System,
    contract_mwh: Mapping[str, float],
) -> list[AgentYear]:
    """`contract_mwh` is each link's daily contract energy."""
    table = sources.table("monthly_agents", needed=bool(agents))
    sources.problems += energy_month_problems(table)
    planned = Names("[monthly.agents] table for", agents)
    rows = [row for row in table if sources.refers(row, "province", planned)]
    years = []
    for name, settings in agents.items():
        key = ("monthly", "agents", name)
        buyers = [c.name for c in system.consumers if (c.province, c.kind) == (name, "agent")]
        months = {
            row["month"]: from_row(EnergyMonth, row) for row in rows if row["province"] == name
        }
        missing = [str(number) for number in range(1, 13) if number not in months]
        shares = _link_shares(sources, name, settings, system, contract_mwh)
        if len(buyers) != 1:
            cause = f"needs a province {name!r} with one consumer of kind agent, not {len(buyers)}"
            sources.setting_problem(key, cause)
        elif missing and table.complete:
            cause = f"{name} has no row for month {', '.join(missing)}"
            sources.problems.append(table.problem("month", cause))
        elif not missing:
            year = AgentYear(
                province=name,
                agent=buyers[0],
                months=[months[number] for number in sorted(months)],
                terms=_terms(settings, system, name, contract_mwh),
                rule=settings.rule,
                link_shares=shares,
            )
            years.append(year)
    return years


def _terms(
    settings: AgentSettings, system: System, province: str, contract_mwh: Mapping[str, float]
) -> AgentTerms:
    daily_mwh = sum(contract_mwh.get(link, 0) for link in dict.fromkeys(settings.links))
    defaults = {
        "market_price_yuan_per_mwh": system.province(province).benchmark_price_yuan_per_mwh,
        "imports_mwh": 365 * daily_mwh,
    }
    given = settings.model_dump(include=set(AgentTerms.model_fields), exclude_none=True)
    return AgentTerms(**(defaults | given))


def _link_shares(
    sources: Sources,
    province: str,
    settings: AgentSettings,
    system: System,
    contract_mwh: Mapping[str, float],
) -> dict[str, float]:
    """By the links' own contract energy, or by capacity where none has any."""
    landing = {k.name: k.max_mw for k in system.links if (k.kind, k.to_node) == ("dc", province)}
    for link in settings.links:
        if link not in landing:
            cause = f"{link!r} is not a DC link into {province}{suggest(link, landing)}"
            sources.setting_problem(("monthly", "agents", province, "links"), cause)
    links = [link for link in settings.links if link in landing]
    weights = {link: contract_mwh.get(link, 0) for link in links}
    weights = weights if any(weights.values()) else {link: landing[link] for link in links}
    return {link: weight / (sum(weights.values()) or 1) for link, weight in weights.items()}
