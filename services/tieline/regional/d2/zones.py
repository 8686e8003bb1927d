"""The groups of provinces that the binding limits of one period leave together."""

from collections.abc import Collection, Mapping

from tieline_shared.grid.injections import lines_out
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.schema.schedules import Congestion

Zones = tuple[frozenset[str], ...]


def price_zones(
    day: OperatingDay,
    congestion: Collection[Congestion],
    constrained: Mapping[str, Collection[int]],
) -> list[Zones]:
    """By period. A user's constraint on a province's trades counts as a limit inside it."""
    network = day.system.network
    province = {bus.name: bus.province for bus in network.buses}
    ends = {x.name: frozenset((province[x.from_bus], province[x.to_bus])) for x in network.lines}
    lines_of = {name: [name] for name in ends} | {i.name: [*i.lines] for i in network.interfaces}
    names, zones = [each.name for each in day.system.provinces], []
    for period, out in enumerate(lines_out(day), 1):
        limits = {limit.element for limit in congestion if limit.period == period}
        binding = {ends[line] for name in limits for line in lines_of[name] if line not in out}
        binding |= {frozenset([name]) for name, periods in constrained.items() if period in periods}
        borders = {provinces for line, provinces in ends.items() if line not in out}
        zones.append(_split(names, borders, binding) if binding else (frozenset(names),))
    return zones


def _split(
    provinces: list[str], borders: set[frozenset[str]], binding: set[frozenset[str]]
) -> Zones:
    """Each line stands for the one or two provinces that it touches."""
    congested_inside = {name for touched in binding if len(touched) == 1 for name in touched}
    zones = [frozenset([name]) for name in provinces]
    for border in borders - binding:
        if not border & congested_inside:
            joined = frozenset().union(*(zone for zone in zones if zone & border))
            zones = [joined, *(zone for zone in zones if not zone & border)]
    # Around a loop, a trade between any two provinces loads the binding line.
    looped = [zone for zone in zones if any(touched <= zone for touched in binding)]
    apart = [frozenset([name]) for zone in looped for name in zone]
    return tuple(sorted([*apart, *(zone for zone in zones if zone not in looped)], key=min))
