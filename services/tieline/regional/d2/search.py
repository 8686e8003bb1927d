"""Maximising welfare (Hu et al., eq. 1) with a commitment that is also cheap to run.

Welfare alone leaves nearly every commitment tied, which is slow to search and gives a schedule of
no use to the provinces. So commitments are found by generation cost, and compared by welfare.
Small models give a bound and a commitment. The whole model is built only if they are too far apart.
"""

from dataclasses import dataclass, replace

from tieline.regional.d2 import model, simpler
from tieline.regional.d2.by_step import StepModel
from tieline.regional.d2.goal import Goal
from tieline.regional.d2.orders import LandedOrders
from tieline.regional.d2.simpler import Commitment
from tieline.regional.d2.welfare import Trades, WelfareProgram
from tieline_shared.array_types import Array
from tieline_shared.clearing.from_day import problem_of
from tieline_shared.clearing.market import ClearedSchedule
from tieline_shared.clearing.midnight import Midnight
from tieline_shared.formulation.problem import CommitmentProblem
from tieline_shared.grid.limits import Watched
from tieline_shared.grid.topology import Grid
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.schema.base import SolveReport
from tieline_shared.schema.schedules import Congestion
from tieline_shared.solve.time_limit import current_limit
from tieline_shared.tolerances import clean


@dataclass(frozen=True)
class Solution:
    level_mw: Array
    schedule: ClearedSchedule
    congestion: list[Congestion]
    """The limits that cost welfare, at their price in welfare."""
    solve: SolveReport


@dataclass(frozen=True)
class _Candidate:
    on: Commitment
    trades: Trades
    program: WelfareProgram
    """With this commitment."""


def _may_go_on() -> bool:
    """False past the time limit, which then knows of the stop. The result states the gap."""
    limit = current_limit()
    if limit.search_left_s:
        return True
    limit.note_stop(0.0)
    return False


class WelfareSearch:
    def __init__(self, day: OperatingDay, orders: LandedOrders, midnight: Midnight) -> None:
        self._day, self._orders, self._midnight = day, orders, midnight
        self._problem = problem_of(day, Grid(day.system.network), midnight)
        self._flattened = simpler.flattened(self._problem)
        # Each model begins with the limits that the last one needed, which saves it most re-solves.
        self._watched: Watched = set()

    def solve(self) -> Solution:
        goal = self._goal(self._program(simpler.relaxed(self._problem)))
        best = self._commit_by_step(goal)
        if not goal.is_met_by(best.trades) and _may_go_on():
            best, goal = self._use_whole_model(best)
        schedule = best.program.schedule(best.trades)
        congestion = [self._as_dispatched(limit, schedule) for limit in best.trades.congestion]
        return Solution(best.trades.level_mw, schedule, congestion, goal.report(best.trades))

    def _goal(self, relaxation: WelfareProgram) -> Goal:
        goal = Goal.of(self._day, relaxation.best_trades())
        self._watched = relaxation.limits.watched()
        return goal

    def _commit_by_step(self, goal: Goal) -> _Candidate:
        """Where that does not carry the goal's trades, units run longer."""
        traded = model.with_trades(self._day, self._orders, self._flattened, goal.trades.traded_mw)
        on, self._watched = StepModel(*traded).commit(self._watched, goal.leeway_yuan)
        program = self._settled(on)
        extra_yuan = program.extra_slack_yuan(goal.trades)
        if extra_yuan <= goal.leeway_yuan + goal.round_off_yuan or not _may_go_on():
            return _candidate(on, program, extra_yuan, goal)
        self._watched = program.limits.watched()
        longer = self._program(simpler.at_least(self._flattened, on))
        return self._evaluate({**on, **longer.propose(goal.trades, goal.leeway_yuan)}, goal)

    def _use_whole_model(self, best: _Candidate) -> tuple[_Candidate, Goal]:
        whole = self._program(self._flattened)
        goal = self._goal(whole)
        if not goal.is_met_by(best.trades) and _may_go_on():
            found = self._evaluate(whole.propose(goal.trades, goal.leeway_yuan), goal)
            best = found if goal.prefers(found.trades, best.trades) else best
        may_branch = whole.is_small or goal.leaves_gap_open(best.trades)
        if may_branch and not goal.is_met_by(best.trades) and _may_go_on():
            on, proven = whole.search(best.on, goal.scale_for(best.trades), goal.gap)
            goal, found = replace(goal, bound=max(goal.bound, proven)), self._evaluate(on, goal)
            if goal.prefers(found.trades, best.trades):
                best = self._cheapened(found, whole, goal) if _may_go_on() else found
        return best, goal

    def _cheapened(self, best: _Candidate, whole: WelfareProgram, goal: Goal) -> _Candidate:
        """A commitment found for welfare alone may be dear. A cheap one must lose nothing."""
        leeway_yuan = best.trades.objective - goal.trades.objective
        cheap = self._evaluate(whole.propose(best.trades, leeway_yuan), goal)
        return best if goal.prefers(best.trades, cheap.trades) else cheap

    def _evaluate(self, on: Commitment, goal: Goal) -> _Candidate:
        program = self._settled(on)
        return _candidate(on, program, program.extra_slack_yuan(goal.trades), goal)

    def _settled(self, on: Commitment) -> WelfareProgram:
        return self._program(simpler.settled(self._problem, on))

    def _program(self, problem: CommitmentProblem) -> WelfareProgram:
        trades = model.build(self._day, self._orders, self._midnight, problem)
        program = WelfareProgram(trades, self._orders.book)
        program.limits.watch(self._watched)
        return program

    def _as_dispatched(self, limit: Congestion, schedule: ClearedSchedule) -> Congestion:
        """Overloads that cost the same may have changed places since the limit was priced."""
        problem, t = self._problem, limit.period - 1
        out = problem.lines_out[t].union([limit.contingency] if limit.contingency else [])
        flow_mw = problem.grid.topology(out).flows(schedule.injection_mw[:, [t]])
        found_mw = flow_mw[problem.grid.elements.index(limit.element), 0]
        return limit.model_copy(update={"flow_mw": clean(found_mw)})


def _candidate(
    on: Commitment, program: WelfareProgram, extra_yuan: float, goal: Goal
) -> _Candidate:
    """A relaxation's trades, if they take no extra slack, are the commitment's best too.

    Their sharing of ties and their shadow prices then hold for it as well.
    """
    carried = extra_yuan <= goal.round_off_yuan
    return _Candidate(on, goal.trades if carried else program.best_trades(), program)
