"""One delivery day as a stage sees it: the system, its conditions and the latest plan."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from tieline_shared.array_types import Array
from tieline_shared.bus.inputs import Inputs
from tieline_shared.market.plans import opening_plan
from tieline_shared.schema.assets import Unit
from tieline_shared.schema.base import Curve
from tieline_shared.schema.feed import Actuals, Conditions, Forecast, SpotOffers, UnitOffer
from tieline_shared.schema.plans import Contracts, ImportPlan, TiePlan
from tieline_shared.schema.system import System


@dataclass(frozen=True)
class OperatingDay:
    """Every array has one value for each period."""

    system: System
    conditions: Conditions
    plan: TiePlan
    offers: Mapping[str, UnitOffer] = field(default_factory=dict)

    @classmethod
    def expected(cls, inputs: Inputs) -> "OperatingDay":
        return cls._under(inputs.require(Forecast), inputs)

    @classmethod
    def actual(cls, inputs: Inputs) -> "OperatingDay":
        return cls._under(inputs.require(Actuals), inputs)

    @classmethod
    def _under(cls, conditions: Conditions, inputs: Inputs) -> "OperatingDay":
        plan = inputs.latest(TiePlan) or opening_plan(
            inputs.system,
            inputs.require(Forecast),
            inputs.latest(ImportPlan, inputs.month),
            inputs.latest(Contracts, inputs.month),
        )
        return cls(inputs.system, conditions, plan, inputs.require(SpotOffers).units)

    def curve(self, curves: Mapping[str, Curve], name: str) -> Array:
        """The named curve, or zeros where it is absent."""
        return np.array(curves.get(name, [0.0] * self.system.periods), dtype=float)

    def in_service(self, element: str, name: str) -> NDArray[np.bool_]:
        live = np.ones(self.system.periods, dtype=bool)
        if out := self.conditions.periods_out(element, name):
            live[list(out)] = False
        return live

    def load_mw(self, province: str) -> Array:
        return self.curve(self.conditions.load_mw, province)

    def max_mw(self, unit: Unit) -> Array:
        """What the unit can give, after weather and outages."""
        available = self.conditions.available_mw.get(unit.name, unit.max_mw)
        return np.minimum(available, unit.max_mw) * self.in_service("unit", unit.name)

    def must_run_mw(self, unit: Unit) -> Array:
        """The output that a must-run unit gives at any price."""
        least_mw = unit.min_mw if unit.must_run and not unit.renewable else 0.0
        return np.minimum(least_mw, self.max_mw(unit))

    def market_units(self, province: str) -> list[Unit]:
        return [unit for unit in self.system.units_of(province) if unit.dispatch == "market"]

    def scheduled_mw(self, unit: Unit) -> Array:
        """The output of a fixed or region-dispatched unit, which no provincial market moves."""
        regional = unit.dispatch == "region"
        curves = self.plan.regional_unit_mw if regional else self.conditions.fixed_mw
        return np.minimum(self.curve(curves, unit.name), self.max_mw(unit))

    def planned_storage_mw(self, name: str) -> Array | None:
        """Its net discharge, if it follows a fixed plan and not the market."""
        plans = self.conditions.storage_mw
        return self.curve(plans, name) if name in plans else None

    def import_mw(self, province: str) -> Array:
        return self.curve(self.plan.import_mw, province)

    def dc_injection_mw(self) -> dict[str, Array]:
        """By bus: what DC links land there, less what they draw."""
        injection: dict[str, Array] = {}
        for link in self.system.links:
            if link.kind != "dc":
                continue
            landed = self.curve(self.plan.link_mw, link.name) * self.in_service("link", link.name)
            for bus, mw in ((link.to_bus, landed), (link.from_bus, -landed / (1 - link.loss_rate))):
                if bus is not None:
                    injection[bus] = injection.get(bus, 0) + mw
        return injection

    def dc_import_mw(self, province: str) -> Array:
        buses = {bus.name for bus in self.system.network.buses if bus.province == province}
        landed = (mw for bus, mw in self.dc_injection_mw().items() if bus in buses)
        return sum(landed, np.zeros(self.system.periods))

    def net_load_mw(self, province: str) -> Array:
        """What the province's market units and storage must supply."""
        others = (u for u in self.system.units_of(province) if u.dispatch != "market")
        supplied = sum(map(self.scheduled_mw, others), self.dc_import_mw(province))
        return self.load_mw(province) - self.import_mw(province) - supplied

    def up_reserve_mw(self, province: str) -> Array:
        """What it must hold itself, after reserve bought and sold."""
        needed = self.load_mw(province) * self.system.province(province).up_reserve_share
        return needed - self.curve(self.plan.reserve_import_mw, province)

    def down_reserve_mw(self, province: str) -> Array:
        return self.load_mw(province) * self.system.province(province).down_reserve_share

    def service_ask(self, service: str, unit: Unit) -> float:
        """The unit's price for `reserve` or `peak-regulation`: its own, or else the region's."""
        key = f"{service.replace('-', '_')}_price_yuan_per_mwh"
        own = getattr(self.offers.get(unit.name), key, None)
        return getattr(self.system.region, key) if own is None else own
