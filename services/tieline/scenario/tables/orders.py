"""Tables of orders for the D-2 and inter-provincial markets."""

import math
from collections import defaultdict
from datetime import date

from tieline.files import Row, Table
from tieline.scenario.model import OrderSegment
from tieline.scenario.sources import Names, Sources
from tieline.scenario.tables.fields import from_row
from tieline.scenario.tables.offers import check_price_order
from tieline_shared.schema.orders import MAX_SEGMENTS
from tieline_shared.schema.system import System


def read_d2_orders(
    sources: Sources, table: Table, system: System, participants: Names
) -> list[OrderSegment]:
    places = {unit.name: (unit.province, "sell") for unit in system.units}
    places |= {consumer.name: (consumer.province, "buy") for consumer in system.consumers}
    storages = {storage.name for storage in system.storages}
    segments = []
    for row in table:
        name = row["participant"]
        if name in storages:
            sources.complain(row, "participant", "a storage does not trade in the D-2 market")
        elif sources.refers(row, "participant", participants) and name in places:
            province, side = places[name]
            if row["side"] != side:
                sources.complain(row, "side", f"{name!r} can only {side}")
            segments.append((row, _segment(sources, row, province)))
    return _checked_curves(sources, segments)


def read_outside_orders(sources: Sources, links: Table, inside: Names) -> list[OrderSegment]:
    ends = [sources.names("node", links, column).known for column in ("from_node", "to_node")]
    outside = [node for end in ends for node in end or () if node not in sources.settings.provinces]
    nodes = Names("linked outside node", None if None in ends else dict.fromkeys(outside))
    first: dict[str, Row] = {}
    segments = []
    for row in sources.table("outside_orders"):
        name = row["participant"]
        other = first.setdefault(name, row)
        if other is row and name in (inside.known or ()):
            sources.complain(row, "participant", f"{name!r} is already a name inside the region")
        if sources.refers(row, "node", nodes):
            if other["node"] != row["node"]:
                sources.complain(
                    row, "node", f"{name!r} is at {other['node']!r} in row {other.number}"
                )
            segments.append((row, _segment(sources, row, row["node"])))
    return _checked_curves(sources, segments)


def _periods(sources: Sources, row: Row) -> tuple[int, int]:
    """The row's own period, or else the first and last whose middles lie within its hours."""
    periods, period = sources.settings.periods, row["period"]
    hours = row["start_hour"], row["end_hour"]
    if period is None:
        if hours[0] >= hours[1]:
            sources.complain(row, "end_hour", f"must be after start_hour, {hours[0]:g}")
        start, end = (math.ceil(hour * periods / 24 - 0.5) for hour in hours)
        return start + 1, end
    if hours != (0, 24):
        sources.complain(row, "period", "give a period or hours, not both")
    elif period > periods and sources.accepted("periods"):
        sources.complain(row, "period", f"the scenario has only {periods} periods")
    return period, period


def _segment(sources: Sources, row: Row, node: str) -> OrderSegment:
    first, last = _periods(sources, row)
    return from_row(OrderSegment, row, node=node, first_period=first, last_period=last)


def _checked_curves(
    sources: Sources, segments: list[tuple[Row, OrderSegment]]
) -> list[OrderSegment]:
    """The rows that cover a period are its segments, in the table's order."""
    curves: dict[tuple[str, str, date | None, int], list[Row]] = defaultdict(list)
    for row, segment in segments:
        for period in range(segment.first_period, segment.last_period + 1):
            curves[segment.participant, segment.side, segment.day, period].append(row)
    for (_, side, _, _), rows in curves.items():
        check_price_order(sources, rows, side)
        if len(rows) > MAX_SEGMENTS:
            cause = f"an order has at most {MAX_SEGMENTS} segments in a period"
            sources.complain(rows[MAX_SEGMENTS], "participant", cause)
    return [segment for _, segment in segments]
