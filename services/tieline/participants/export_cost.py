"""What an export on D-2 costs each seller, given how its province expects to run.

A sale is settled against the province's spot price, and it is the province's market that finds
the energy. So no MW costs less than that price, and MW beyond what the running units can spare
cost a start.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from tieline_shared.array_types import Array
from tieline_shared.market.bidding.import_value import import_value
from tieline_shared.market.bidding.outlook import between, is_on
from tieline_shared.market.bidding.steps import Steps, first_mw
from tieline_shared.market.border import border_charges, sent_price
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.market.sharing import fill
from tieline_shared.market.water import scaled_to, unbacked_mw
from tieline_shared.schema.assets import Unit
from tieline_shared.schema.daily_stages import D2_BIDS
from tieline_shared.schema.orders import DayOutlook, Role
from tieline_shared.tolerances import MISMATCH_MW, NEGLIGIBLE_MW

# An offer has no minimum acceptance. A start that this part of it repays carries no such risk.
_SMALL_SALE = 0.1


@dataclass(frozen=True)
class Exporter:
    """One province, as its market units see it when they offer."""

    day: OperatingDay
    role: Role
    outlook: DayOutlook
    spare_shares: Mapping[str, float]
    """By unit: the part of its spare capacity that it offers."""
    best_bid_yuan_per_mwh: Array
    """By period, and landed."""

    def export_costs(self) -> dict[str, list[Steps]]:
        """By unit and period: (price, MW sent), cheapest first."""
        if "sell" not in self.role.side:
            return {name: [[] for _ in self.role.side] for name in self.outlook.units}
        units = [self.day.system.unit_by_name[name] for name in self.outlook.units]
        energy = {unit.name: self._energy(unit) for unit in units}
        starts = {unit.name: self._start_adders(unit, energy[unit.name]) for unit in units}
        on = {unit.name: is_on(unit, self.outlook).tolist() for unit in units}
        highest_cap = max(p.price_cap_yuan_per_mwh for p in self.day.system.provinces)
        costs: dict[str, list[Steps]] = {name: [[] for _ in self.role.side] for name in energy}
        firm_mw = self.outlook.spare_up_mw - self._idle_for_water_mw(units)
        for t, room_mw in enumerate(self.outlook.room_mw or self.outlook.spare_up_mw):
            offered = {name: steps[t] for name, steps in energy.items() if steps[t]}
            running = {name: steps for name, steps in offered.items() if on[name][t]}
            idle = {name: steps for name, steps in offered.items() if not on[name][t]}
            if room_mw < firm_mw[t] - MISMATCH_MW:
                # A line or a ramp is in the way, and the cheapest start need not get round it.
                idle = {name: [] for name in idle}
            priced = _priced(running, idle, {name: starts[name][t] for name in idle}, room_mw)
            for name, steps in priced.items():
                sells = self.spare_shares.get(name)
                costs[name][t] = [step for step in steps if sells and step[0] <= highest_cap]
        return costs

    def _idle_for_water_mw(self, units: list[Unit]) -> Array:
        """Spare capacity that is reserve, but that a daily limit may keep from being sold."""
        idle_mw = np.zeros(self.day.system.periods)
        for unit in (unit for unit in units if unit.daily_energy_mwh is not None):
            mw = np.array(self.outlook.units[unit.name].mw)
            max_mw = self.day.max_mw(unit) * is_on(unit, self.outlook)
            idle_mw += max_mw - mw - unbacked_mw(unit, max_mw, mw)
        return idle_mw

    def _energy(self, unit: Unit) -> list[Steps]:
        """The part of its offer that it would sell, before any start.

        An idle unit that sells nothing itself may still be the one that others' sales start.
        """
        day, share = self.day, self.spare_shares.get(unit.name, 0.0)
        output_mw, max_mw = np.array(self.outlook.units[unit.name].mw), day.max_mw(unit)
        shares = np.where(is_on(unit, self.outlook), share, share or 1) * (max_mw >= unit.min_mw)
        cap_mw = day.curve(self.role.spare_mw, unit.name) if share else max_mw
        offered_mw = np.minimum(shares * (max_mw - output_mw), cap_mw)
        offered_mw *= np.array(self.role.side) == "sell"
        if unit.daily_energy_mwh is not None:
            offered_mw = scaled_to(np.maximum(offered_mw, 0), (share or 1) * unit.daily_energy_mwh)
        segments = between(day, self.outlook, unit, output_mw, max_mw)
        above = [(price, mw.tolist()) for price, _, mw in segments]
        return [
            first_mw([(max(price, spot), mw[t]) for price, mw in above if mw[t] > 0], offered)
            if offered > NEGLIGIBLE_MW
            else []
            for t, (spot, offered) in enumerate(
                zip(self.outlook.price_yuan_per_mwh, offered_mw.tolist(), strict=True)
            )
        ]

    def _start_adders(self, unit: Unit, energy: list[Steps]) -> Array:
        """By period: the fixed cost for each MWh, in every stretch that it would have to start."""
        adders, on = np.zeros(len(energy)), is_on(unit, self.outlook)
        for idle, stretch in groupby(range(len(energy)), lambda t: bool(energy[t]) and not on[t]):
            if idle:
                periods = list(stretch)
                adders[periods] = self._start_adder(unit, periods, [energy[t] for t in periods])
        return adders

    def _start_adder(self, unit: Unit, periods: list[int], energy: list[Steps]) -> float:
        """Spread over as many periods as buyers are expected to pay it, and its minimum up time."""
        offer, period_h = self.day.offers[unit.name], self.day.system.period_h
        mw = np.array([sum(mw for _, mw in steps) for steps in energy])
        price = np.array([steps[0][0] for steps in energy])
        # Minimum output that is not sold displaces cheaper energy at home.
        dearer = np.maximum(price - np.array(self.outlook.price_yuan_per_mwh)[periods], 0)
        selling_yuan = offer.no_load_yuan_per_h + np.maximum(unit.min_mw - mw, 0) * dearer
        idling_yuan = offer.no_load_yuan_per_h + unit.min_mw * dearer.mean()
        border = border_charges(self.day.system)
        margin = sent_price(border, unit.province, self.best_bid_yuan_per_mwh[periods]) - price
        best_first = np.argsort(-margin, kind="stable")
        hours = period_h * np.arange(1, len(periods) + 1)
        fixed_yuan = offer.start_cost_yuan + period_h * np.cumsum(selling_yuan[best_first])
        fixed_yuan += np.maximum(unit.min_up_h - hours, 0) * idling_yuan
        adders = fixed_yuan / (period_h * np.cumsum(mw[best_first]))
        repaid = adders <= margin[best_first]
        return float(adders[repaid].min() if repaid.any() else adders[0])


def _priced(
    running: Mapping[str, Steps],
    idle: Mapping[str, Steps],
    adders: Mapping[str, float],
    room_mw: float,
) -> dict[str, Steps]:
    """One period. What the province can sell with no start goes to the cheapest running offers."""
    stack = [(name, price, mw) for name, steps in running.items() for price, mw in steps]
    free_mw = fill([(price, mw) for _, price, mw in stack], max(room_mw, 0))
    top = max((price for (_, price, _), mw in zip(stack, free_mw, strict=True) if mw), default=0.0)
    priced = {
        name: [(_started(price, adders[name], top), mw) for price, mw in steps]
        for name, steps in idle.items()
    }
    start_price = min((steps[0][0] for steps in priced.values() if steps), default=None)
    priced |= {name: [] for name in running}
    for (name, price, mw), within_mw in zip(stack, free_mw, strict=True):
        priced[name].append((price, within_mw))
        if start_price is not None:
            priced[name].append((max(price, start_price), mw - within_mw))
    return {name: sorted(step for step in steps if step[1] > 0) for name, steps in priced.items()}


def _started(price: float, adder: float, running_top: float) -> float:
    """A sale too small to repay the start would be served by the running units, at their price."""
    return min(max(price + adder, running_top), price + adder / _SMALL_SALE)


def best_bid(
    day: OperatingDay, roles: Mapping[str, Role], outlooks: Mapping[str, DayOutlook]
) -> Array:
    """By period: the most that a landed MWh is worth to any buying province."""
    landed = np.full(day.system.periods, -np.inf)
    for name, role in roles.items():
        values = import_value(day, D2_BIDS, outlooks, name) if "buy" in role.side else []
        for t, (lacking, saved) in enumerate(values):
            if role.side[t] == "buy":
                landed[t] = max([landed[t], *(price for price, _ in (*lacking, *saved))])
    return landed
