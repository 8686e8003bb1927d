"""Checks the names of the plug-ins that a scenario asks for. A name never loads any code."""

from collections.abc import Iterator

from tieline.files import Row
from tieline.scenario.model import Scenario
from tieline.scenario.settings.file import suggest
from tieline.scenario.sources import Sources
from tieline.scenario.tables.linked import Tables
from tieline_shared.plugins import Kind, Plugins

_HINT = " (a plug-in's names are known only with --plugin FILE.py)"


def check_names(sources: Sources, tables: Tables, scenario: Scenario, known: Plugins) -> None:
    if cause := _unknown(known, "price rule", scenario.system.region.price_rule):
        sources.setting_problem(("region", "price_rule"), cause)
    usual = sources.settings.offers.strategy
    if usual is not None and (cause := _unknown(known, "seller strategy", usual)):
        sources.setting_problem(("offers", "strategy"), cause)
    for name in sources.settings.constraints:
        if cause := _unknown(known, "constraint", name):
            sources.setting_problem(("constraints",), cause)
    _check_parameters(sources, known)
    placed = dict(placed_otherwise(scenario))
    for row in tables.units:
        if row["strategy"] and row["dispatch"] == "fixed":
            sources.complain(row, "strategy", f"{row['name']!r} is fixed, and makes no offer")
        else:
            _check_row(sources, row, known, "seller strategy", placed)
    for row in tables.consumers:
        _check_row(sources, row, known, "buyer strategy", placed)


def _unknown(known: Plugins, kind: Kind, name: str) -> str | None:
    names = known.names(kind)
    return None if name in names else f"there is no {kind} {name!r}{suggest(name, names)}{_HINT}"


def _check_parameters(sources: Sources, known: Plugins) -> None:
    own = [plugin.name for plugin in known.all if not plugin.is_built_in]
    for name in sources.settings.parameters.keys() - own:
        if any(plugin.name == name for plugin in known.all):
            cause = f"{name!r} is built in, and takes no parameters"
        else:
            cause = f"no plug-in is named {name!r}{suggest(name, own)}{_HINT}"
        sources.setting_problem(("parameters", name), cause)


def _check_row(
    sources: Sources, row: Row, known: Plugins, kind: Kind, placed: dict[tuple[str, str], str]
) -> None:
    if not row["strategy"]:
        return
    if cause := _unknown(known, kind, row["strategy"]):
        sources.complain(row, "strategy", cause)
        return
    for method in known.find(kind, row["strategy"]).own_methods:
        if source := placed.get((row["name"], method.partition("_")[0])):
            cause = f"its {method} would be ignored, because {row['name']!r} has {source}"
            sources.complain(row, "strategy", cause)


def placed_otherwise(scenario: Scenario) -> Iterator[tuple[tuple[str, str], str]]:
    """By participant and market: what places its orders there instead of a strategy."""
    for segment in scenario.d2_orders:
        yield (segment.participant, "d2"), "rows in d2_orders"
    if scenario.monthly:
        for dated in scenario.monthly.orders:
            if dated.month is None:
                yield (dated.order.participant, "monthly"), "standing rows in monthly_orders"
        for year in scenario.monthly.agent_years if "agent-plan" in scenario.stages else ():
            yield (year.agent, "monthly"), "a plan under [monthly.agents] that sets its purchase"
