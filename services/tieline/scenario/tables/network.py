"""Buses, lines and interfaces."""

from collections import defaultdict
from dataclasses import dataclass

from tieline.files import Row, Table
from tieline.scenario.sources import Names, Sources
from tieline.scenario.tables.fields import from_row
from tieline_shared.schema.network import Bus, Interface, Line, Network

# Shares typed with three decimals, such as thirds, may sum to 1 ± this much.
SHARE_TOLERANCE = 0.002


@dataclass(frozen=True)
class LoadedNetwork:
    network: Network
    buses: Names
    lines: Names
    province_of: dict[str, str]


def read_grid(sources: Sources, buses: Table, lines: Table, base_mva: float) -> LoadedNetwork:
    bus_names, line_names = sources.names("bus", buses), sources.names("line", lines)
    placed = [row for row in buses if sources.refers(row, "province", sources.provinces)]
    joined = [row for row in lines if _check_ends(sources, row, bus_names)]
    if buses.complete and lines.complete and len(joined) == len(lines):
        _check_connected(sources, buses, lines)
    sound = buses.complete and len(placed) == len(buses)
    shares = _load_shares(sources, buses) if sound else {}
    network = Network(
        base_mva=base_mva,
        buses=[
            from_row(Bus, row, load_share=shares.get(row["name"], 0))
            for row in placed
            if sources.provinces.known
        ],
        lines=[from_row(Line, row) for row in joined if bus_names.known],
        interfaces=_interfaces(sources, line_names),
    )
    return LoadedNetwork(
        network, bus_names, line_names, {b.name: b.province for b in network.buses}
    )


def _check_ends(sources: Sources, line: Row, buses: Names) -> bool:
    known = [sources.refers(line, end, buses) for end in ("from_bus", "to_bus")]
    if line["from_bus"] == line["to_bus"]:
        sources.complain(line, "to_bus", "the line ends at the bus where it starts")
    if line["limit_mw"] == 0:
        sources.complain(
            line, "limit_mw", "a limit of 0 blocks the network; leave it blank for none"
        )
    return all(known)


def _check_connected(sources: Sources, buses: Table, lines: Table) -> None:
    neighbours = defaultdict(list)
    for line in lines:
        neighbours[line["from_bus"]].append(line["to_bus"])
        neighbours[line["to_bus"]].append(line["from_bus"])
    seen: set[str] = set()
    islands = []
    for bus in buses:
        if bus["name"] in seen:
            continue
        island = [bus["name"]]
        seen.add(bus["name"])
        for name in island:
            reached = [other for other in dict.fromkeys(neighbours[name]) if other not in seen]
            seen.update(reached)
            island += reached
        islands.append((len(island), bus))
    islands.sort(key=lambda island: -island[0])
    for size, bus in islands[1:]:
        others = f" and {size - 1} more" if size > 1 else ""
        cause = f"no line connects bus {bus['name']!r}{others} to the rest of the network"
        sources.complain(bus, "name", cause)


def _load_shares(sources: Sources, buses: Table) -> dict[str, float]:
    shares = {}
    for province in sources.settings.provinces:
        rows = [row for row in buses if row["province"] == province]
        if not rows:
            sources.setting_problem(("provinces", province), "the province has no bus")
            continue
        column = "load_mw" if any(row["load_mw"] is not None for row in rows) else "load_share"
        total = sum(row[column] or 0 for row in rows)
        if column == "load_mw" and any(row["load_share"] is not None for row in rows):
            sources.complain(rows[0], column, f"give {province!r} load_share or load_mw, not both")
        elif len(rows) == 1 and rows[0][column] is None:
            shares[rows[0]["name"]] = 1.0
        elif total <= 0:
            sources.complain(rows[0], column, f"no bus of {province!r} has any load")
        elif column == "load_share" and abs(total - 1) > SHARE_TOLERANCE:
            sources.complain(rows[0], column, f"the shares of {province!r} sum to {total:g}, not 1")
        else:
            shares |= {row["name"]: (row[column] or 0) / total for row in rows}
    return shares


def _interfaces(sources: Sources, lines: Names) -> list[Interface]:
    table = sources.table("interfaces")
    rows_of = defaultdict(list)
    for row in table:
        rows_of[row["name"]].append(row)
    interfaces = []
    for name, rows in rows_of.items():
        low, high = (_limit(sources, rows, column) for column in ("min_mw", "max_mw"))
        if name in (lines.known or ()):
            sources.complain(rows[0], "name", f"{name!r} is also the name of a line")
        if low is None and high is None and table.complete:
            sources.complain(rows[0], "max_mw", f"{name!r} has neither min_mw nor max_mw")
        if low is not None and high is not None and low > high:
            sources.complain(rows[0], "min_mw", f"{low:g} is above max_mw, {high:g}")
        weights = {r["line"]: r["weight"] for r in rows if sources.refers(r, "line", lines)}
        interfaces.append(from_row(Interface, rows[0], lines=weights, min_mw=low, max_mw=high))
    return interfaces


def _limit(sources: Sources, rows: list[Row], column: str) -> float | None:
    """An interface's limit is given on one of its rows, or on several with the same value."""
    given = [row for row in rows if row[column] is not None]
    for row in given[1:]:
        if row[column] != given[0][column]:
            sources.complain(row, column, f"differs from this interface's row {given[0].number}")
    return given[0][column] if given else None
