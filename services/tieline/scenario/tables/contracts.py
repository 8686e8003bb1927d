"""The table of bilateral contracts. See docs/markets/contracts.md."""

import math
from collections import defaultdict
from collections.abc import Sequence

from tieline.files import Row, warn
from tieline.scenario.curves.named import Curves
from tieline.scenario.model import ContractTerms, Profile
from tieline.scenario.sources import Names, Sources
from tieline.scenario.tables.fields import from_row
from tieline_shared.schema.assets import Unit
from tieline_shared.schema.system import System

_QUANTITIES = ("mw", "mwh", "mw_curve", "load_share", "output_share")
# Each seller's share of a contract, by the province that they are in.
Sellers = dict[str, dict[str, float]]


def read_contracts(
    sources: Sources, system: System, curves: Curves, participants: Names
) -> list[ContractTerms]:
    groups = [*(u.company for u in system.units if u.company), *sources.settings.provinces]
    known = participants.known and dict.fromkeys([*participants.known, *groups])
    sizes_mw = {u.name: u.max_mw for u in system.units} | {
        s.name: s.power_mw for s in system.storages
    }
    buyers = participants.known and [name for name in participants.known if name not in sizes_mw]
    contracts: list[ContractTerms] = []
    for row in sources.table("contracts"):
        problems = len(sources.problems)
        _check_terms(sources, row)
        mw = curves.contract_profile(row) or Profile(factor=row["mw"] or 0)
        price = curves.price_profile(row) or Profile(factor=row["price_yuan_per_mwh"] or 0)
        sellers = _sellers(sources, row, system, Names("unit, company or province", known))
        province = _buyers_province(sources, row, system, Names("consumer", buyers))
        if province and len(sources.problems) == problems:
            _check_size(row, math.fsum(sizes_mw[n] for shares in sellers.values() for n in shares))
            contracts += _contracts(row, sellers, province, mw, price)
    return contracts


def _check_terms(sources: Sources, row: Row) -> None:
    given = [column for column in _QUANTITIES if row[column] is not None]
    if len(given) != 1:
        found = f"; this row has {' and '.join(given)}" if given else ""
        cause = f"give one of {', '.join(_QUANTITIES)}{found}"
        sources.complain(row, given[-1] if given else "mw", cause)
    elif row["share_curve"] and given[0] in ("load_share", "output_share"):
        sources.complain(row, "share_curve", f"goes with mw or mwh; {given[0]} has its own shape")
    if (row["price_yuan_per_mwh"] is None) == (row["price_curve"] is None):
        sources.complain(row, "price_yuan_per_mwh", "give either a price or a price_curve")
    if row["end_hour"] <= row["start_hour"]:
        cause = "must be after start_hour; hours past midnight take a row of their own"
        sources.complain(row, "end_hour", cause)
    _check_days(sources, row)


def _check_days(sources: Sources, row: Row) -> None:
    start, end = row["start_day"], row["end_day"]
    if start and end and end < start:
        sources.complain(row, "end_day", f"the contract ends before it starts on {start}")
    elif row["mwh"] is not None and not (start and end):
        sources.complain(row, "mwh", "needs start_day and end_day, the days that it is spread over")


def _days(row: Row) -> int:
    return (row["end_day"] - row["start_day"]).days + 1


def _check_size(row: Row, capacity_mw: float) -> None:
    """A seller may sell more than it can make, but a wrong unit is the likelier cause."""
    column = "mw" if row["mwh"] is None else "mwh"
    mw = (row["mw"] or 0) if column == "mw" else row["mwh"] / 24 / _days(row)
    if mw > capacity_mw:
        cause = f"comes to {mw:,.6g} MW, but {row['seller']!r} has only {capacity_mw:,.6g} MW"
        warn(row.problem(column, cause))


def _buyers_province(sources: Sources, row: Row, system: System, names: Names) -> str | None:
    name = row["buyer"]
    if name in system.unit_by_name or any(storage.name == name for storage in system.storages):
        sources.complain(row, "buyer", f"{name!r} is a plant; a buyer must be a consumer")
    else:
        sources.refers(row, "buyer", names)
    return next((c.province for c in system.consumers if c.name == name), None)


def _sellers(sources: Sources, row: Row, system: System, names: Names) -> Sellers:
    name = row["seller"]
    for storage in (storage for storage in system.storages if storage.name == name):
        if row["output_share"] is not None:
            sources.complain(row, "output_share", f"{name!r} is a storage, with no expected output")
        return {storage.province: {name: 1.0}}
    if unit := system.unit_by_name.get(name):
        if row["fuel"] not in (None, unit.fuel):
            sources.complain(row, "fuel", f"the fuel of {name!r} is {unit.fuel}")
        return {unit.province: {name: 1.0}}
    group = [unit for unit in system.units if name in (unit.company, unit.province)]
    chosen = [unit for unit in group if _sells_for_its_group(unit, row["fuel"])]
    if not group and any(consumer.name == name for consumer in system.consumers):
        sources.complain(row, "seller", f"{name!r} is a consumer, and can only buy")
    elif sources.refers(row, "seller", names) and not chosen and not sources.problems:
        kind = f"of fuel {row['fuel']}" if row["fuel"] else "other than wind and solar"
        sources.complain(row, "seller", f"{name!r} has no market unit {kind}")
    return _by_capacity(chosen)


def _sells_for_its_group(unit: Unit, fuel: str | None) -> bool:
    """Wind and solar cannot deliver by their size, so they sell only where the row names them."""
    suits = unit.fuel == fuel if fuel else not unit.renewable
    return suits and unit.dispatch == "market" and unit.max_mw > 0


def _by_capacity(units: Sequence[Unit]) -> Sellers:
    total_mw = math.fsum(unit.max_mw for unit in units)
    sellers: Sellers = defaultdict(dict)
    for unit in sorted(units, key=lambda unit: unit.name):
        sellers[unit.province][unit.name] = unit.max_mw / total_mw
    return sellers


def _contracts(
    row: Row, sellers: Sellers, to_province: str, mw: Profile, price: Profile
) -> list[ContractTerms]:
    """One for each province that sells, or for each unit where it follows their own output."""
    parts = list(sellers.items())
    if row["output_share"] is not None:
        parts = [(province, {name: 1.0}) for province, shares in parts for name in shares]
    days = _days(row) if row["mwh"] is not None else None
    contracts = []
    for province, shares in parts:
        part = math.fsum(shares.values())
        terms = {
            "sellers": {name: share / part for name, share in shares.items()},
            "from_province": province,
            "to_province": to_province,
            "mw": Profile(curve=mw.curve, factor=mw.factor * part),
            "daily_mwh": days and row["mwh"] * part / days,
            "load_share": row["load_share"] and row["load_share"] * part,
            "price": price,
        }
        contracts.append(from_row(ContractTerms, row, **terms))
    return contracts
