"""The tables that other tables refer to."""

from dataclasses import dataclass

from tieline.files import Table
from tieline.scenario.sources import Sources
from tieline_shared.errors import Problem


@dataclass(frozen=True)
class Tables:
    base_mva: float
    buses: Table
    lines: Table
    units: Table
    storages: Table
    consumers: Table
    links: Table
    d2_orders: Table


def read_tables(sources: Sources) -> Tables:
    case_file = sources.settings.network.matpower
    return Tables(
        *(_from_case(sources, case_file) if case_file else _from_tables(sources)),
        storages=sources.table("storages"),
        consumers=sources.table("consumers"),
        links=sources.table("links"),
        d2_orders=sources.table("d2_orders"),
    )


def _from_tables(sources: Sources) -> tuple[float, Table, Table, Table]:
    for name, province in sources.settings.provinces.items():
        if province.areas:
            sources.setting_problem(("provinces", name, "areas"), "needs network.matpower")
    return (
        sources.settings.network.base_mva,
        sources.table("buses", needed=True),
        sources.table("lines"),
        sources.table("units", needed=True),
    )


def _from_case(sources: Sources, file: str) -> tuple[float, Table, Table, Table]:
    # Imported here because numpy is slow to import, and other scenarios do not need it.
    from tieline.files.matpower.case import read_case
    from tieline.scenario.tables.matpower import case_buses, case_lines, case_units

    if sources.has_table("lines"):
        cause = "the lines come from network.matpower; remove that key or the table of lines"
        sources.problems.append(Problem(cause, str(sources.folder)))
    listed = sources.table("units")
    with sources.gathering():
        case = read_case(sources.folder / file)
        buses, lines = case_buses(sources, case), case_lines(case)
        units = listed if sources.has_table("units") else case_units(sources, case)
        for name, table in (("buses", buses), ("lines", lines), ("units", units)):
            sources.check_size(name, len(table), table.file)
        return case.base_mva, buses, lines, units
    unread = Table(file, complete=False)
    return 100, unread, unread, listed if sources.has_table("units") else unread
