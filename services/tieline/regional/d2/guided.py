"""A market in which generation cost counts for little: it only chooses among equal results."""

import numpy as np

from tieline.regional.d2.simpler import Commitment
from tieline_shared.clearing.market import Market
from tieline_shared.solve.passes import solve_lazily

# Generation cost counts for this little beside slack and trades.
_COST_WEIGHT = 1e-3
_PROPOSAL_GAP = 0.02
# A limit on nodes, unlike one on time, gives the same result on every machine.
_MAX_NODES = 50
_FEW_INTEGERS = 600
# A line's tiny sensitivities to far buses mislead HiGHS's default scaling, and a first solve with
# such rows then takes several times as long. This one goes by the largest entries.
_SCALE_BY_LARGEST = 4


class GuidedMarket:
    """Objectives are in yuan, without the model's constant, which is generation cost."""

    def __init__(self, market: Market) -> None:
        self.market, self.program, self.limits = market, market.program, market.limits
        self.imposed = market.imposed
        # Presolve costs these LPs more time than it saves.
        self.program.set_options(simplex_scale_strategy=_SCALE_BY_LARGEST, presolve="off")
        plants = market.plants.values()
        self._free = [v for v in plants if not v.settled]
        curves = [curve for v in plants for curve in (v.mw, *v.segments)]
        curves += [curve for v in plants if (s := v.switching) for curve in (s.on, s.start)]
        curves += [v.discharge_mw for v in market.stores]
        columns = np.concatenate([np.zeros(0, np.int32), *map(self.program.columns, curves)])
        self.running = np.unique(columns)
        """The columns that have a generation cost."""
        self.running_cost = self.program.cost[self.running] * _COST_WEIGHT
        # A constant in the objective, by which `commit` sets what its gap is a share of.
        self._shift = self.program.add_columns([1.0], 0.0, 0.0)

    @property
    def is_small(self) -> bool:
        """Branching on a larger model can take many minutes, so it is kept for an open gap."""
        return len(self.program.integers) <= _FEW_INTEGERS

    def solve_lp(self) -> float:
        solve_lazily(self.program, self.limits.add_violated)
        return float(self.program.cost @ self.program.x)

    def solve_guided(self) -> tuple[float, float]:
        """Solve with generation cost in the objective. Returns the rest of it, and that cost."""
        self.program.set_costs(self.running, self.running_cost)
        objective = self.solve_lp()
        running_yuan = float(self.running_cost @ self.program.x[self.running])
        return objective - running_yuan, running_yuan

    def commit_cheaply(self, leeway_yuan: float) -> Commitment:
        """Near the least generation cost. Its objective may be `leeway_yuan` worse than that."""
        _, running_yuan = self.solve_guided()
        scale = max(abs(running_yuan) + leeway_yuan / _PROPOSAL_GAP, 1.0)
        return self.commit({}, scale, _PROPOSAL_GAP, _MAX_NODES if self.is_small else 0)[0]

    def commit(
        self, hint: Commitment, scale: float, gap: float, max_nodes: int = _MAX_NODES
    ) -> tuple[Commitment, float]:
        """A commitment and a bound. The gap is relative to `scale`, not to the objective."""
        program = self.program
        shift = scale - solve_lazily(program, self.limits.add_violated)
        relaxed = float(program.cost @ program.x)
        program.set_bounds(self._shift, shift, shift)
        program.set_options(presolve="choose")
        tried = {name: on.tolist() for name, on in hint.items()}
        outcome = self.market.commit(gap, tried, max_nodes=max_nodes)
        on = {v.plant.name: program.x[program.columns(v.on)] > 0.5 for v in self._free}
        program.set_bounds(self._shift, 0.0, 0.0)
        return on, relaxed + outcome.bound - scale
