"""Links of the national market, and the exchanges that are planned before any market."""

from tieline.files import Row, Table
from tieline.scenario.curves.named import Curves
from tieline.scenario.model import BaseExchange, Profile
from tieline.scenario.settings.file import suggest
from tieline.scenario.sources import Sources
from tieline.scenario.tables.assets import check_not_above
from tieline.scenario.tables.fields import from_row
from tieline.scenario.tables.network import LoadedNetwork
from tieline_shared.schema.assets import Link


def read_links(sources: Sources, table: Table, grid: LoadedNetwork) -> list[Link]:
    links = []
    for row in table:
        check_not_above(sources, row, "min_mw", "max_mw")
        if row["from_node"] == row["to_node"]:
            sources.complain(row, "to_node", "the link ends at the node where it starts")
        inside = [row[f"{end}_node"] in sources.settings.provinces for end in ("from", "to")]
        if row["kind"] == "ac" and sum(inside) == 1:
            sources.complain(row, "kind", "only a dc link can cross the region's border")
        ends = [_check_end(sources, row, end, grid) for end in ("from", "to")]
        if all(ends):
            links.append(from_row(Link, row))
            if row["two_way"]:
                links.append(_reversed(sources, row, links[-1], table))
    return links


def reverse_name(link: str) -> str:
    return f"{link} (reverse)"


def _reversed(sources: Sources, row: Row, link: Link, table: Table) -> Link:
    """The markets know only one-way links, so a two-way link is a pair."""
    name = reverse_name(link.name)
    if link.min_mw:
        sources.complain(row, "min_mw", "a two-way link has no minimum")
    if any(other["name"] == name for other in table):
        sources.complain(row, "two_way", f"its other direction is {name!r}, a name that is taken")
    ends = {"from_node": link.to_node, "to_node": link.from_node}
    buses = {"from_bus": link.to_bus, "to_bus": link.from_bus}
    return link.model_copy(update={"name": name, **ends, **buses})


def _check_end(sources: Sources, row: Row, end: str, grid: LoadedNetwork) -> bool:
    column, provinces = f"{end}_bus", sources.settings.provinces
    node, bus = row[f"{end}_node"], row[column]
    if bus is None:
        if row["kind"] == "dc" and node in provinces:
            sources.complain(row, column, f"a dc link needs the bus where it meets {node!r}")
    elif row["kind"] == "ac":
        sources.complain(row, column, "an ac link moves the tie-line plan, and has no bus")
    elif node not in provinces:
        cause = f"{node!r} has a bus but is not a province of the region{suggest(node, provinces)}"
        sources.complain(row, f"{end}_node", cause)
    elif sources.refers(row, column, grid.buses) and grid.province_of.get(bus, node) != node:
        sources.complain(row, column, f"bus {bus!r} is in {grid.province_of[bus]!r}, not {node!r}")
    return bus is None or bus in grid.province_of


def read_link_plans(
    sources: Sources, table: Table, curves: Curves
) -> tuple[dict[str, float], dict[str, Profile]]:
    """Each DC link's daily contract energy, or else the curve supplied for it."""
    energy_mwh, supplied = {}, {}
    for row in table:
        size_mw, two_way = row["max_mw"], row["two_way"]
        profile = (
            curves.signed_profile(row, size_mw)
            if two_way
            else curves.profile(row, size_mw, size_mw)
        )
        contract_mwh = row["contract_mwh"]
        if row["kind"] == "ac" and (profile or contract_mwh):
            sources.complain(row, "kind", "only a dc link has a plan; list this power in exchanges")
        elif profile and contract_mwh is not None:
            sources.complain(row, "contract_mwh", "give contract_mwh or a curve, not both")
        elif profile and two_way:
            supplied[row["name"]] = curves.one_way(profile, 1)
            supplied[reverse_name(row["name"])] = curves.one_way(profile, -1)
        elif profile:
            supplied[row["name"]] = profile
        elif contract_mwh is not None:
            energy_mwh[row["name"]] = contract_mwh
    return energy_mwh, supplied


def read_exchanges(sources: Sources, curves: Curves) -> list[BaseExchange]:
    exchanges = []
    for row in sources.table("exchanges"):
        for column in ("from_province", "to_province"):
            sources.refers(row, column, sources.provinces)
        if row["from_province"] == row["to_province"]:
            sources.complain(row, "to_province", "a province cannot send to itself")
        if (row["mw"] is None) == (row["mw_curve"] is None):
            sources.complain(row, "mw", "give either mw or mw_curve")
        size_mw = row["mw"] or 0
        profile = curves.profile(row, size_mw, None) or Profile(factor=size_mw)
        exchanges.append(from_row(BaseExchange, row, mw=profile))
    return exchanges
