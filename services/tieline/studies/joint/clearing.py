"""A finished run's days, cleared again as one regional market with no tariffs."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from pathlib import Path

from tieline.results import outcome
from tieline.results.batch import Batch
from tieline.results.economics.benchmark import Benchmark, Cost
from tieline.results.economics.final_day import FinalDay, final_day
from tieline.results.economics.production import productions
from tieline.results.economics.welfare import shed_yuan
from tieline.results.log import RunLog
from tieline.results.words import words
from tieline.studies.joint.problems import (
    bounding_problem,
    joint_problem,
    separate_problem,
    without_trades,
)
from tieline_shared.clearing.market import ClearedSchedule, Market
from tieline_shared.clearing.midnight import Midnight, end_state
from tieline_shared.errors import InputError, Problem
from tieline_shared.formulation.problem import CommitmentProblem
from tieline_shared.grid.security import Security
from tieline_shared.schema.assets import UnitState
from tieline_shared.schema.schedules import UnitSchedule
from tieline_shared.solve.time_limit import time_limit

_MAX_NODES = 500
# A possible saving below this, or below the solver's gaps, has no meaningful share.
_LEAST_SAVING_YUAN = 1.0
_UNPRICED = ("overload", "surplus")


@dataclass
class _Tally:
    """One way of running the region, over the days so far."""

    production_yuan: float = 0
    shed_yuan: float = 0
    gap_yuan: float = 0
    insecure: bool = False
    """Whether it left an overload or a surplus, which no cost here counts."""
    states: dict[str, UnitState] = field(default_factory=dict)

    @property
    def cost(self) -> Cost:
        return Cost(
            production_cost_yuan=round(self.production_yuan, 2),
            shed_cost_yuan=round(self.shed_yuan, 2),
        )

    def add(self, final: FinalDay, cleared: ClearedSchedule) -> None:
        system = final.day.system
        self.production_yuan += _production_yuan(final, cleared, self.was_on)
        shed_mwh = sum(s.mw for s in cleared.shortfalls if s.what == "shortage") * system.period_h
        self.shed_yuan += shed_mwh * system.solver.shortage_yuan_per_mwh
        self.gap_yuan += _gap_yuan(cleared)
        self.insecure |= any(s.what in _UNPRICED for s in cleared.shortfalls)
        for unit in system.units:
            on = cleared.on.get(unit.name, final.on[unit.name])
            mw = cleared.mw.get(unit.name, final.mw[unit.name])
            ran = UnitSchedule(on=on.tolist(), mw=mw.tolist())
            self.states[unit.name] = end_state(self.states.get(unit.name, unit.initial), ran)

    @property
    def was_on(self) -> dict[str, bool]:
        return {name: state.on for name, state in self.states.items()}


class _Yardsticks:
    def __init__(self, gap: float | None, limit_s: float | None) -> None:
        self.chain, self.joint, self.separate = _Tally(), _Tally(), _Tally()
        self.bound_yuan, self.days, self.costs_known = 0.0, 0, True
        self._gap, self._limit_s = gap, limit_s
        self._stored_mwh: dict[str, float] = {}
        self._next_day: date | None = None

    def add(self, batch: Batch, final: FinalDay) -> None:
        afresh, self._next_day = batch.day != self._next_day, batch.day + timedelta(days=1)
        if afresh:
            # After a skipped day, the run too begins from the scenario's initial state.
            self.joint.states, self.separate.states, self._stored_mwh = {}, {}, {}
        self.chain.production_yuan += sum(p.cost_yuan for p in productions(final, batch.was_on))
        self.chain.shed_yuan += sum(shed_yuan(batch).values())
        self.chain.insecure |= any(s.what in _UNPRICED for _, s in outcome.final_shortfalls(batch))
        self._add_joint(final, afresh)
        alone, midnight = without_trades(final), Midnight(self.separate.states, self._stored_mwh)
        self.separate.add(alone, self._clear(separate_problem(alone, midnight), alone))
        self._stored_mwh = {name: s.energy_mwh[-1] for name, s in final.storages.items()}
        self.days += 1
        self.costs_known &= final.costs_known

    def _add_joint(self, final: FinalDay, afresh: bool) -> None:
        midnight = Midnight(self.joint.states, self._stored_mwh)
        cleared = loose = self._clear(joint_problem(final, midnight), final)
        if problem := bounding_problem(final, midnight, first_day=afresh):
            loose = self._clear(problem, replace(final, on=final.on | cleared.on))
        # After the first day the bound pays for no start at midnight.
        was_on = {name: bool(on[0]) for name, on in (final.on | loose.on).items() if not afresh}
        self.bound_yuan += _production_yuan(final, loose, was_on) - _gap_yuan(loose)
        self.joint.add(final, cleared)

    def _clear(self, problem: CommitmentProblem, first_try: FinalDay) -> ClearedSchedule:
        gap = first_try.day.system.solver.gap if self._gap is None else self._gap
        hint = {name: on.tolist() for name, on in first_try.on.items()}
        with time_limit(self._limit_s):
            cleared = Market(problem).clear(gap, hint, max_nodes=_MAX_NODES)
        if problem.security.n_minus_1 and any(s.what == "shortage" for s in cleared.shortfalls):
            # Nor does a run shed load for N-1, where the region's check can serve it.
            return self._clear(replace(problem, security=Security.of(problem.grid)), first_try)
        return cleared


def clear_jointly(
    folder: Path,
    gap: float | None = None,
    limit_s: float | None = None,
    tell: Callable[[str], None] = lambda _line: None,
) -> Benchmark:
    """`gap` replaces the run's own, and `limit_s` holds for each clearing."""
    fingerprint, yardsticks = _finished_run(folder), _Yardsticks(gap, limit_s)
    for batch in (batch for batch in RunLog(folder).batches() if not batch.monthly):
        final = final_day(batch)
        if final is None or not final.whole:
            cause = (
                f"some province was not cleared for {batch.day}, so the run has no cost to judge"
            )
            raise InputError(Problem(cause, str(folder)))
        yardsticks.add(batch, final)
        tell(f"cleared {batch.day} jointly")
    if not yardsticks.days:
        raise InputError(Problem("this run cleared no delivery day", str(folder)))
    joint = yardsticks.joint.cost
    return Benchmark(
        **dict(joint),
        bound_yuan=min(round(yardsticks.bound_yuan, 2), joint.production_cost_yuan),
        chain=yardsticks.chain.cost,
        separate=yardsticks.separate.cost,
        captured_share=_captured_share(yardsticks),
        days=yardsticks.days,
        fingerprint=fingerprint,
        warnings=list(_warnings(yardsticks)),
    )


def _finished_run(folder: Path) -> str:
    """Its fingerprint."""
    log = RunLog(folder)
    for _ in log.batches():
        pass
    if log.ended.status == "failed" or log.started is None:
        raise InputError(Problem(f"this run did not finish: {log.ended.cause}", str(folder)))
    return log.started.fingerprint


def _production_yuan(
    final: FinalDay, cleared: ClearedSchedule, was_on: Mapping[str, bool]
) -> float:
    """Units that the clearing did not dispatch count as they ran."""
    day = replace(
        final, on=final.on | cleared.on, mw=final.mw | cleared.mw, storages=cleared.storages
    )
    return sum(production.cost_yuan for production in productions(day, was_on))


def _gap_yuan(cleared: ClearedSchedule) -> float:
    return cleared.solve.objective_yuan - cleared.solve.bound_yuan


def _captured_share(found: _Yardsticks) -> float | None:
    alone_yuan = found.separate.cost.total_yuan
    possible_yuan = alone_yuan - found.joint.cost.total_yuan
    if possible_yuan <= max(found.joint.gap_yuan + found.separate.gap_yuan, _LEAST_SAVING_YUAN):
        return None
    return round((alone_yuan - found.chain.cost.total_yuan) / possible_yuan, 6)


def _warnings(found: _Yardsticks) -> Iterator[dict[str, str]]:
    if not found.costs_known:
        yield words(
            "This log holds no true costs, so every figure here is at offered prices.",
            "本日志不含真实成本，以上各项均按报价计算。",
        )
    if found.chain.insecure:
        yield words(
            "The run left overloads or surplus power, so it may cost less than the bound.",
            "本次运行仍有越限或电力盈余，其成本可能低于下界。",
        )
    if found.joint.insecure or found.separate.insecure:
        yield words(
            "A yardstick left overloads or surplus power, which its cost does not count.",
            "基准方案仍有越限或电力盈余，其成本未计入。",
        )
    if found.separate.shed_yuan or found.chain.shed_yuan:
        yield words(
            "Load is shed in some case, so the saving depends on solver.shortage_yuan_per_mwh.",
            "部分方案存在失负荷，节约额取决于 solver.shortage_yuan_per_mwh。",
        )
