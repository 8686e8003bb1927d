"""A province's quantities and prices, day-ahead or in real time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from tieline_shared.array_types import Array
from tieline_shared.market.schedules import net_discharge_mw, shortfall_mw
from tieline_shared.schema.assets import Consumer
from tieline_shared.schema.base import Curve
from tieline_shared.schema.regional import NetworkCheck
from tieline_shared.schema.schedules import Schedule
from tieline_shared.schema.system import Province


@dataclass(frozen=True)
class Reading:
    """One schedule, after the region's check of it if there was one."""

    schedule: Schedule
    check: NetworkCheck | None
    rules: Province
    load_shares: Mapping[str, float]
    declared_mw: Mapping[str, Curve] = field(default_factory=dict)
    """By consumer that buys a quantity of its own, and not its share of the schedule's load."""

    @cached_property
    def price_scale(self) -> float:
        """What holds the day's mean price to the second price cap (Anhui's rules, 9.1.4)."""
        cap = self.rules.second_price_cap_yuan_per_mwh
        mean = _weighted_mean(self.schedule.uniform_price_yuan_per_mwh, self._generation_mw)
        return cap / mean if cap and mean > cap else 1.0

    @cached_property
    def reference_price(self) -> Array:
        """The uniform settlement price, against which contracts and trades are differences."""
        return self.price_scale * np.array(self.schedule.uniform_price_yuan_per_mwh)

    @cached_property
    def consumers_reference_price(self) -> Array:
        """The same for consumers, who may pay each hour's mean (Anhui's rules, 6.3.3)."""
        size = self._periods_settled_together
        if size == 1:
            return self.reference_price
        hours = (curve.reshape(-1, size) for curve in (self.reference_price, self._generation_mw))
        return np.repeat(list(map(_weighted_mean, *hours)), size)

    def as_consumers_settle(self, mw: Array) -> Array:
        """Each period's MW, or the mean of its hour where consumers are settled by the hour."""
        size = self._periods_settled_together
        return np.repeat(mw.reshape(-1, size).mean(axis=1), size)

    def price(self, bus: str) -> Array:
        """Of a unit or a storage."""
        return self.reference_price if self.rules.settlement == "uniform" else self._bus_price(bus)

    def consumer_price(self, bus: str | None) -> Array:
        nodal = self.rules.settlement == "nodal"
        return self._bus_price(bus) if nodal else self.consumers_reference_price

    def unit_mw(self, name: str) -> Array:
        return np.array(self.schedule.units[name].mw) + self._redispatch_mw(name)

    def storage_mw(self, name: str) -> Array:
        """Net discharge."""
        return net_discharge_mw(self.schedule.storages)[name] + self._redispatch_mw(name)

    def consumer_mw(self, name: str) -> Array:
        if name in self.declared_mw:
            return np.array(self.declared_mw[name])
        return self.load_shares[name] * self.served_mw

    @cached_property
    def served_mw(self) -> Array:
        return np.array(self.schedule.load_mw) - self._slack_mw("shortage")

    @property
    def surplus_mw(self) -> Array:
        """Output that no load took."""
        return self._slack_mw("surplus")

    @property
    def import_mw(self) -> Array:
        """All that crossed the border, AC and DC, planned or not."""
        unplanned = self.check.unplanned_import_mw if self.check else {}
        planned_mw = np.add(self.schedule.import_mw, self.schedule.dc_import_mw)
        return planned_mw + np.asarray(unplanned.get(self.schedule.province, 0.0))

    @property
    def _generation_mw(self) -> Array:
        """What the uniform price is weighted by."""
        outputs = (np.array(unit.mw) for unit in self.schedule.units.values())
        return sum(outputs, np.zeros(len(self.schedule.load_mw)))

    @property
    def _periods_settled_together(self) -> int:
        hourly = self.rules.hourly_consumers and self.rules.settlement != "nodal"
        periods = len(self.schedule.load_mw)
        return periods // 24 if hourly and not periods % 24 else 1

    def _bus_price(self, bus: str | None) -> Array:
        prices, mean = self.schedule.price_yuan_per_mwh, self.schedule.energy_price_yuan_per_mwh
        return self.price_scale * np.array(prices[bus] if bus else mean)

    def _redispatch_mw(self, name: str) -> Array:
        return np.asarray(self.check.redispatch_mw.get(name, 0.0) if self.check else 0.0)

    def _slack_mw(self, what: str) -> Array:
        return shortfall_mw(self.schedule, what, (self.check or self.schedule).shortfalls)


def _weighted_mean(prices: ArrayLike, mw: Array) -> float:
    return float(np.average(np.asarray(prices), weights=mw if mw.any() else None))


def load_shares(consumers: Sequence[Consumer], metered: Mapping[str, float]) -> dict[str, float]:
    """Shares that sum to one. Those without a meter reading divide what the others leave."""
    read = {c.name: metered[c.name] for c in consumers if c.name in metered}
    unread = {c.name: c.load_share for c in consumers if c.name not in metered}
    scale = max(1 - sum(read.values()), 0) / (sum(unread.values()) or 1)
    shares = read | {name: share * scale for name, share in unread.items()}
    total = sum(shares.values())
    if not total:
        return {c.name: float(c.kind == "grid") for c in consumers}
    return {name: share / total for name, share in shares.items()}
