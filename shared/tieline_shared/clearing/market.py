"""The clearing that every market with plants in it shares: commit, then dispatch and price."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from pyomo.common.gc_manager import PauseGC
from scipy import sparse

from tieline_shared.array_types import Array, Mask
from tieline_shared.clearing import segments
from tieline_shared.formulation import slack, storage
from tieline_shared.formulation.model import MarketModel
from tieline_shared.formulation.prices import read_prices
from tieline_shared.formulation.problem import CommitmentProblem
from tieline_shared.formulation.user.constraints import NO_CONSTRAINTS, Constraints, Imposed
from tieline_shared.formulation.user.quantities import statement
from tieline_shared.grid.limits import Injections, Limits, Watched
from tieline_shared.schema.base import ConstraintPrice, SolveReport
from tieline_shared.schema.schedules import Congestion, Shortfall, StorageSchedule
from tieline_shared.solve.arrays.model import Series
from tieline_shared.solve.matrix import InfeasibleError, Matrix
from tieline_shared.solve.passes import solve_lazily
from tieline_shared.solve.program import Program, SolveOutcome
from tieline_shared.solve.search.choices import Choices
from tieline_shared.solve.search.commitment import commit
from tieline_shared.tolerances import FINE_DECIMALS, clean

# Presolving a dispatch this small, such as a window of real time, takes longer than solving it.
_FEW_ROWS = 1000


@dataclass(frozen=True)
class ClearedSchedule:
    on: dict[str, Mask]
    mw: dict[str, Array]
    storages: dict[str, StorageSchedule]
    stored_mwh: dict[str, Array]
    """By storage: its energy, not yet rounded."""
    price_yuan_per_mwh: Array
    """By bus and period, unclipped. Only the buses of the problem's areas have a meaning."""
    injection_mw: Array
    """By bus and period."""
    shortfalls: list[Shortfall]
    congestion: list[Congestion]
    solve: SolveReport
    water_value_yuan_per_mwh: dict[str, Array]
    """By plant with a limit on its energy, and period: what one more MWh of it would save."""
    constraints: list[ConstraintPrice]
    constraint_cost_yuan_per_mwh: dict[str, Array]
    """By plant and period: what one more MWh from it costs through the user's constraints."""
    watched: Watched
    """The network limits that the clearing had to add."""


class Market(MarketModel):
    """Add any trades to it, then `clear` it, once."""

    def __init__(
        self, problem: CommitmentProblem, constraints: Constraints = NO_CONSTRAINTS
    ) -> None:
        super().__init__(problem)
        self.constraints = constraints

    def clear(
        self, gap: float = 0, hint: Mapping[str, Sequence[bool]] | None = None, **limits: int
    ) -> ClearedSchedule:
        """`hint` is a commitment worth trying first. `max_nodes` may cut the search short."""
        try:
            return self.dispatch(self.commit(gap, hint, **limits))
        except InfeasibleError:
            if not self.constraints:
                raise
            raise Market(self.problem, self.constraints).imposed.unmet() from None

    def commit(
        self, gap: float, hint: Mapping[str, Sequence[bool]] | None = None, **limits: int
    ) -> SolveOutcome:
        each_plant = list(self.plants.values())
        free = {name: v.switching for name, v in self.plants.items() if v.switching}
        choices = Choices(self.program, free, self._capacity_needs, self.imposed.integers)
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
        prices = read_prices(self, program, self.limits, self.imposed)
        if segments.share_ties(program, [a.plants for a in self.areas.values()]):
            self._solve()
        while storage.one_direction(program, self.stores):
            self._solve()
        outcome = SolveOutcome(objective, min(committed.bound, objective))
        return ClearedSchedule(
            on={
                name: (v.on.lower if v.settled else self._values(v.on)) > 0.5
                for name, v in self.plants.items()
            },
            mw={name: self._values(v.mw) for name, v in self.plants.items()},
            storages={v.store.storage.name: storage.schedule_of(program, v) for v in self.stores},
            stored_mwh={v.store.storage.name: self._values(v.energy_mwh) for v in self.stores},
            price_yuan_per_mwh=prices.bus_yuan_per_mwh,
            injection_mw=self.limits.injections.mw(program.x),
            shortfalls=[
                *slack.shortfalls(program, self.slack, self.problem),
                *self.limits.overloads(),
            ],
            congestion=prices.congestion,
            solve=SolveReport(
                objective_yuan=clean(objective),
                bound_yuan=clean(outcome.bound),
                gap=round(outcome.gap, FINE_DECIMALS),
            ),
            water_value_yuan_per_mwh=prices.water_yuan_per_mwh,
            constraints=prices.constraints,
            constraint_cost_yuan_per_mwh=prices.constraint_cost_yuan_per_mwh,
            watched=self.limits.watched(),
        )

    def statement(self, watched: Watched) -> Matrix:
        """Instead of clearing it: the whole model with these network limits, for an export."""
        _ = self.imposed
        self.limits.watch(watched)
        return statement(self.program, self.quantities(self.program), self.model.periods)

    @cached_property
    def program(self) -> Program:
        """The compiled model. Nothing added to the market after this is first read takes part."""
        with PauseGC():
            self.state()
            program = Program(self.model)
        if self.problem.slack:
            program.integer_solver = self.problem.slack.name
        return program

    @cached_property
    def imposed(self) -> Imposed:
        """The user's constraints, as rows of the program."""
        return self.constraints.impose(self.program, lambda: self.quantities(self.program))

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
        limits.balance_islands(list(self.area_of), island_cost)
        return limits

    @cached_property
    def injections(self) -> Injections:
        output = [(v.mw, v.plant.bus) for v in self.plants.values()]
        return self.supply.injections(self.program, self.problem.fixed_mw, output)

    def _capacity_needs(self) -> tuple[Any, Array]:
        """Each reserve plus or minus its balance, which cancels output; and their least values."""
        program, each_area = self.program, self.problem.areas.values()
        rows = program.coefficients.tocsr()
        balances = program.rows(["balance"]).reshape(len(each_area), -1)
        needs, needed = [], []
        for family, sign, held in (
            ("up_reserve", 1, [area.up_reserve_mw is not None for area in each_area]),
            ("down_reserve", -1, [area.down_reserve_mw is not None for area in each_area]),
        ):
            reserve, balance = program.rows([family]), balances[held].ravel()
            needs.append(rows[reserve] + sign * rows[balance])
            needed.append(program.row_lower[reserve] + sign * program.row_lower[balance])
        return sparse.vstack(needs, format="csr"), np.concatenate(needed)

    def _solve(self) -> float:
        return solve_lazily(self.program, self.limits.add_violated)

    def _values(self, variables: Series) -> Array:
        return self.program.x[self.program.columns(variables)]
