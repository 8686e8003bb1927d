"""Units, storages and consumers."""

from tieline.files import Row, Table
from tieline.scenario.curves.named import Curves
from tieline.scenario.model import Profile
from tieline.scenario.sources import Sources
from tieline.scenario.tables.daily_energy import check_daily_energy
from tieline.scenario.tables.fields import from_row
from tieline.scenario.tables.network import SHARE_TOLERANCE, LoadedNetwork
from tieline_shared.schema.assets import BidRule, Consumer, Storage, Unit, UnitState
from tieline_shared.schema.system import System


def check_not_above(sources: Sources, row: Row, low: str, high: str) -> None:
    if row[low] is not None and row[high] is not None and row[low] > row[high]:
        sources.complain(row, low, f"{row[low]:g} is above {high}, {row[high]:g}")


def check_unique_names(sources: Sources, system: System, *tables: Table) -> None:
    """Units, storages and consumers need different names, as each name is a ledger account."""
    first: dict[str, Row] = {}
    for row in (row for table in tables for row in table):
        other = first.setdefault(row["name"], row)
        if other.table is not row.table:
            cause = f"{row['name']!r} is already a name in {other.table.file}, row {other.number}"
            sources.complain(row, "name", cause)
    for consumer in system.consumers:
        clash = first.get(consumer.name)
        if (
            clash
            and consumer.name == _grid_name(consumer.province)
            and not _is_row_of(clash, consumer)
        ):
            sources.complain(clash, "name", f"{consumer.name!r} is the name of a grid company")


def _is_row_of(row: Row, consumer: Consumer) -> bool:
    return "kind" in row.values and row["province"] == consumer.province


def _grid_name(province: str) -> str:
    return f"{province} grid"


def _province_at(sources: Sources, row: Row, grid: LoadedNetwork) -> str | None:
    """The province of the row's bus, which must be the row's own if it names one."""
    sources.refers(row, "bus", grid.buses)
    province = grid.province_of.get(row["bus"])
    named = sources.refers(row, "province", sources.provinces) and row["province"]
    if province and named and named != province:
        sources.complain(row, "bus", f"bus {row['bus']!r} is in {province!r}, not {named!r}")
    return province


def read_units(sources: Sources, table: Table, grid: LoadedNetwork) -> list[Unit]:
    units = []
    for row in table:
        check_not_above(sources, row, "min_mw", "max_mw")
        initial = _initial_state(sources, row)
        if province := _province_at(sources, row, grid):
            usual = None if row["dispatch"] == "fixed" else sources.settings.offers.strategy
            known = {"province": province, "initial": initial, "strategy": row["strategy"] or usual}
            units.append(from_row(Unit, row, **known, **_mechanism(sources, row)))
    return units


def _mechanism(sources: Sources, row: Row) -> dict[str, float | None]:
    """A mechanism price covers all of a unit's output, unless its row gives a share."""
    price, share = "mechanism_price_yuan_per_mwh", row["mechanism_share"]
    if row[price] is None and share:
        sources.complain(row, "mechanism_share", f"needs {price}")
    if row[price] is None or share == 0:
        return {price: None, "mechanism_share": 1.0}
    if row["fuel"] not in ("wind", "solar"):
        sources.complain(row, price, f"is for wind and solar, not {row['fuel']}; leave it blank")
    elif row["dispatch"] != "market":
        sources.complain(row, price, f"a {row['dispatch']} unit is paid the benchmark, not spot")
    return {"mechanism_share": share or 1.0}


def _initial_state(sources: Sources, row: Row) -> UnitState | None:
    on, hours, mw = row["initial_on"], row["initial_h"], row["initial_mw"]
    if on is None:
        if hours is not None or mw is not None:
            sources.complain(row, "initial_on", "is needed with initial_h or initial_mw")
        return None
    low, high = (row["min_mw"], row["max_mw"]) if on else (0, 0)
    if mw is not None and not low <= mw <= high:
        state = f"on, so within {low:g} to {high:g} MW" if on else "off, so at 0 MW"
        sources.complain(row, "initial_mw", f"the unit begins {state}")
    long_enough_h = max(row["min_up_h"], row["min_down_h"], 24)
    return UnitState(on=on, hours=long_enough_h if hours is None else hours, mw=mw)


def read_unit_curves(
    sources: Sources, table: Table, curves: Curves
) -> tuple[dict[str, Profile], dict[str, Profile]]:
    """What market units have available, and what the others are set to give."""
    available, fixed = {}, {}
    for row in table:
        profile = curves.unit_profile(row)
        if profile is None and row["fuel"] in ("wind", "solar"):
            cause = f"a {row['fuel']} unit needs a share_curve or an mw_curve"
            sources.complain(row, "share_curve", cause)
        if row["dispatch"] != "market":
            flat_mw = row["max_mw" if row["dispatch"] == "fixed" else "min_mw"]
            fixed[row["name"]] = profile or Profile(factor=flat_mw)
        check_daily_energy(sources, row, curves, fixed.get(row["name"]))
        # The region cannot dispatch wind or solar above what the weather allows.
        weather_bound = row["dispatch"] == "region" and row["fuel"] in ("wind", "solar")
        if profile and (row["dispatch"] == "market" or weather_bound):
            available[row["name"]] = profile
    return available, fixed


def read_storages(sources: Sources, table: Table, grid: LoadedNetwork) -> list[Storage]:
    storages = []
    for row in table:
        check_not_above(sources, row, "initial_mwh", "energy_mwh")
        if province := _province_at(sources, row, grid):
            storages.append(from_row(Storage, row, province=province))
    return storages


def read_consumers(
    sources: Sources, table: Table, grid: LoadedNetwork, bidding_by_table: set[str]
) -> list[Consumer]:
    """A province that lists none gets a grid company with all its load."""
    for row in table:
        _province_at(sources, row, grid)
    sound = table.complete and all(row["province"] in sources.settings.provinces for row in table)
    consumers = []
    for province in sources.settings.provinces:
        rows = [row for row in table if row["province"] == province]
        if not rows:
            name = _grid_name(province)
            consumers.append(Consumer(name=name, province=province, kind="grid", load_share=1))
        elif sound:
            _check_consumers(sources, province, rows)
        total = sum(row["load_share"] for row in rows) or 1
        for row in rows:
            rule = None if row["name"] in bidding_by_table else _bid_rule(row)
            share = row["load_share"] / total
            consumers.append(from_row(Consumer, row, load_share=share, bid_rule=rule))
    return consumers


def read_declarations(sources: Sources, table: Table, curves: Curves) -> dict[str, Profile]:
    """By consumer that declares its own day-ahead quantity."""
    declarations = {}
    for row in table:
        if row["declared_curve"] and row["declared_share"] is not None:
            sources.complain(row, "declared_curve", "give declared_share or a curve, not both")
        if row["declared_curve"]:
            declarations[row["name"]] = curves.declared_profile(row)
        elif row["declared_share"] is not None:
            declarations[row["name"]] = Profile(factor=row["declared_share"])
    return declarations


def _check_consumers(sources: Sources, province: str, rows: list[Row]) -> None:
    grids = [row for row in rows if row["kind"] == "grid"]
    if len(grids) != 1:
        cause = f"{province!r} has {len(grids)} consumers of kind grid, and needs exactly one"
        sources.complain((grids or rows)[-1], "kind", cause)
    total = sum(row["load_share"] for row in rows)
    if abs(total - 1) > SHARE_TOLERANCE:
        sources.complain(
            rows[0], "load_share", f"the shares of {province!r} sum to {total:g}, not 1"
        )


def _bid_rule(row: Row) -> BidRule | None:
    if not row["bid_share"]:
        return None
    return BidRule(
        load_share=row["bid_share"], premium_yuan_per_mwh=row["bid_premium_yuan_per_mwh"]
    )
