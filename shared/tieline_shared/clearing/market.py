"""The clearing that every market with plants in it shares: commit, then dispatch and price."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from pyomo.common.gc_manager import PauseGC
from pyomo.core import ConcreteModel, Objective, quicksum
from scipy import sparse

from tieline_shared.array_types import Array, Mask
from tieline_shared.clearing import segments
from tieline_shared.formulation import areas, plants, slack, storage, water
from tieline_shared.formulation.problem import CommitmentProblem
from tieline_shared.formulation.supply import Supply
from tieline_shared.formulation.variables import add_plant
from tieline_shared.grid.limits import Injections, Limits
from tieline_shared.schema.base import SolveReport
from tieline_shared.schema.schedules import Congestion, Shortfall, StorageSchedule
from tieline_shared.solve.arrays.families import Relation, add_constraints
from tieline_shared.solve.arrays.series import Term, add_given, add_series
from tieline_shared.solve.program import Program, SolveOutcome, solve_lazily
from tieline_shared.solve.search.choices import Choices
from tieline_shared.solve.search.commitment import commit
from tieline_shared.tolerances import FINE_DECIMALS, MISMATCH_MW, clean

# Presolving a dispatch this small, such as a window of real time, takes longer than solving it.
_FEW_ROWS = 1000


@dataclass(frozen=True)
class ClearedSchedule:
    on: dict[str, Mask]
    mw: dict[str, Array]
    storages: dict[str, StorageSchedule]
    price_yuan_per_mwh: Array
    """By bus and period, unclipped. Only the buses of the problem's areas have a meaning."""
    injection_mw: Array
    """By bus and period."""
    shortfalls: list[Shortfall]
    congestion: list[Congestion]
    solve: SolveReport
    water_value_yuan_per_mwh: dict[str, Array]
    """By plant with a limit on its energy, and period: what one more MWh of it would save."""


class Market:
    """A problem as a Pyomo model. Add any trades to it, then `clear` it, once."""

    def __init__(self, problem: CommitmentProblem) -> None:
        self.problem, self.model = problem, ConcreteModel()
        self.costs: list[Term] = []
        """The terms of the objective, in yuan."""
        self._area_of = {bus: name for name, area in problem.areas.items() for bus in area.buses}
        self.supply = Supply(problem.periods, self._area_of)
        """Takes whole series, where `add_import` and `inject` take one period."""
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

    def add_import(self, area: str, t: int, mw: Term) -> None:
        """More power over the area's tie-lines; an export is negative."""
        self.supply.add_import(area, t, mw)

    def inject(self, variable: Any, t: int, mw_by_bus: Mapping[int, float]) -> None:
        """Each unit of the variable puts these MW into these buses, and their areas' balances."""
        self.supply.inject(variable, t, mw_by_bus)

    def clear(
        self, gap: float = 0, hint: Mapping[str, Sequence[bool]] | None = None, **limits: int
    ) -> ClearedSchedule:
        """`hint` is a commitment worth trying first. `max_nodes` may cut the search short."""
        return self.dispatch(self.commit(gap, hint, **limits))

    def commit(
        self, gap: float, hint: Mapping[str, Sequence[bool]] | None = None, **limits: int
    ) -> SolveOutcome:
        each_plant = list(self.plants.values())
        free = {name: v.switching for name, v in self.plants.items() if v.switching}
        choices = Choices(self.program, free, self._capacity_needs)
        cuts = segments.SegmentLimits(self.program, each_plant)
        segments.refine_squares(self.program, each_plant, self.problem.period_h, self._solve)
        network = self.limits
        if not len(choices.columns) and len(self.program.row_lower) <= _FEW_ROWS:
            self.program.set_options(presolve="off")
        return commit(
            self.program,
            choices,
            lambda: cuts.add_violated() | network.add_violated(),
            gap,
            choices.values_of(hint),
            **limits,
        )

    def dispatch(self, committed: SolveOutcome) -> ClearedSchedule:
        """Prices are the duals with the commitment fixed. Ties are shared after they are read."""
        program, objective = self.program, committed.objective
        while storage.one_direction(program, self.stores):
            objective = self._solve()
        with self._priced():
            price, congestion = self._prices(), self.limits.congestion(self.problem.period_h)
            water_value = water.water_values(program, self.waters, self.problem.periods)
        if segments.share_ties(program, [a.plants for a in self.areas.values()]):
            self._solve()
        while storage.one_direction(program, self.stores):
            self._solve()
        outcome = SolveOutcome(objective, min(committed.bound, objective))
        return ClearedSchedule(
            on={
                name: (np.array(v.on) if v.settled else self._values(v.on)) > 0.5
                for name, v in self.plants.items()
            },
            mw={name: self._values(v.mw) for name, v in self.plants.items()},
            storages={v.store.storage.name: storage.schedule_of(program, v) for v in self.stores},
            price_yuan_per_mwh=price,
            injection_mw=self.limits.injections.mw(program.x),
            shortfalls=[
                *slack.shortfalls(program, self.slack, self.problem),
                *self.limits.overloads(),
            ],
            congestion=congestion,
            solve=SolveReport(
                objective_yuan=clean(objective),
                bound_yuan=clean(outcome.bound),
                gap=round(outcome.gap, FINE_DECIMALS),
            ),
            water_value_yuan_per_mwh=water_value,
        )

    @cached_property
    def program(self) -> Program:
        """The compiled model. Nothing added to the market after this is first read takes part."""
        model, period_h = self.model, self.problem.period_h
        each_plant, each_area = self.plants.values(), self.areas.values()
        with PauseGC():
            for plant_family in plants.PLANT_CONSTRAINTS:
                self._constrain(plant_family, each_plant)
            for area_family in areas.AREA_CONSTRAINTS:
                self._constrain(area_family, each_area)
            self._constrain(plants.warm_starts, each_plant, model, self.costs)
            self._constrain(storage.stored_energy, self.stores, period_h)
            self._constrain(water.water_balance, self.waters, period_h)
            self._constrain(water.backed_reserve, self.waters)
            self._constrain(water.later_uses, self.waters)
            self._constrain(areas.spinning_reserve, each_area, self.supply)
            self._constrain(areas.balance, each_area, self.supply)
            self.costs += (term for v in each_plant for term in plants.plant_cost(v, period_h))
            self.costs += (term for v in self.stores for term in storage.store_cost(v, period_h))
            self.costs += (term for w in self.waters for term in water.water_cost(w))
            self.costs += (s.mw.total(s.price_yuan_per_mwh * period_h) for s in self.slack)
            model.cost = Objective(expr=quicksum(self.costs))
            return Program(model)

    @cached_property
    def limits(self) -> Limits:
        problem, prices = self.problem, self.problem.slack
        overload_cost = island_cost = None
        if prices:
            overload_cost = prices.overload_yuan_per_mwh * problem.period_h
            # Dearer than shedding in one island and spilling in another.
            island_cost = overload_cost + 2 * prices.shortage_yuan_per_mwh * problem.period_h
        network = (problem.grid, problem.lines_out, self.injections, problem.security)
        limits = Limits(self.program, *network, overload_cost)
        limits.balance_islands(list(self._area_of), island_cost)
        return limits

    @cached_property
    def injections(self) -> Injections:
        output = [(v.mw, v.plant.bus) for v in self.plants.values()]
        return self.supply.injections(self.program, self.problem.fixed_mw, output)

    def _add_area(self, name: str) -> areas.AreaVariables:
        periods = self.problem.periods
        inside = [v for v in self.plants.values() if self._area_of[v.plant.bus] == name]
        output_mw = add_series(self.model, "output_mw", -np.inf, np.full(periods, np.inf))
        unbacked = [w.unbacked_mw for w in self.waters if self._area_of[w.user.plant.bus] == name]
        area = self.problem.areas[name]
        drawn_mw = -self.problem.fixed_mw[list(area.buses)].sum(axis=0)
        net_load_mw = add_given(self.model, drawn_mw - area.import_mw)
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

    def _constrain(
        self, family: Callable[..., Iterator[Relation]], owners: Iterable[Any], *shared: Any
    ) -> None:
        add_constraints(self.model, family.__name__, *(family(each, *shared) for each in owners))

    def _capacity_needs(self) -> tuple[Any, Array]:
        """Each reserve plus or minus its balance, which cancels output; and their least values."""
        program, model, each_area = self.program, self.program.model, self.problem.areas.values()
        rows = program.coefficients.tocsr()
        balances = program.rows([model.balance]).reshape(len(each_area), -1)
        needs, needed = [], []
        for family, sign, held in (
            (model.up_reserve, 1, [area.up_reserve_mw is not None for area in each_area]),
            (model.down_reserve, -1, [area.down_reserve_mw is not None for area in each_area]),
        ):
            reserve, balance = program.rows([family]), balances[held].ravel()
            needs.append(rows[reserve] + sign * rows[balance])
            needed.append(program.row_lower[reserve] + sign * program.row_lower[balance])
        return sparse.vstack(needs, format="csr"), np.concatenate(needed)

    def _solve(self) -> float:
        return solve_lazily(self.program, self.limits.add_violated)

    def _values(self, variables: Iterable[Any]) -> Array:
        return self.program.x[self.program.columns(variables)]

    @contextmanager
    def _priced(self) -> Iterator[None]:
        """Inside, the program holds the pricing run's solution, and afterwards the schedule."""
        program = self.program
        with self._reserves_eased(), water.eased(program, self.problem.periods, self._solve):
            costs = slack.pricing_costs(program, self.slack, self.limits.slack, self.problem)
            with slack.pricing_run(program, costs, self._solve):
                yield

    @contextmanager
    def _reserves_eased(self) -> Iterator[None]:
        """A reserve that is met exactly, as after buying what was missing, carries no penalty."""
        program = self.program
        rows = program.rows([program.model.up_reserve, program.model.down_reserve])
        if not (self.problem.slack and program.row_dual[rows].any()):
            yield
            return
        needed_mw = program.row_lower[rows]
        program.set_row_bounds(rows, needed_mw - MISMATCH_MW, np.inf)
        self._solve()
        yield
        program.set_row_bounds(rows, needed_mw, np.inf)
        self._solve()

    def _prices(self) -> Array:
        cost, program = self.limits.marginal_cost(), self.program
        duals = program.row_dual[program.rows([program.model.balance])]
        for area, dual in zip(
            self.problem.areas.values(), duals.reshape(-1, self.problem.periods), strict=True
        ):
            cost[list(area.buses)] += dual
        return cost / self.problem.period_h
