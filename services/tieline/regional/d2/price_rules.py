"""The D-2 price rules. A rule sets prices for what was accepted; it never changes a trade."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from math import inf
from statistics import median
from typing import Any, NamedTuple, TypeVar

from tieline_shared.plugins import Plugins, check_name, declare
from tieline_shared.schema.base import Side

Rule = TypeVar("Rule", bound=Callable[..., Any])

# A segment that lacks less than this is accepted in full, and a zone that takes less is in balance.
_FILLED_MW = 0.005


class Segment(NamedTuple):
    """At the buyers' border."""

    price_yuan_per_mwh: float
    offered_mw: float
    accepted_mw: float


@dataclass(frozen=True, eq=False)
class PeriodOrder:
    """One participant's bid or offer in one period."""

    participant: str
    province: str
    side: Side
    segments: tuple[Segment, ...]

    @property
    def accepted_mw(self) -> float:
        return sum(segment.accepted_mw for segment in self.segments)


@dataclass(frozen=True)
class ClearedPeriod:
    """A period of the D-2 market in which something traded. Prices and MW are landed."""

    period: int
    last_bid_yuan_per_mwh: float
    last_offer_yuan_per_mwh: float
    traded_mw: float
    zones: tuple[frozenset[str], ...]
    """The provinces, grouped so that no binding limit divides a group. One if none binds."""
    _list_orders: Callable[[], list[PeriodOrder]] = field(repr=False)
    parameters: dict[str, Any] = field(default_factory=dict, compare=False)
    """The scenario's `[parameters.NAME]` for the price rule."""

    @cached_property
    def orders(self) -> list[PeriodOrder]:
        """Every order that took part, accepted or not."""
        return self._list_orders()


# One price for all, a price for each province by its name, or a price for each order.
Prices = float | Mapping[str, float] | Mapping[PeriodOrder, float]


def midpoint(period: ClearedPeriod) -> float:
    """The mean of the last accepted bid and offer (Hu et al., 2.2.2, 3d)."""
    return (period.last_bid_yuan_per_mwh + period.last_offer_yuan_per_mwh) / 2


def last_offer(period: ClearedPeriod) -> float:
    return period.last_offer_yuan_per_mwh


def pay_as_bid(period: ClearedPeriod) -> Prices:
    """Each accepted segment, bid or offer, is settled at its own price."""
    return {
        order: sum(s.price_yuan_per_mwh * s.accepted_mw for s in order.segments) / order.accepted_mw
        for order in period.orders
        if order.accepted_mw > 0
    }


def by_province(period: ClearedPeriod) -> Prices:
    """Market splitting: where a limit binds, each zone's own orders set its price."""
    if len(period.zones) == 1:
        return dict.fromkeys(period.zones[0], midpoint(period))
    zones = [_Zone(names, period) for names in period.zones]
    # Power never flows to a lower price, so that the rent is not negative.
    importers = [zone for zone in zones if zone.import_mw > _FILLED_MW]
    prices = {zone: zone.price(least=period.last_offer_yuan_per_mwh) for zone in importers}
    cheapest = min(prices.values(), default=inf)
    for zone in zones:
        prices.setdefault(zone, zone.price(most=cheapest if zone.import_mw < -_FILLED_MW else inf))
    return {name: price for zone, price in prices.items() for name in zone.provinces}


class _Zone:
    def __init__(self, provinces: frozenset[str], period: ClearedPeriod) -> None:
        inside = [order for order in period.orders if order.province in provinces]
        self.provinces, self._midpoint = provinces, midpoint(period)
        self._bids = [s for order in inside if order.side == "buy" for s in order.segments]
        self._offers = [s for order in inside if order.side == "sell" for s in order.segments]
        self.import_mw = sum(o.accepted_mw if o.side == "buy" else -o.accepted_mw for o in inside)

    def price(self, least: float = -inf, most: float = inf) -> float:
        """The price nearest the midpoint at which none of its orders would trade more or less."""
        bids, offers = self._bids, self._offers
        next_bid = max((s.price_yuan_per_mwh for s in bids if _unfilled(s)), default=-inf)
        next_offer = min((s.price_yuan_per_mwh for s in offers if _unfilled(s)), default=inf)
        wanted = min(max(median((next_bid, self._midpoint, next_offer)), least), most)
        # Nothing may push an accepted order into a loss.
        floor = max((s.price_yuan_per_mwh for s in offers if s.accepted_mw > 0), default=-inf)
        ceiling = min((s.price_yuan_per_mwh for s in bids if s.accepted_mw > 0), default=inf)
        return median((floor, wanted, ceiling))


def _unfilled(segment: Segment) -> bool:
    return segment.offered_mw - segment.accepted_mw > _FILLED_MW


PRICE_RULES = Plugins.built_in(
    "price rule",
    {
        "midpoint": midpoint,
        "last-offer": last_offer,
        "pay-as-bid": pay_as_bid,
        "by-province": by_province,
    },
)


def price_rule(name: str) -> Callable[[Rule], Rule]:
    """Names a function of a `ClearedPeriod`, for the setting `region.price_rule`.

    It returns one landed price, a dict of prices by province, or a dict of prices by order.
    """
    check_name(name, "price_rule")

    def named(code: Rule) -> Rule:
        if not inspect.isfunction(code):
            raise TypeError("a price rule is a function of one period")
        declare("price rule", name, code)
        return code

    return named
