"""The provinces' schedules as one dispatch of the whole network."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from tieline_shared.array_types import Array, Mask
from tieline_shared.clearing.from_day import plant_of
from tieline_shared.clearing.midnight import Midnight
from tieline_shared.formulation.problem import UnitModel
from tieline_shared.grid.injections import (
    fixed_injection_mw,
    lines_out,
    market_injection_mw,
    tie_import_mw,
)
from tieline_shared.grid.topology import Grid
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.market.schedules import net_discharge_mw
from tieline_shared.schema.schedules import Schedule


@dataclass
class Running:
    """A market unit and what it is doing."""

    province: str
    plant: UnitModel
    on: Mask
    mw: Array


@dataclass
class MergedSchedules:
    """Redispatch changes it in place."""

    day: OperatingDay
    grid: Grid
    units: list[Running]
    storage_mw: dict[str, Array]
    short_mw: Array
    """By bus and period: shortage, or minus surplus."""
    unplanned_mw: dict[str, Array] = field(default_factory=dict)
    """By province: import beyond the plan."""

    @classmethod
    def of(
        cls, day: OperatingDay, schedules: Mapping[str, Schedule], midnight: Midnight
    ) -> "MergedSchedules":
        """Outputs are held to what the day allows, since a schedule may be of an earlier stage.

        A province with no schedule has every unit free from zero up, and no output yet.
        """
        system, grid = day.system, Grid(day.system.network)
        units = []
        for unit in sorted(system.units, key=lambda unit: unit.name):
            if unit.dispatch == "market":
                plant = plant_of(day, grid, unit, midnight.unit(unit))
                units.append(_running(unit.province, plant, unit.renewable, schedules))
        storage_mw: dict[str, Array] = {}
        short_mw = np.zeros((len(grid.buses), system.periods))
        for schedule in schedules.values():
            storage_mw |= net_discharge_mw(schedule.storages)
            for slack in schedule.shortfalls:
                if sign := {"shortage": 1, "surplus": -1}.get(slack.what):
                    short_mw[grid.bus_index[slack.place], slack.period - 1] += sign * slack.mw
        unplanned_mw = {province.name: np.zeros(system.periods) for province in system.provinces}
        return cls(day, grid, units, storage_mw, short_mw, unplanned_mw)

    def injection_mw(self) -> Array:
        unit_mw = {unit.plant.name: unit.mw for unit in self.units}
        market_mw = market_injection_mw(self.day, self.grid, unit_mw, self.storage_mw)
        return fixed_injection_mw(self.day, self.grid) + market_mw + self.short_mw

    def flow_mw(self) -> Array:
        """By element and period."""
        return self.grid.flows(self.injection_mw(), lines_out(self.day))

    def lacking_mw(self) -> dict[str, Array]:
        """By province: what its schedule fails to account for, of the day's load and plan."""
        injection_mw = self.injection_mw()
        return {
            name: -injection_mw[self.grid.inside(name)].sum(axis=0)
            - tie_import_mw(self.day, name)
            - mw
            for name, mw in self.unplanned_mw.items()
        }


def _running(
    province: str, plant: UnitModel, renewable: bool, schedules: Mapping[str, Schedule]
) -> Running:
    if province not in schedules:
        limits = (0, plant.max_mw, plant.segments, ~plant.out, plant.out)
        free = UnitModel(plant.name, plant.bus, *limits, water=plant.water)
        return Running(province, free, ~plant.out, np.zeros(len(plant.out)))
    scheduled = schedules[province].units[plant.name]
    on = (np.array(scheduled.on) | renewable) & ~plant.out
    return Running(province, plant, on, np.minimum(scheduled.mw, plant.max_mw) * on)
