"""A province's quantities and prices, day-ahead or in real time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tieline_shared.market.operating_day import Array
from tieline_shared.market.schedules import net_discharge_mw, shortfall_mw
from tieline_shared.schema.assets import Consumer
from tieline_shared.schema.regional import NetworkCheck
from tieline_shared.schema.schedules import Schedule


@dataclass(frozen=True)
class Reading:
    """One schedule, after the region's check of it if there was one."""

    schedule: Schedule
    check: NetworkCheck | None
    nodal: bool
    load_shares: Mapping[str, float]

    @cached_property
    def reference_price(self) -> Array:
        """The uniform settlement price, against which contracts and trades are differences."""
        return np.array(self.schedule.uniform_price_yuan_per_mwh)

    def price(self, bus: str | None) -> Array:
        if not self.nodal:
            return self.reference_price
        prices = self.schedule.price_yuan_per_mwh
        return np.array(prices[bus] if bus else self.schedule.energy_price_yuan_per_mwh)

    def unit_mw(self, name: str) -> Array:
        return np.array(self.schedule.units[name].mw) + self._redispatch_mw(name)

    def storage_mw(self, name: str) -> Array:
        """Net discharge."""
        return net_discharge_mw(self.schedule.storages)[name] + self._redispatch_mw(name)

    def consumer_mw(self, name: str) -> Array:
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

    def _redispatch_mw(self, name: str) -> Array:
        return np.asarray(self.check.redispatch_mw.get(name, 0.0) if self.check else 0.0)

    def _slack_mw(self, what: str) -> Array:
        return shortfall_mw(self.schedule, what, (self.check or self.schedule).shortfalls)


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
