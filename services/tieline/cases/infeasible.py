"""Clearing a case whose constraints are hard, and saying where it fails if it does."""

from collections.abc import Sequence
from dataclasses import replace

from tieline.cases.dc_lines import DcLine, add_dc_lines
from tieline_shared.clearing.market import ClearedSchedule, Market
from tieline_shared.formulation.problem import CommitmentProblem
from tieline_shared.schema.schedules import Shortfall
from tieline_shared.schema.system import SolverSettings
from tieline_shared.solve.program import InfeasibleError
from tieline_shared.solve.time_limit import TimeLimitError

_SHOWN = 10
# Above any offer in a test case, so that only what cannot be met takes slack.
_LAST_RESORT = SolverSettings(
    shortage_yuan_per_mwh=1e6, overload_yuan_per_mwh=1e7, reserve_shortfall_yuan_per_mwh=5e5
)


def clear_strictly(
    problem: CommitmentProblem, gap: float = 0, dc_lines: Sequence[DcLine] = ()
) -> ClearedSchedule:
    try:
        return _clear(problem, gap, dc_lines)
    except InfeasibleError:
        raise InfeasibleError(_explained(problem, gap, dc_lines)) from None


def _clear(problem: CommitmentProblem, gap: float, dc_lines: Sequence[DcLine]) -> ClearedSchedule:
    market = Market(problem)
    add_dc_lines(market, dc_lines)
    return market.clear(gap)


def _explained(problem: CommitmentProblem, gap: float, dc_lines: Sequence[DcLine]) -> str:
    try:
        shortfalls = _clear(
            replace(problem, slack=_LAST_RESORT), max(gap, 0.01), dc_lines
        ).shortfalls
    except TimeLimitError:
        return "the case is infeasible. The time limit left no time to find out where"
    worst = sorted(shortfalls, key=lambda s: (-s.mw, s.period))[:_SHOWN]
    lines = ["the case is infeasible. The nearest schedule leaves:", *map(_described, worst)]
    if len(shortfalls) > _SHOWN:
        lines.append(f"  and {len(shortfalls) - _SHOWN} smaller ones")
    return "\n".join(lines)


def _described(shortfall: Shortfall) -> str:
    what = {
        "shortage": f"short at bus {shortfall.place}",
        "surplus": f"too much at bus {shortfall.place}",
        "overload": f"over the limit of {shortfall.place}",
    }.get(shortfall.what, "short of reserve")
    return f"  period {shortfall.period}: {shortfall.mw:,.6g} MW {what}"
