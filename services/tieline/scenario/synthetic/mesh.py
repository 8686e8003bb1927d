"""A meshed network over random points, one square of them for each province."""

import math
from itertools import combinations
from random import Random

import numpy as np
from numpy.typing import NDArray

from tieline_shared.schema.network import Bus, Line, Network

Points = NDArray[np.float64]

_LOADED_SHARE = 0.7


def split(total: int, parts: int) -> list[int]:
    return [total // parts + (part < total % parts) for part in range(parts)]


def mesh(rng: Random, provinces: list[str], bus_count: int) -> Network:
    """Provinces stand in rows and columns, and neighbours are tied at their nearest buses."""
    width = math.ceil(math.sqrt(len(provinces)))
    corners = [np.array(divmod(position, width)) for position in range(len(provinces))]
    buses: list[Bus] = []
    members, places, pairs = [], [], []
    for province, corner, count in zip(
        provinces, corners, split(bus_count, len(provinces)), strict=True
    ):
        points = corner + np.array([(rng.random(), rng.random()) for _ in range(count)])
        pairs += [(len(buses) + a, len(buses) + b) for a, b in _local_pairs(points)]
        members.append(np.arange(count) + len(buses))
        places.append(points)
        buses += _buses(rng, province, count)
    points = np.concatenate(places)
    for a, b in combinations(range(len(provinces)), 2):
        if np.abs(corners[a] - corners[b]).sum() == 1:
            pairs += _ties(points, members[a], members[b])
    lines = [
        Line(
            name=f"L{number}",
            from_bus=buses[a].name,
            to_bus=buses[b].name,
            reactance_pu=round(0.005 + 0.1 * math.dist(points[a], points[b]), 4),
        )
        for number, (a, b) in enumerate(pairs, 1)
    ]
    return Network(buses=buses, lines=lines)


def _buses(rng: Random, province: str, count: int) -> list[Bus]:
    weights = [
        rng.uniform(0.5, 2) if number == 0 or rng.random() < _LOADED_SHARE else 0
        for number in range(count)
    ]
    total = sum(weights)
    return [
        Bus(name=f"{province}-B{number}", province=province, load_share=round(weight / total, 9))
        for number, weight in enumerate(weights, 1)
    ]


def _local_pairs(points: Points) -> list[tuple[int, int]]:
    """Each bus joins the nearest earlier one, and most of them the next nearest too.

    The first link connects the province and the second closes a loop. Early buses lie far apart,
    so their lines form a backbone.
    """
    pairs = []
    for bus in range(1, len(points)):
        distance = ((points[:bus] - points[bus]) ** 2).sum(axis=1)
        nearest = np.argsort(distance, kind="stable")[: 1 if bus % 3 == 0 else 2]
        pairs += [(int(other), bus) for other in nearest]
    return pairs


def _ties(
    points: Points, ours: NDArray[np.int_], theirs: NDArray[np.int_]
) -> list[tuple[int, int]]:
    count = min(2 + len(ours) // 100, len(ours), len(theirs))
    ends = []
    for side, other in ((ours, theirs), (theirs, ours)):
        distance = ((points[side] - points[other].mean(axis=0)) ** 2).sum(axis=1)
        ends.append(side[np.argsort(distance, kind="stable")[:count]].tolist())
    return list(zip(*ends, strict=True))
