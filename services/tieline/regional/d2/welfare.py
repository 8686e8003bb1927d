"""The best trades on one model of the region, and the cheapest dispatch that carries them.

Objectives here are slack penalties less welfare, in yuan.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tieline.regional.auction import BookColumns
from tieline.regional.d2.guided import GuidedMarket
from tieline.regional.d2.model import TradeModel
from tieline.regional.d2.simpler import Commitment
from tieline.regional.lp_ties import resolve_from_last_point, restoring
from tieline_shared.array_types import Array
from tieline_shared.clearing.market import ClearedSchedule
from tieline_shared.formulation.user.quantities import (
    Key,
)
from tieline_shared.schema.base import ConstraintPrice
from tieline_shared.schema.schedules import Congestion
from tieline_shared.solve.passes import solve_lazily
from tieline_shared.solve.program import InfeasibleError, SolveOutcome
from tieline_shared.tolerances import NOISE_MW

# In a proposal, the trades aimed at are worth this much more than their welfare.
_AIM_YUAN_PER_MWH = 100


@dataclass(frozen=True)
class Trades:
    objective: float
    welfare: float
    traded_mw: Array
    """By trader and period."""
    level_mw: Array
    congestion: list[Congestion]
    """The limits that cost welfare, at their price in welfare."""
    constraints: list[ConstraintPrice]
    constraint_costs: dict[Key, Array]
    """What the user's constraints that bind charge for each variable, by period."""

    @property
    def slack_yuan(self) -> float:
        return max(self.objective + self.welfare, 0.0)


class WelfareProgram(GuidedMarket):
    def __init__(self, model: TradeModel) -> None:
        super().__init__(model)
        self._book, self._period_h = model.orders.book, model.day.system.period_h
        self._traded = np.array([self.program.columns(mw) for mw in model.traders.values()])

    @cached_property
    def _auction(self) -> BookColumns:
        bundled = not len(self.imposed.integers)
        return BookColumns(self.program, self._book, self._traded, self._period_h, bundled)

    def best_trades(self) -> Trades:
        """The optimum with ties shared, and with any free units partly on."""
        program, limits, auction = self.program, self.limits, self._auction
        # Generation cost first leads the solver to a sensible dispatch, which breaks few limits.
        self.solve_guided()
        program.set_costs(self.running, 0.0)
        resolve_from_last_point(program)
        if not self._free:
            self.imposed.settle_integers(limits.add_violated)
        objective = auction.solve(self.solve_lp)
        with self.imposed.eased(lambda: auction.solve(self.solve_lp)):
            duals = limits.congestion(self._period_h), self.imposed.prices(), self.imposed.costs()
        known = len(limits.slack)

        def add_firm_limits() -> bool:
            # The optimum kept these limits, so a tie-break may not pay to break them.
            added = limits.add_violated()
            program.set_bounds(limits.slack[known:], 0.0, NOISE_MW / 2)
            return added

        with restoring(program):
            guide = self.running, self.running_cost
            auction.share_ties(lambda: solve_lazily(program, add_firm_limits), guide)
        program.set_bounds(limits.slack[known:], 0.0, np.inf)
        level_mw = auction.accepted_mw()
        welfare = -float(self._book.cost @ level_mw) * self._period_h
        return Trades(objective, welfare, program.x[self._traded], level_mw, *duals)

    def extra_slack_yuan(self, trades: Trades) -> float:
        """What their slack costs here, beyond its cost in the relaxation that found them.

        Ask this first: it holds only until the book's prices enter the objective.
        """
        with restoring(self.program):
            try:
                slack_yuan = self._dispatch(trades)
            except InfeasibleError:
                slack_yuan = np.inf
        return slack_yuan - trades.slack_yuan

    def schedule(self, trades: Trades) -> ClearedSchedule:
        self._dispatch(trades)
        return self.market.dispatch(SolveOutcome(0, 0))

    def _dispatch(self, trades: Trades) -> float:
        """Dispatch these trades at least cost. Returns the cost of slack."""
        traded_mw = trades.traded_mw.ravel()
        self.program.set_bounds(self._traded.ravel(), traded_mw, traded_mw)
        return self.solve_guided()[0]

    def propose(self, trades: Trades, leeway_yuan: float) -> Commitment:
        """A cheap commitment that carries these trades, or as much of them as it can.

        It may use `leeway_yuan` more slack than it would with units partly on.
        """
        program, levels = self.program, self._auction.columns
        with restoring(program):
            program.set_bounds(self._traded.ravel(), 0.0, np.maximum(trades.traded_mw, 0).ravel())
            program.set_costs(levels, program.cost[levels] - _AIM_YUAN_PER_MWH * self._period_h)
            return self.commit_cheaply(leeway_yuan)

    def search(self, hint: Commitment, scale: float, gap: float) -> tuple[Commitment, float]:
        """The best commitment for welfare alone, and a bound on its objective."""
        self.program.set_costs(self.running, 0.0)
        self._auction.solve(self.solve_lp)
        with restoring(self.program):
            on, bound = self.commit(hint, scale, gap)
        return on, bound - self._auction.bundling_error
