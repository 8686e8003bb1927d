"""Maximising welfare (Hu et al., eq. 1) with a commitment that is also cheap to run.

Welfare alone leaves nearly every commitment tied, which is slow to search and gives a schedule of
no use to the provinces. So commitments are found by generation cost, and compared by welfare.
"""

from dataclasses import dataclass

import numpy as np

from tieline.regional.auction import BookColumns
from tieline.regional.book import PriceLevels
from tieline.regional.d2.model import TradeModel
from tieline_shared.commitment.market import ClearedSchedule
from tieline_shared.commitment.search import solve_lazily
from tieline_shared.market.lp_ties import resolve_from_last_point, restoring
from tieline_shared.market.operating_day import Array
from tieline_shared.schema.base import SolveReport
from tieline_shared.schema.schedules import Congestion
from tieline_shared.solver.program import SolveOutcome
from tieline_shared.solver.time_limit import current_limit
from tieline_shared.tolerances import FINE_DECIMALS, NOISE_MW, clean

# In a proposal, generation cost counts for this little beside slack and the trades aimed at.
_COST_WEIGHT = 1e-3
_AIM_YUAN_PER_MWH = 100
_PROPOSAL_GAP = 0.02
# Objectives that differ by this share of welfare are equal.
_SAME_OBJECTIVE = 1e-9
# A limit on nodes, unlike one on time, gives the same result on every machine.
_MAX_NODES = 50
# The gap is relative to welfare, or to this for each MWh of load where welfare is less.
_LEAST_WELFARE_YUAN_PER_MWH = 0.1


@dataclass(frozen=True)
class Solution:
    level_mw: Array
    schedule: ClearedSchedule
    congestion: list[Congestion]
    """The limits that cost welfare, at their price in welfare."""
    solve: SolveReport


@dataclass(frozen=True)
class _Candidate:
    objective: float
    welfare: float
    on: Array
    traded_mw: Array
    level_mw: Array
    congestion: list[Congestion]


def _may_go_on() -> bool:
    """False past the time limit, which then knows of the stop. The result states the gap."""
    limit = current_limit()
    if limit.search_left_s:
        return True
    limit.note_stop(0.0)
    return False


class WelfareSearch:
    """Objectives here are slack penalties less welfare, in yuan."""

    def __init__(self, trades: TradeModel, book: PriceLevels) -> None:
        self._day, self._market = trades.day, trades.market
        self._program = program = trades.market.program
        self._limits = trades.market.limits
        self._period_h = trades.day.system.period_h
        plants = trades.market.plants.values()
        self._free = [v for v in plants if not v.settled]
        self._on = program.columns(v.on[t] for v in self._free for t in v.start)
        curves = [curve for v in plants for curve in (v.mw, *v.segments, [*v.start.values()])]
        curves += [v.discharge_mw for v in trades.market.stores]
        self._running = np.concatenate([self._on, *map(program.columns, curves)])
        self._running_cost = program.cost[self._running] * _COST_WEIGHT
        traded = np.array([program.columns(mw) for mw in trades.traders])
        self._traded = traded.ravel()
        self._auction = BookColumns(program, book, traded, self._period_h)
        self._constant = program.add_columns([0.0], 1.0, 1.0)

    def solve(self) -> Solution:
        relaxed, gap = self._relax(), self._day.system.solver.gap
        bound = relaxed.objective
        load_mwh = sum(map(sum, self._day.conditions.load_mw.values())) * self._period_h
        scale = max(abs(relaxed.welfare), _LEAST_WELFARE_YUAN_PER_MWH * load_mwh, 1.0)
        slack_yuan = max(bound + relaxed.welfare, 0.0)
        best = self._evaluate(self._propose(None, gap * slack_yuan / 2))
        # Unavoidable slack can cost far more than welfare, so a loss of welfare is checked alone.
        loses_welfare = relaxed.welfare - best.welfare > gap * scale
        aim = scale if loses_welfare else scale + slack_yuan
        if best.objective - bound > gap * aim and _may_go_on():
            on, bound = self._search(best.on, bound, aim)
            best = self._evaluate(on)
            if _may_go_on():
                cheaper = self._evaluate(self._propose(on, best.objective - relaxed.objective))
                if cheaper.objective <= best.objective + _SAME_OBJECTIVE * scale:
                    best = cheaper
        return self._finish(best, min(bound, best.objective), scale + slack_yuan)

    def _relax(self) -> _Candidate:
        """The best trades if units could be partly on."""
        program = self._program
        program.set_costs(self._running, self._running_cost)
        settled_yuan = self._solve_lp() - float(program.cost @ program.x)
        program.set_costs(self._constant, -settled_yuan)
        return self._best_trades()

    def _evaluate(self, on: Array) -> _Candidate:
        lower, upper = self._program.lower[self._on], self._program.upper[self._on]
        self._program.set_bounds(self._on, on, on)
        candidate = self._best_trades()
        self._program.set_bounds(self._on, lower, upper)
        return candidate

    def _best_trades(self) -> _Candidate:
        """The optimum within the present bounds, with ties shared. It is left in `program.x`."""
        program, limits = self._program, self._limits
        # Generation cost first leads the solver to a sensible dispatch, which breaks few limits.
        program.set_costs(self._running, self._running_cost)
        self._solve_lp()
        program.set_costs(self._running, 0.0)
        resolve_from_last_point(program)
        objective = self._auction.solve(self._solve_lp)
        congestion, known = limits.congestion(self._period_h), len(limits.slack)

        def add_firm_limits() -> bool:
            # The optimum kept these limits, so a tie-break may not pay to break them.
            added = limits.add_violated()
            program.set_bounds(limits.slack[known:], 0.0, NOISE_MW / 2)
            return added

        with restoring(program):
            guide = self._running, self._running_cost
            self._auction.share_ties(lambda: solve_lazily(program, add_firm_limits), guide)
        program.set_bounds(limits.slack[known:], 0.0, np.inf)
        on, traded_mw = program.x[self._on].round(), program.x[self._traded]
        level_mw = self._auction.accepted_mw()
        welfare = -float(self._auction.book.cost @ level_mw) * self._period_h
        return _Candidate(objective, welfare, on, traded_mw, level_mw, congestion)

    def _propose(self, hint: Array | None, leeway_yuan: float) -> Array:
        """A cheap commitment that carries the trades last found, or as much of them as it can.

        It may use `leeway_yuan` more slack than the relaxation does.
        """
        program, columns = self._program, self._auction.columns
        with restoring(program):
            program.set_bounds(columns, 0.0, np.maximum(program.x[columns], 0))
            program.set_costs(columns, program.cost[columns] - _AIM_YUAN_PER_MWH * self._period_h)
            program.set_costs(self._running, self._running_cost)
            self._solve_lp()
            running_yuan = abs(float(self._running_cost @ program.x[self._running]))
            scale = max(running_yuan + leeway_yuan / _PROPOSAL_GAP, 1.0)
            return self._commit(hint, scale, _PROPOSAL_GAP)[0]

    def _search(self, hint: Array, bound: float, scale: float) -> tuple[Array, float]:
        """The best commitment for welfare alone, and a bound that may be tighter."""
        self._auction.solve(self._solve_lp)
        with restoring(self._program):
            on, proven = self._commit(hint, scale, self._day.system.solver.gap)
        return on, max(bound, proven - self._auction.bundling_error)

    def _commit(self, hint: Array | None, scale: float, gap: float) -> tuple[Array, float]:
        """With a gap relative to `scale`, which the relaxation's objective is shifted to equal."""
        shift = scale - self._solve_lp()
        self._program.set_costs(self._constant, self._program.cost[self._constant] + shift)
        by_plant = None
        if hint is not None:
            tried = np.zeros(len(self._program.cost), dtype=bool)
            tried[self._on] = hint
            by_plant = {
                v.plant.name: tried[self._program.columns(v.on)].tolist() for v in self._free
            }
        outcome = self._market.commit(gap, by_plant, max_nodes=_MAX_NODES)
        return self._program.x[self._on].round(), outcome.bound - shift

    def _finish(self, best: _Candidate, bound: float, scale: float) -> Solution:
        """With the commitment and the trades fixed, dispatch at least cost."""
        program = self._program
        program.set_bounds(self._on, best.on, best.on)
        program.set_bounds(self._traded, best.traded_mw, best.traded_mw)
        program.set_costs(self._running, self._running_cost)
        dispatched = self._solve_lp()
        report = SolveReport(
            objective_yuan=clean(-best.objective),
            bound_yuan=clean(-bound),
            gap=round((best.objective - bound) / scale, FINE_DECIMALS),
        )
        schedule = self._market.dispatch(SolveOutcome(dispatched, dispatched))
        congestion = [self._as_dispatched(limit, schedule) for limit in best.congestion]
        return Solution(best.level_mw, schedule, congestion, report)

    def _as_dispatched(self, limit: Congestion, schedule: ClearedSchedule) -> Congestion:
        """Overloads that cost the same may have changed places since the limit was priced."""
        problem, t = self._market.problem, limit.period - 1
        out = problem.lines_out[t].union([limit.contingency] if limit.contingency else [])
        flow_mw = problem.grid.topology(out).flows(schedule.injection_mw[:, [t]])
        found_mw = flow_mw[problem.grid.elements.index(limit.element), 0]
        return limit.model_copy(update={"flow_mw": clean(found_mw)})

    def _solve_lp(self) -> float:
        return solve_lazily(self._program, self._limits.add_violated)
