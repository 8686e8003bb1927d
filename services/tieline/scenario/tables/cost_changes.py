"""The table of cost changes: what units' energy costs from a day on."""

from dataclasses import replace

from tieline.files import Row, Table
from tieline.scenario.model import CostChange
from tieline.scenario.sources import Sources
from tieline.scenario.tables.fields import from_row
from tieline.scenario.tables.offers import cost_plus_markup, cost_steps
from tieline_shared.schema.feed import UnitOffer

_COST, _TOP_COST = "cost_yuan_per_mwh", "top_cost_yuan_per_mwh"


def read_cost_changes(sources: Sources, units: Table, with_offer: set[str]) -> list[CostChange]:
    """Units `with_offer` have a standing offer in the table of offers, which stays as it is."""
    rule, changes = sources.settings.offers, []
    rows = [row for row in sources.table("cost_changes") if _is_sound(sources, row, units)]
    # On one day, a row for one unit overrides a row for its fuel.
    for row in sorted(rows, key=lambda row: (row["from_day"], row["unit"] is not None)):
        for unit in _concerned(sources, row, units):
            changed = replace(unit, values={**unit.values, **_costs(row, unit)})
            cost = from_row(UnitOffer, unit, segments=cost_steps(changed, rule, markup=0))
            offer = from_row(UnitOffer, unit, segments=cost_plus_markup(changed, rule))
            by_rule = unit["dispatch"] != "fixed" and unit["name"] not in with_offer
            changes.append(
                CostChange(
                    unit=unit["name"],
                    from_day=row["from_day"],
                    cost=cost,
                    offer=offer if by_rule else None,
                )
            )
    return sorted(changes, key=lambda change: (change.from_day, change.unit))


def _is_sound(sources: Sources, row: Row, units: Table) -> bool:
    known = len(sources.problems)
    sources.refers(row, "unit", sources.names("unit", units))
    if (row["unit"] is None) == (row["fuel"] is None):
        sources.complain(row, "unit", "give either a unit or a fuel")
    if (row["cost_factor"] is None) == (row[_COST] is None):
        sources.complain(row, _COST, f"give either {_COST} or cost_factor")
    elif row[_TOP_COST] is not None and (row[_COST] is None or row[_COST] > row[_TOP_COST]):
        sources.complain(row, _TOP_COST, f"needs a {_COST} that is not above it")
    return len(sources.problems) == known


def _concerned(sources: Sources, row: Row, units: Table) -> list[Row]:
    found = [u for u in units if u["name"] == row["unit"] or u["fuel"] == row["fuel"]]
    if row["cost_factor"] is not None:
        found = [unit for unit in found if unit[_COST] is not None]
    if not found and units.complete:
        column = "fuel" if row["fuel"] else "unit"
        sources.complain(row, column, "changes nothing: no such unit states a cost")
    return sorted(found, key=lambda unit: unit["name"])


def _costs(row: Row, unit: Row) -> dict[str, float | None]:
    """A factor applies to the costs in the table of units, and not to an earlier change."""
    if (factor := row["cost_factor"]) is None:
        return {_COST: row[_COST], _TOP_COST: row[_TOP_COST]}
    return {key: None if unit[key] is None else unit[key] * factor for key in (_COST, _TOP_COST)}
