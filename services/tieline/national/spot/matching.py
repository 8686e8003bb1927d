"""One period's matching: pairs by falling spread, equal spreads pro rata."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from tieline.national.spot.paths import Path
from tieline_shared.schema.base import Side
from tieline_shared.schema.orders import OrderCurve
from tieline_shared.tolerances import LAST_DIGIT

# Spreads that differ only by the round-off of converting a price along a path are equal.
_SAME_SPREAD_YUAN_PER_MWH = 1e-7


@dataclass(frozen=True, eq=False)
class Level:
    """All that a node offers, or bids for, at one price."""

    price_yuan_per_mwh: float
    mw: dict[str, float]
    """By participant."""


@dataclass(frozen=True)
class Match:
    path: Path
    offer: Level
    bid: Level
    sent_mw: float


def stack(orders: Iterable[OrderCurve], side: Side, t: int) -> dict[str, list[Level]]:
    """By node: its levels, the best one last."""
    nodes: dict[str, dict[float, dict[str, float]]] = defaultdict(lambda: defaultdict(dict))
    for order in (order for order in orders if order.side == side):
        for mw, price in zip(order.mw[t], order.price_yuan_per_mwh[t], strict=True):
            if mw > LAST_DIGIT:
                level = nodes[order.province][price]
                level[order.participant] = level.get(order.participant, 0) + mw
    return {
        node: [Level(price, levels[price]) for price in sorted(levels, reverse=side == "sell")]
        for node, levels in nodes.items()
    }


def match(paths: Sequence[Path], book: "OpenOrders") -> list[Match]:
    """Match until every converted bid that is left is below the offer on its path."""
    matches: list[Match] = []
    while True:
        spreads = [(book.spread(path), path) for path in paths if book.is_open(path)]
        spreads = [pair for pair in spreads if pair[0] >= -_SAME_SPREAD_YUAN_PER_MWH]
        if not spreads:
            return matches
        # Spreads only fall and room only shrinks, so a path that has closed stays closed.
        paths = [path for _, path in spreads]
        best = max(spread for spread, _ in spreads) - _SAME_SPREAD_YUAN_PER_MWH
        matches += book.fill([path for spread, path in spreads if spread >= best])


class OpenOrders:
    """What is left of each level, and the room left on each link and in each selling node."""

    def __init__(
        self,
        offers: Mapping[str, list[Level]],
        bids: Mapping[str, list[Level]],
        link_room_mw: Mapping[str, float],
        node_room_mw: Mapping[str, float],
    ) -> None:
        self._offers = {node: list(levels) for node, levels in offers.items()}
        self._bids = {node: list(levels) for node, levels in bids.items()}
        self._left_mw: dict[object, float] = {
            level: sum(level.mw.values())
            for levels in (*offers.values(), *bids.values())
            for level in levels
        }
        self._left_mw |= {("link", name): mw for name, mw in link_room_mw.items()}
        self._left_mw |= {("node", node): node_room_mw.get(node, float("inf")) for node in offers}

    def is_open(self, path: Path) -> bool:
        return (
            bool(self._offers.get(path.seller_node) and self._bids.get(path.buyer_node))
            and self._left_mw["node", path.seller_node] > LAST_DIGIT
            and all(self._left_mw["link", name] > LAST_DIGIT for name in path.arriving)
        )

    def spread(self, path: Path) -> float:
        offer, bid = self._best(path)
        return path.converted(bid.price_yuan_per_mwh) - offer.price_yuan_per_mwh

    def fill(self, paths: Sequence[Path]) -> list[Match]:
        """Raise these paths' best pairs together, until one thing that they use runs out."""
        weights = self._weights(paths)
        usage: dict[object, float] = defaultdict(float)
        for path, weight in zip(paths, weights, strict=True):
            offer, bid = self._best(path)
            usage[offer] += weight
            usage["node", path.seller_node] += weight
            usage[bid] += weight * path.landed_share
            for name, share in path.arriving.items():
                usage["link", name] += weight * share
        step = min(self._left_mw[key] / rate for key, rate in usage.items())
        matches = [
            Match(path, *self._best(path), step * weight)
            for path, weight in zip(paths, weights, strict=True)
        ]
        for key, rate in usage.items():
            self._left_mw[key] -= step * rate
        for levels in (*self._offers.values(), *self._bids.values()):
            if levels and self._left_mw[levels[-1]] <= LAST_DIGIT:
                levels.pop()
        return matches

    def _best(self, path: Path) -> tuple[Level, Level]:
        return self._offers[path.seller_node][-1], self._bids[path.buyer_node][-1]

    def _weights(self, paths: Sequence[Path]) -> list[float]:
        """By the offer's and the converted bid's size; one pair's paths share by their room."""
        rooms = [
            min(self._left_mw["link", name] / share for name, share in path.arriving.items())
            for path in paths
        ]
        pair_room: dict[tuple[Level, Level], float] = defaultdict(float)
        for path, room in zip(paths, rooms, strict=True):
            pair_room[self._best(path)] += room
        weights = []
        for path, room in zip(paths, rooms, strict=True):
            offer, bid = self._best(path)
            size = self._left_mw[offer] * self._left_mw[bid] / path.landed_share
            weights.append(size * room / pair_room[offer, bid])
        return weights
