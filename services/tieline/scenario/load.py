"""Loading a scenario folder. See docs/scenario.md."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from tieline.files import Reading
from tieline.scenario.curves.named import Curves
from tieline.scenario.curves.supplied import read_forecasts, read_storage_plans
from tieline.scenario.folders import find_scenario
from tieline.scenario.model import Scenario
from tieline.scenario.monthly.markets import load_monthly
from tieline.scenario.settings.penalties import check_penalties
from tieline.scenario.settings.plugin_names import check_names
from tieline.scenario.settings.rule_sets import check_settlement, province_of
from tieline.scenario.settings.timeline import read_timeline
from tieline.scenario.sources import SETTINGS_FILE, Names, Sources, name_fault
from tieline.scenario.tables import assets
from tieline.scenario.tables.contracts import read_contracts
from tieline.scenario.tables.cost_changes import read_cost_changes
from tieline.scenario.tables.linked import Tables, read_tables
from tieline.scenario.tables.links import read_exchanges, read_link_plans, read_links
from tieline.scenario.tables.network import read_grid
from tieline.scenario.tables.offers import read_costs, read_offers, sale_rules
from tieline.scenario.tables.orders import read_d2_orders, read_outside_orders
from tieline.scenario.tables.outages import read_outages
from tieline_shared.errors import InputError, Problem
from tieline_shared.plugins import Plugins
from tieline_shared.schema.system import Province, System


@dataclass(frozen=True)
class LoadedScenario:
    """A scenario, with the units that its files were read in and what else was done to them."""

    scenario: Scenario
    readings: list[Reading]
    notes: list[Problem]


def load_scenario(
    source: str | Path,
    days: int | None = None,
    overrides: Sequence[str] = (),
    skip: Sequence[str] = (),
    known: Plugins | None = None,
) -> Scenario:
    """Load a folder or an example, with `KEY=VALUE` overrides of scenario.toml.

    `skip` names stages that the run will leave out, whose times therefore do not matter.
    With `known`, the names of all plug-ins must be among those.
    Raises one InputError that lists every problem.
    """
    return read_scenario(source, days, overrides, skip, known).scenario


def read_scenario(
    source: str | Path,
    days: int | None = None,
    overrides: Sequence[str] = (),
    skip: Sequence[str] = (),
    known: Plugins | None = None,
) -> LoadedScenario:
    """As `load_scenario`, and tells how the files were read."""
    sources = Sources(find_scenario(source), overrides, days)
    with sources.gathering():
        if not sources.settings.delivery_days:
            sources.setting_problem(("skip_days",), "leaves no day of the run")
            raise InputError(sources.problems)
        provinces, tables = _provinces(sources), read_tables(sources)
        check_penalties(sources)
        curves = Curves(sources)
        scenario = _scenario(sources, provinces, tables, curves, skip)
        curves.report_unused()
        # The monthly part refers to the daily part, so it is read only if that has no problem.
        if sources.settings.monthly and not sources.problems:
            monthly = load_monthly(sources.settings.monthly, sources, scenario)
            scenario = scenario.model_copy(update={"monthly": monthly})
        if not sources.problems:
            check_settlement(sources, scenario.system, {*scenario.stages} - {*skip})
        if known:
            check_names(sources, tables, scenario, known)
    if sources.problems:
        problems = dict.fromkeys(sources.problems)
        raise InputError(sorted(problems, key=lambda p: (p.file or "", p.row or 0)))
    return LoadedScenario(scenario, sources.readings, sources.notes)


def _provinces(sources: Sources) -> list[Province]:
    provinces = sources.settings.provinces
    sources.check_size("provinces", len(provinces), str(sources.folder / SETTINGS_FILE))
    if not provinces:
        sources.setting_problem(("provinces",), "needs at least one table [provinces.NAME]")
    for name, rules in provinces.items():
        if fault := name_fault(name):
            sources.setting_problem(("provinces", name), fault)
        _check_price_limits(sources, rules)
    return [province_of(settings) for settings in provinces.values()]


def _check_price_limits(sources: Sources, rules: Province) -> None:
    if rules.price_floor_yuan_per_mwh > rules.price_cap_yuan_per_mwh:
        cause = f"the price floor is above the cap, {rules.price_cap_yuan_per_mwh:g}"
        sources.setting_problem(("provinces", rules.name, "price_floor_yuan_per_mwh"), cause)
    where, days = (
        ("provinces", rules.name, "price_limits"),
        [c.from_day for c in rules.price_limits],
    )
    if days != sorted(set(days)):
        sources.setting_problem(where, "each from_day must be later than the one before it")
    for day in days:
        then = rules.on(day)
        if then.price_floor_yuan_per_mwh > then.price_cap_yuan_per_mwh:
            sources.setting_problem(where, f"from {day}, the price floor is above the cap")


def _scenario(
    sources: Sources, provinces: list[Province], tables: Tables, curves: Curves, skip: Sequence[str]
) -> Scenario:
    settings = sources.settings
    grid = read_grid(sources, tables.buses, tables.lines, tables.base_mva)
    ordering_by_table = {row["participant"] for row in tables.d2_orders}
    timeline, stages = read_timeline(sources, skip)
    system = System(
        periods=settings.periods,
        network=grid.network,
        provinces=provinces,
        units=assets.read_units(sources, tables.units, grid),
        storages=assets.read_storages(sources, tables.storages, grid),
        consumers=assets.read_consumers(sources, tables.consumers, grid, ordering_by_table),
        links=read_links(sources, tables.links, grid),
        region=settings.region,
        solver=settings.solver,
        timeline=timeline,
        constraints=sorted(set(settings.constraints)),
        parameters=settings.parameters,
    )
    participants = _participants(sources, tables, system)
    available_mw, fixed_mw = assets.read_unit_curves(sources, tables.units, curves)
    link_contract_mwh, link_fixed_mw = read_link_plans(sources, tables.links, curves)
    listed = sources.table("offers")
    offers, dated_offers = read_offers(sources, listed, tables.units)
    with_offer = {row["unit"] for row in listed if row["day"] is None}
    elements = sources.names("unit", tables.units), grid.lines, sources.names("link", tables.links)
    return Scenario(
        **settings.model_dump(include={"name", "description", "first_day", "days", "seed"}),
        stages=stages,
        system=system,
        uncertainty=settings.uncertainty,
        curves=curves.by_name,
        load_mw=curves.of_provinces("load"),
        load_forecast_mw=curves.of_provinces("load_forecast"),
        available_mw=available_mw,
        fixed_mw=fixed_mw,
        link_fixed_mw=link_fixed_mw,
        link_contract_mwh=link_contract_mwh,
        exchanges=read_exchanges(sources, curves),
        outages=read_outages(sources, tables.links, *elements),
        offers=offers,
        dated_offers=dated_offers,
        costs=read_costs(sources, tables.units),
        strategies=settings.strategies,
        sale_rules=sale_rules(settings.offers, tables.units, ordering_by_table),
        d2_orders=read_d2_orders(sources, tables.d2_orders, system, participants),
        outside_orders=read_outside_orders(sources, tables.links, participants),
        contracts=read_contracts(sources, system, curves, participants),
        declarations=assets.read_declarations(sources, tables.consumers, curves),
        skip_days=settings.skipped_days,
        forecast_mw=read_forecasts(sources, tables.units, tables.storages, curves),
        storage_mw=read_storage_plans(tables.storages, curves),
        cost_changes=read_cost_changes(sources, tables.units, with_offer),
        observed_prices=curves.observed("observed_price"),
        observed_real_time_prices=curves.observed("observed_real_time_price"),
    )


def _participants(sources: Sources, tables: Tables, system: System) -> Names:
    listed = tables.units, tables.storages, tables.consumers
    assets.check_unique_names(sources, system, *listed)
    known = [sources.names("", table).known for table in listed]
    names = [name for each in known for name in each or ()] + [c.name for c in system.consumers]
    return Names("unit or consumer", None if None in known else dict.fromkeys(names))
