"""Maximising welfare (Hu et al., eq. 1) with a commitment that is also cheap to run.

Welfare alone leaves nearly every commitment tied, which is slow to search and gives a schedule of
no use to the provinces. So commitments are found by generation cost, and compared by welfare.
Small models give a bound and a commitment. The whole model is built only if they are too far apart.

Every model that judges a commitment has the user's constraints, so one that breaks them is dropped.
"""

from collections import defaultdict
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
from tieline_shared.formulation.model import STATUS, values_of
from tieline_shared.formulation.problem import CommitmentProblem
from tieline_shared.formulation.user.constraints import (
    Constraints,
)
from tieline_shared.formulation.user.in_force import NONE_IN_FORCE, InForce
from tieline_shared.grid.limits import Watched
from tieline_shared.grid.topology import Grid
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.schema.base import ConstraintPrice, SolveReport
from tieline_shared.schema.schedules import Congestion
from tieline_shared.solve.matrix import InfeasibleError, Matrix
from tieline_shared.solve.recording import record
from tieline_shared.solve.time_limit import current_limit
from tieline_shared.tolerances import clean


@dataclass(frozen=True)
class Solution:
    level_mw: Array
    schedule: ClearedSchedule
    congestion: list[Congestion]
    """The limits that cost welfare, at their price in welfare."""
    solve: SolveReport
    constraints: list[ConstraintPrice]
    constrained_periods: dict[str, list[int]]
    """By province: when a user's constraint binds on its trades."""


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
    def __init__(
        self,
        day: OperatingDay,
        orders: LandedOrders,
        midnight: Midnight,
        in_force: InForce = NONE_IN_FORCE,
    ) -> None:
        self._day, self._orders = day, orders
        self._setting = day, orders, midnight
        self._problem = problem_of(day, Grid(day.system.network), midnight)
        self._flattened = simpler.flattened(self._problem)
        self._constraints = in_force.read(day, model.offered_in_d2(day, self._problem))
        # Each model begins with the limits that the last one needed, which saves it most re-solves.
        self._watched: Watched = set()
        self._limits_of_bound: Watched = set()

    def solve(self) -> Solution:
        try:
            best, goal = self._search()
            schedule = best.program.schedule(best.trades)
        except InfeasibleError:
            if not self._constraints:
                raise
            whole = model.TradeModel(*self._setting, self._flattened, self._constraints)
            raise whole.imposed.unmet() from None
        trades, report = best.trades, goal.report(best.trades)
        self._check(trades, schedule)
        record(report.objective_yuan, lambda: [self._statement(schedule.watched)])
        congestion = [self._as_dispatched(limit, schedule) for limit in trades.congestion]
        constrained = self._constrained_periods(trades)
        return Solution(
            trades.level_mw, schedule, congestion, report, trades.constraints, constrained
        )

    def _search(self) -> tuple[_Candidate, Goal]:
        # In the relaxation a unit has no status, so it leaves out the user's relations on that.
        relaxed = simpler.relaxed(self._problem), self._constraints.without(STATUS)
        goal = self._goal(self._program(*relaxed))
        best = self._commit_by_step(goal)
        if best is None or (not goal.is_met_by(best.trades) and _may_go_on()):
            return self._use_whole_model(best, goal)
        return best, goal

    def _goal(self, relaxation: WelfareProgram) -> Goal:
        goal = Goal.of(self._day, relaxation.best_trades())
        self._watched = relaxation.limits.watched()
        self._limits_of_bound |= self._watched
        return goal

    def _commit_by_step(self, goal: Goal) -> _Candidate | None:
        """Where that does not carry the goal's trades, units run longer."""
        traded = model.with_trades(self._day, self._orders, self._flattened, goal.trades.traded_mw)
        on, self._watched = StepModel(*traded).commit(self._watched, goal.leeway_yuan)
        program = self._settled(on)
        extra_yuan = program.extra_slack_yuan(goal.trades)
        if extra_yuan <= goal.leeway_yuan + goal.round_off_yuan or not _may_go_on():
            return _candidate(on, program, extra_yuan, goal)
        self._watched = program.limits.watched()
        try:
            longer = self._program(simpler.at_least(self._flattened, on))
            return self._evaluate({**on, **longer.propose(goal.trades, goal.leeway_yuan)}, goal)
        except InfeasibleError:
            return None

    def _use_whole_model(self, best: _Candidate | None, first: Goal) -> tuple[_Candidate, Goal]:
        whole = self._program(self._flattened)
        goal = self._goal(whole)
        if self._constraints.has_integers:
            # The first bound kept the user's integers whole, so it may be the better one.
            goal = replace(goal, bound=max(goal.bound, first.bound))
        if best is None or (not goal.is_met_by(best.trades) and _may_go_on()):
            try:
                found = self._evaluate(whole.propose(goal.trades, goal.leeway_yuan), goal)
            except InfeasibleError:
                # No commitment meets the user's constraints with these trades. Others may.
                found, whole = None, self._program(self._flattened)
            best = found if _is_better(found, best, goal) else best
        if best is None or (self._is_worth_branching(whole, best, goal) and _may_go_on()):
            best, goal = self._branch(whole, best, goal)
        if best is None:
            raise InfeasibleError("no solution meets every constraint")
        return best, goal

    @staticmethod
    def _is_worth_branching(whole: WelfareProgram, best: _Candidate, goal: Goal) -> bool:
        may_branch = whole.is_small or goal.leaves_gap_open(best.trades)
        return may_branch and not goal.is_met_by(best.trades)

    def _branch(
        self, whole: WelfareProgram, best: _Candidate | None, goal: Goal
    ) -> tuple[_Candidate | None, Goal]:
        scale_yuan = goal.scale_for(best.trades if best else goal.trades)
        on, proven = whole.search(best.on if best else {}, scale_yuan, goal.gap)
        self._limits_of_bound |= whole.limits.watched()
        goal, found = replace(goal, bound=max(goal.bound, proven)), self._evaluate(on, goal)
        if found and _is_better(found, best, goal):
            best = self._cheapened(found, whole, goal) if _may_go_on() else found
        return best, goal

    def _cheapened(self, best: _Candidate, whole: WelfareProgram, goal: Goal) -> _Candidate:
        """A commitment found for welfare alone may be dear. A cheap one must lose nothing."""
        leeway_yuan = best.trades.objective - goal.trades.objective
        cheap = self._evaluate(whole.propose(best.trades, leeway_yuan), goal)
        return best if cheap is None or _is_better(best, cheap, goal) else cheap

    def _evaluate(self, on: Commitment, goal: Goal) -> _Candidate | None:
        program = self._settled(on)
        return _candidate(on, program, program.extra_slack_yuan(goal.trades), goal)

    def _settled(self, on: Commitment) -> WelfareProgram:
        return self._program(simpler.settled(self._problem, on))

    def _program(
        self, problem: CommitmentProblem, constraints: Constraints | None = None
    ) -> WelfareProgram:
        rules = self._constraints if constraints is None else constraints
        program = WelfareProgram(model.TradeModel(*self._setting, problem, rules))
        program.limits.watch(self._watched)
        return program

    def _check(self, trades: Trades, schedule: ClearedSchedule) -> None:
        if self._constraints:
            values = values_of(self._problem, schedule.on, schedule.mw, schedule.storages)
            traded = model.traded_values(self._day, self._orders, trades.level_mw)
            self._constraints.check(values | traded)

    def _statement(self, watched: Watched) -> Matrix:
        whole = model.WelfareModel(*self._setting, self._flattened, self._constraints)
        return whole.statement(self._limits_of_bound | watched).maximising("welfare_yuan")

    def _constrained_periods(self, trades: Trades) -> dict[str, list[int]]:
        periods: dict[str, set[int]] = defaultdict(set)
        for (what, name), cost in trades.constraint_costs.items():
            if what in model.TRADED:
                province = (
                    self._day.system.unit_by_name[name].province if what == "sold_mw" else name
                )
                periods[province].update((cost.nonzero()[0] + 1).tolist())
        return {province: sorted(found) for province, found in sorted(periods.items())}

    def _as_dispatched(self, limit: Congestion, schedule: ClearedSchedule) -> Congestion:
        """Overloads that cost the same may have changed places since the limit was priced."""
        problem, t = self._problem, limit.period - 1
        out = problem.lines_out[t].union([limit.contingency] if limit.contingency else [])
        flow_mw = problem.grid.topology(out).flows(schedule.injection_mw[:, [t]])
        found_mw = flow_mw[problem.grid.elements.index(limit.element), 0]
        return limit.model_copy(update={"flow_mw": clean(found_mw)})


def _is_better(one: _Candidate | None, other: _Candidate | None, goal: Goal) -> bool:
    return one is not None and (other is None or goal.prefers(one.trades, other.trades))


def _candidate(
    on: Commitment, program: WelfareProgram, extra_yuan: float, goal: Goal
) -> _Candidate | None:
    """None if no trades meet the user's constraints under this commitment.

    A relaxation's trades, if they take no extra slack, are the commitment's best too. Their
    sharing of ties and their shadow prices then hold for it as well.
    """
    if extra_yuan <= goal.round_off_yuan and not len(program.imposed.integers):
        return _Candidate(on, goal.trades, program)
    try:
        return _Candidate(on, program.best_trades(), program)
    except InfeasibleError:
        return None
