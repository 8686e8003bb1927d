"""The whole model of a day's commitment and dispatch: its variables, constraints and objective.

Network limits are too many to state at once. `grid.limits` adds each one when it is broken.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pyomo.common.gc_manager import PauseGC

from tieline_shared.array_types import Array
from tieline_shared.formulation import areas, plants, slack, storage, water
from tieline_shared.formulation.problem import CommitmentProblem, UnitModel
from tieline_shared.formulation.supply import Supply
from tieline_shared.formulation.user.in_force import Offered
from tieline_shared.formulation.user.quantities import Key, Quantity
from tieline_shared.formulation.variables import PlantVariables, add_plant
from tieline_shared.schema.schedules import StorageSchedule
from tieline_shared.solve.arrays.linear import Equation, Linear
from tieline_shared.solve.arrays.model import ArrayModel
from tieline_shared.solve.matrix import Goal
from tieline_shared.solve.program import Program

STATUS = ("on", "start", "stop")
_OF_A_STORAGE = ("charge_mw", "discharge_mw", "energy_mwh")


class MarketModel:
    """It begins with the variables. Add any trades to `model` and `supply`, and then `state` it."""

    def __init__(self, problem: CommitmentProblem) -> None:
        first = problem.first_period
        self.problem, self.model = problem, ArrayModel(range(first, first + problem.periods))
        self.other_costs: list[Linear] = []
        """More terms of the objective, in yuan."""
        self.area_of = {bus: name for name, area in problem.areas.items() for bus in area.buses}
        self.supply = Supply(problem.periods, self.area_of)
        with PauseGC():
            self.plants = {p.name: add_plant(self.model, p, problem.step) for p in problem.plants}
            self.stores = [
                storage.add_store(self.model, s, problem.periods, problem.period_h)
                for s in problem.stores
            ]
            self.waters = [
                water.add_water(self.model, v, v.plant.water, problem.period_h)
                for v in self.plants.values()
                if v.plant.water
            ]
            self.areas = {name: self._add_area(name) for name in problem.areas}
            self.slack = list(self._add_slack())
            for v in self.stores:
                self.supply.inject_curves(v.discharge_mw, np.array([v.store.bus]), 1)
                self.supply.inject_curves(v.charge_mw, np.array([v.store.bus]), -1)

    def state(self) -> None:
        """State every constraint, and the objective."""
        model, period_h = self.model, self.problem.period_h
        by_plant, by_area = self.plants, self.areas
        by_store = {v.store.storage.name: v for v in self.stores}
        by_water = {w.user.plant.name: w for w in self.waters}

        def require(family: Callable[..., Iterator[Equation]], owners: Any, *shared: Any) -> None:
            model.families.setdefault(family.__name__, [])
            for name, variables in owners.items():
                model.require(family.__name__, (name,), family(variables, *shared))

        require(plants.status_change, by_plant)
        require(plants.min_up_time, by_plant)
        require(plants.min_down_time, by_plant)
        require(plants.output, by_plant)
        require(plants.capability, by_plant)
        require(plants.ramping, by_plant)
        require(areas.total_output, by_area)
        require(areas.up_reserve, by_area)
        require(areas.down_reserve, by_area)
        for v in by_plant.values():
            self.other_costs += plants.add_warm_starts(model, v)
        require(storage.stored_energy, by_store, period_h)
        require(water.water_balance, by_water, period_h)
        require(water.backed_reserve, by_water)
        require(water.later_uses, by_water)
        require(areas.spinning_reserve, by_area, self.supply)
        require(areas.balance, by_area, self.supply)
        model.aim(Goal("cost_yuan"), self.objective())

    def objective(self) -> list[Linear]:
        """Its terms, in yuan."""
        return [*self.other_costs, *self.running_costs(), *self.penalties()]

    def running_costs(self) -> Iterator[Linear]:
        """Offered energy, no-load and start costs, and the wear of storage."""
        for v in self.plants.values():
            yield from plants.plant_cost(v, self.problem.period_h)
        yield from (storage.wear_cost(v, self.problem.period_h) for v in self.stores)

    def penalties(self) -> Iterator[Linear]:
        """For stored energy and water that are missing at the end, and for slack."""
        yield from map(storage.missed_energy_cost, self.stores)
        yield from map(water.missed_water_cost, self.waters)
        yield from (s.mw.total(s.price_yuan_per_mwh * self.problem.period_h) for s in self.slack)

    def quantities(self, program: Program) -> dict[Key, Quantity]:
        """The variables that are `offered` to users."""
        found: dict[Key, Quantity] = {}
        for name, v in self.plants.items():
            found["mw", name] = Quantity.of(program, v.mw)
            found["on", name] = Quantity.of(program, v.on)
            found["start", name], found["stop", name] = _starts_and_stops(program, v)
        for store in self.stores:
            for what in _OF_A_STORAGE:
                found[what, store.store.storage.name] = Quantity.of(program, getattr(store, what))
        return found

    def _add_area(self, name: str) -> areas.AreaVariables:
        free = np.full(self.problem.periods, np.inf)
        inside = [v for v in self.plants.values() if self.area_of[v.plant.bus] == name]
        output_mw = self.model.variables("output_mw", (name,), -free, free)
        unbacked = [w.unbacked_mw for w in self.waters if self.area_of[w.user.plant.bus] == name]
        area = self.problem.areas[name]
        drawn_mw = -self.problem.fixed_mw[list(area.buses)].sum(axis=0)
        net_load_mw = self.model.given(drawn_mw - area.import_mw)
        return areas.AreaVariables(name, area, inside, output_mw, net_load_mw, unbacked_mw=unbacked)

    def _add_slack(self) -> Iterator[slack.Slack]:
        problem, prices = self.problem, self.problem.slack
        if prices is None:
            return
        for a in self.areas.values():
            for each in slack.add_bus_slack(self.model, problem, a, prices.shortage_yuan_per_mwh):
                self.supply.inject_curves(each.mw, each.buses, 1 if each.what == "shortage" else -1)
                yield each
            yield from slack.add_reserve_slack(self.model, a, prices)


def offered(problem: CommitmentProblem) -> dict[str, Offered]:
    """The sets and variables that a user's constraint sees in a clearing of this problem."""
    return {
        "provinces": Offered(list(problem.areas)),
        "units": Offered([plant.name for plant in problem.plants], ("mw", *STATUS)),
        "storages": Offered([store.storage.name for store in problem.stores], _OF_A_STORAGE),
    }


def values_of(
    problem: CommitmentProblem,
    on: Mapping[str, ArrayLike],
    mw: Mapping[str, ArrayLike],
    storages: Mapping[str, StorageSchedule],
) -> dict[Key, Array]:
    """A schedule as the values of the `offered` variables."""
    values: dict[Key, Array] = {}
    for plant in problem.plants:
        name, running = plant.name, np.array(on[plant.name], dtype=float)
        values["mw", name], values["on", name] = np.array(mw[name], dtype=float), running
        values["start", name], values["stop", name] = _changes(plant, running)
    for name, schedule in storages.items():
        values |= {(what, name): np.array(getattr(schedule, what)) for what in _OF_A_STORAGE}
    return values


def _changes(plant: UnitModel, on: Array) -> tuple[Array, Array]:
    """1 in each period that it starts in; and in each first period that it is off."""
    change = np.diff(on, prepend=plant.initial.on if plant.initial else on[0])
    return np.maximum(change, 0), np.maximum(-change, 0)


def _starts_and_stops(program: Program, v: PlantVariables) -> Iterator[Quantity]:
    if (s := v.switching) is None:
        return map(Quantity, _changes(v.plant, v.on.lower))
    none, begins_step = np.zeros(len(s.step)), s.firsts[s.step] == v.periods
    return (Quantity(none, [(program.columns(e)[s.step], begins_step)]) for e in (s.start, s.stop))
