"""A province's expected dispatch, from offers alone: no commitment, ramps or network."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tieline_shared.market.operating_day import Array, OperatingDay
from tieline_shared.market.sharing import fill_each_period
from tieline_shared.schema.assets import Unit
from tieline_shared.schema.feed import UnitOffer
from tieline_shared.tolerances import ROUND_OFF_MW


@dataclass(frozen=True)
class MeritOrder:
    """The market units' offer segments, cheapest first. Arrays run by segment, then period."""

    units: list[str]
    """The unit that offers each segment."""
    price_yuan_per_mwh: Array
    offered_mw: Array
    used_mw: Array
    short_mw: Array
    """By period: net load that no offer covers."""

    def output_mw(self, unit: str) -> Array:
        return self.used_mw[[name == unit for name in self.units]].sum(axis=0)

    def in_use(self, t: int) -> list[tuple[float, float]]:
        """(price, MW) of the segments running at position `t`, from 0, dearest first."""
        stack = zip(self.price_yuan_per_mwh.tolist(), self.used_mw[:, t].tolist(), strict=True)
        return [(price, mw) for price, mw in stack if mw > ROUND_OFF_MW][::-1]


def offer_segments(day: OperatingDay, unit: Unit) -> list[tuple[float, float]]:
    """(price, width) from zero to `max_mw`. A unit with no offer takes any price from zero up."""
    offer = day.offers.get(unit.name)
    return offer_steps(offer, unit.max_mw) if offer else [(0.0, unit.max_mw)]


def stacked_offer(day: OperatingDay, unit: Unit) -> Iterator[tuple[float, float, float]]:
    """(price, bottom, width) of each offer segment. Its bottom is the output at which it begins."""
    bottom_mw = 0.0
    for price, width_mw in offer_segments(day, unit):
        yield price, bottom_mw, width_mw
        bottom_mw += width_mw


def offer_steps(offer: UnitOffer, max_mw: float) -> list[tuple[float, float]]:
    tops = np.minimum(np.cumsum([segment.mw for segment in offer.segments]), max_mw)
    tops[-1] = max_mw
    widths = np.diff(tops, prepend=0).tolist()
    return [(s.price_yuan_per_mwh, mw) for s, mw in zip(offer.segments, widths, strict=True)]


def merit_order(day: OperatingDay, province: str) -> MeritOrder:
    """Must-run minimums go first. Segments at one price share what is left pro rata."""
    stack = []
    for unit in day.market_units(province):
        limits_mw = day.max_mw(unit), day.must_run_mw(unit)
        for price, bottom_mw, width_mw in stacked_offer(day, unit):
            offered, forced = (np.clip(mw - bottom_mw, 0, width_mw) for mw in limits_mw)
            stack.append((price, unit.name, offered, forced))
    stack.sort(key=lambda segment: segment[:2])
    prices = np.array([price for price, *_ in stack])
    shape = (len(stack), day.system.periods)
    offered_mw = np.reshape([offered for _, _, offered, _ in stack], shape)
    used_mw = np.reshape([forced for *_, forced in stack], shape)
    short_mw = fill_each_period(prices, offered_mw, used_mw, day.net_load_mw(province))
    return MeritOrder([name for _, name, *_ in stack], prices, offered_mw, used_mw, short_mw)
