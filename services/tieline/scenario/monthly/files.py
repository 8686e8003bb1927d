"""Reading the monthly commands' files. A scenario's monthly tables share the checks of a row."""

from typing import Any

from tieline.files import Row, Table, read_table
from tieline.scenario.tables import columns
from tieline.scenario.tables.fields import from_row
from tieline_shared.errors import InputError, Problem
from tieline_shared.market.monthly import PriceBands, out_of_band
from tieline_shared.schema.monthly_inputs import EnergyMonth, MonthlyOrder, Tier

_LONGEST_NAME = 200


def read_benchmarks(path: str) -> dict[str, float]:
    return {row["province"]: row["benchmark_price"] for row in _read(path, columns.BENCHMARKS)}


def read_orders(path: str, bands: PriceBands | None) -> list[MonthlyOrder]:
    problems: list[Problem] = []
    orders: list[MonthlyOrder] = []
    firsts: dict[str, Row] = {}
    for row in _read(path, columns.AUCTION_ORDERS, allow_empty=True, problems=problems):
        if too_long := _name_problems(row, "participant", "province"):
            problems += too_long
            continue
        order = from_row(MonthlyOrder, row, price_yuan_per_mwh=row["price"])
        first = firsts.setdefault(order.participant, row)
        problems += [
            row.problem(name, f"{order.participant} has another {name} in row {first.number}")
            for name in ("side", "province")
            if row[name] != first[name]
        ]
        if bands is not None and order.province not in bands:
            problems.append(row.problem("province", f"{order.province!r} has no benchmark price"))
        elif bands is not None and (cause := out_of_band(order, bands)):
            problems.append(row.problem("price", cause))
        orders.append(order)
    if problems:
        raise InputError(sorted(problems, key=lambda problem: problem.row or 0))
    return orders


def read_months(path: str) -> tuple[list[EnergyMonth], list[tuple[EnergyMonth, float, float]]]:
    """All months in order, and the past ones with their renewable share and import share.

    A month is past if both shares are filled in.
    """
    problems: list[Problem] = []
    months, past = [], []
    table = _read(path, columns.AGENT_MONTHS, problems=problems)
    problems += energy_month_problems(table)
    for row in table:
        months.append(month := from_row(EnergyMonth, row))
        blank = [name for name in columns.PAST_SHARES if row[name] is None]
        if len(blank) == 1:
            problems.append(row.problem(blank[0], "is blank, but a past month needs both shares"))
        elif not blank:
            past.append((month, row["renewable_share"], row["import_share"]))
    if problems:
        raise InputError(problems)
    return sorted(months, key=lambda month: month.month), past


def read_tiers(path: str) -> list[Tier]:
    table = _read(path, columns.TIERS)
    if problems := tier_problems(table):
        raise InputError(problems)
    return [from_row(Tier, row) for row in table]


def read_users(path: str) -> list[list[Any]]:
    """Three lists: the users' names, their contracts in MWh, and their actual energy in MWh."""
    table = _read(path, columns.USERS, allow_empty=True)
    return [[row[column.name] for row in table] for column in columns.USERS.columns]


def read_province_trades(path: str) -> Table:
    table = _read(path, columns.PROVINCE_TRADES)
    if problems := [problem for row in table for problem in _name_problems(row, "province")]:
        raise InputError(problems)
    return table


def energy_month_problems(table: Table) -> list[Problem]:
    return [
        row.problem("max_import_mwh", "is below min_import_mwh")
        for row in table
        if row["max_import_mwh"] is not None and row["max_import_mwh"] < row["min_import_mwh"]
    ]


def tier_problems(table: Table) -> list[Problem]:
    return [
        row.problem("end", f"must be above the tier's start, {row['start']:g}")
        for row in table
        if row["end"] is not None and row["end"] <= row["start"]
    ]


def _name_problems(row: Row, *names: str) -> list[Problem]:
    cause = f"a name has at most {_LONGEST_NAME} characters"
    return [row.problem(name, cause) for name in names if len(row[name]) > _LONGEST_NAME]


def _read(path: str, spec: columns.TableSpec, **options: Any) -> Table:
    return read_table(path, spec.columns, key=spec.key, **options)
