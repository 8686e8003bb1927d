"""A province's expected dispatch, from offers alone: no commitment, ramps or network."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np

from tieline_shared.array_types import Array
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.market.sharing import fill_each_period
from tieline_shared.market.water import peak_shaving_mw, unused_mwh
from tieline_shared.schema.assets import Unit
from tieline_shared.schema.feed import UnitOffer
from tieline_shared.schema.system import Province
from tieline_shared.tolerances import ROUND_OFF_MW


@dataclass(frozen=True)
class MeritOrder:
    """The market units' offer segments, cheapest first. Arrays run by segment, then period."""

    units: list[str]
    """The unit that offers each segment."""
    price_yuan_per_mwh: Array
    offered_mw: Array
    usable_mw: Array
    """Of `offered_mw`: what there is water for."""
    used_mw: Array
    marginal_mw: Array
    """Of `used_mw`: what is not a must-run minimum, and so can set the price."""
    short_mw: Array
    """By period: net load that no offer covers."""

    def output_mw(self, unit: str) -> Array:
        return self.used_mw[[name == unit for name in self.units]].sum(axis=0)

    def price(self, rules: Province) -> Array:
        """By period: the dearest offer in use, within the limits; the cap where load is short."""
        floor, cap = rules.price_floor_yuan_per_mwh, rules.price_cap_yuan_per_mwh
        in_use = np.where(self.marginal_mw > ROUND_OFF_MW, self.price_yuan_per_mwh[:, None], floor)
        dearest = in_use.max(axis=0, initial=floor)
        return np.where(self.short_mw > ROUND_OFF_MW, cap, np.minimum(dearest, cap))

    def water_values(self, rules: Province) -> dict[str, float]:
        """By unit that lacks water: the most that a MWh which it leaves idle would save."""
        saved = self.price(rules) - self.price_yuan_per_mwh[:, None]
        saved *= self.offered_mw - self.usable_mw > ROUND_OFF_MW
        values: dict[str, float] = {}
        for name, value in zip(self.units, saved.max(axis=1).tolist(), strict=True):
            if value > values.get(name, 0):
                values[name] = value
        return values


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
    tops = [min(top, max_mw) for top in accumulate(s.mw for s in offer.segments[:-1])]
    widths = [float(top - bottom) for bottom, top in pairwise([0.0, *tops, max_mw])]
    return [(s.price_yuan_per_mwh, mw) for s, mw in zip(offer.segments, widths, strict=True)]


def merit_order(day: OperatingDay, province: str) -> MeritOrder:
    """Must-run minimums go first. Segments at one price share what is left pro rata.

    A unit that would pass its daily limit keeps its water for the peaks of the load that is left.
    """
    units, shaving_mw = day.market_units(province), dict[str, Array]()
    load_mw = day.net_load_mw(province)
    load_mw -= sum(day.max_mw(u) for u in units if u.renewable and u.daily_energy_mwh is None)
    while True:
        merit = _filled(day, province, shaving_mw)
        limited = (u for u in units if u.daily_energy_mwh is not None and u.name not in shaving_mw)
        dry = [unit for unit in limited if not unused_mwh(unit, merit.output_mw(unit.name))]
        if not dry:
            return merit
        for unit in sorted(dry, key=lambda unit: unit.name):
            limits = day.must_run_mw(unit), day.max_mw(unit), unused_mwh(unit, 0)
            shaving_mw[unit.name] = peak_shaving_mw(load_mw, *limits)
            load_mw -= shaving_mw[unit.name]


def _filled(day: OperatingDay, province: str, most_mw: Mapping[str, Array]) -> MeritOrder:
    stack = []
    for unit in day.market_units(province):
        max_mw = day.max_mw(unit)
        limits_mw = np.array([max_mw, most_mw.get(unit.name, max_mw), day.must_run_mw(unit)])
        for price, bottom_mw, width_mw in stacked_offer(day, unit):
            stack.append((price, unit.name, np.clip(limits_mw - bottom_mw, 0, width_mw)))
    stack.sort(key=lambda segment: segment[:2])
    prices = np.array([price for price, *_ in stack])
    parts_mw = np.reshape([mw for *_, mw in stack], (len(stack), 3, day.system.periods))
    offered_mw, usable_mw, forced_mw = parts_mw.swapaxes(0, 1)
    used_mw = forced_mw.copy()
    short_mw = fill_each_period(prices, usable_mw, used_mw, day.net_load_mw(province))
    names = [name for _, name, *_ in stack]
    return MeritOrder(names, prices, offered_mw, usable_mw, used_mw, used_mw - forced_mw, short_mw)
