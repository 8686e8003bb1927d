"""Trading paths, and the conversion of quantities and prices along them."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import count

from tieline_shared.errors import RunError
from tieline_shared.market.link_prices import price_after, price_before
from tieline_shared.schema.assets import Link
from tieline_shared.schema.system import System

# Their number grows as the factorial of the nodes in a full mesh.
_MAX_PATHS = 50_000


@dataclass(frozen=True, eq=False)
class Path:
    """Links from the seller on, after a lossless first segment: the seller's own grid."""

    links: tuple[Link, ...]
    export_tariff_yuan_per_mwh: float = 0

    @property
    def seller_node(self) -> str:
        return self.links[0].from_node

    @property
    def buyer_node(self) -> str:
        return self.links[-1].to_node

    @cached_property
    def arriving(self) -> dict[str, float]:
        """By link: what leaves its far end for each MW sent."""
        share, shares = 1.0, {}
        for link in self.links:
            share *= 1 - link.loss_rate
            shares[link.name] = share
        return shares

    @property
    def landed_share(self) -> float:
        return self.arriving[self.links[-1].name]

    def converted(self, bid_yuan_per_mwh: float) -> float:
        """A bid at the seller's node: price · k − Σ T_m · Π_{r≤m}(1 − ρ_r)."""
        price = bid_yuan_per_mwh
        for link in reversed(self.links):
            price = price_before(link, price)
        return price - self.export_tariff_yuan_per_mwh

    def prices_along(self, seller_yuan_per_mwh: float) -> list[float]:
        """At the seller's border, then after each link. The last is what the buyer pays."""
        prices = [seller_yuan_per_mwh + self.export_tariff_yuan_per_mwh]
        for link in self.links:
            prices.append(price_after(link, prices[-1]))
        return prices


def find_paths(system: System, sellers: Collection[str], buyers: Collection[str]) -> list[Path]:
    """Every path from a selling node to a buying node that repeats no node."""
    leaving: dict[str, list[Link]] = {}
    for link in sorted(system.links, key=lambda link: link.name):
        leaving.setdefault(link.from_node, []).append(link)
    tried = count(1)

    def extend(links: tuple[Link, ...], nodes: tuple[str, ...]) -> Iterator[tuple[Link, ...]]:
        if next(tried) > _MAX_PATHS:
            raise RunError(f"the links form more than {_MAX_PATHS:,} paths: use fewer links")
        if links and nodes[-1] in buyers:
            yield links
        for link in leaving.get(nodes[-1], []):
            if link.to_node not in nodes:
                yield from extend((*links, link), (*nodes, link.to_node))

    tariffs = {province.name: province.export_tariff_yuan_per_mwh for province in system.provinces}
    return [
        Path(links, tariffs.get(node, 0))
        for node in sorted(sellers)
        for links in extend((), (node,))
    ]
