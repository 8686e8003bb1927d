"""A user's constraints in real time. They cover a day, and a dispatch sees a few hours."""

from collections.abc import Sequence

from tieline.provincial.executed import Executed
from tieline.provincial.foresight import Window
from tieline_shared.clearing.from_day import problem_of
from tieline_shared.clearing.market import ClearedSchedule
from tieline_shared.clearing.midnight import Midnight
from tieline_shared.formulation.model import offered, values_of
from tieline_shared.formulation.user.constraints import NO_CONSTRAINTS, Constraints
from tieline_shared.formulation.user.in_force import InForce
from tieline_shared.formulation.user.quantities import Values
from tieline_shared.grid.topology import Grid
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.schema.daily_stages import DAY_AHEAD
from tieline_shared.schema.schedules import Schedule

# Every dispatch sees its own hour and at least the next.
_ALWAYS_SEEN_H = 2


class DayConstraints:
    """In each dispatch, earlier periods count as they were run, and later ones as planned."""

    def __init__(
        self, day: OperatingDay, grid: Grid, midnight: Midnight, plan: Schedule, in_force: InForce
    ) -> None:
        self._whole_day = NO_CONSTRAINTS
        if in_force.plugins:
            self._problem = problem = problem_of(day, grid, midnight, plan.province)
            self._whole_day = in_force.read(day, offered(problem))
            _check_spans(self._whole_day, in_force, problem.period_h)
            on = {name: unit.on for name, unit in plan.units.items()}
            mw = {name: unit.mw for name, unit in plan.units.items()}
            self._planned = values_of(problem, on, mw, plan.storages)

    def of_window(self, window: Window, done: Sequence[Executed]) -> Constraints:
        """A relation is due once its last period is carried out."""
        if not self._whole_day:
            return NO_CONSTRAINTS
        return self._whole_day.within(
            range(window.first, window.last), self._seen(done), window.kept
        )

    def as_carried_out(self, done: Sequence[Executed]) -> Constraints:
        """Those of the last dispatch, with the periods that it looked ahead to as it expected."""
        if not self._whole_day:
            return NO_CONSTRAINTS
        window, constraints = done[-1].window, done[-1].constraints
        return constraints.within(range(window.first, window.kept), self._seen(done), window.kept)

    def check(self, day: ClearedSchedule) -> None:
        if self._whole_day:
            self._whole_day.check(values_of(self._problem, day.on, day.mw, day.storages))

    def _seen(self, done: Sequence[Executed]) -> Values:
        """The plan, overwritten by each dispatch in turn."""
        values = {key: self._planned[key].copy() for key in self._whole_day.keys}
        for each in done:
            found = values_of(each.problem, each.cleared.on, each.cleared.mw, each.cleared.storages)
            for key, curve in values.items():
                curve[each.window.first : each.window.last] = found[key]
        return values


def _check_spans(constraints: Constraints, in_force: InForce, period_h: float) -> None:
    """If the plan ignored a long relation, the first dispatch would have to meet all of it."""
    unplanned = {
        plugin.name: plugin for plugin in in_force.plugins if DAY_AHEAD not in plugin.steps
    }
    for name, _, first, last in constraints.sources:
        periods = last - first + 1 if first and last else 1
        if name in unplanned and periods > max(_ALWAYS_SEEN_H / period_h, 2):
            with unplanned[name].running(constraints.about):
                raise ValueError(
                    f"it ties period {first} to period {last}, and real time cannot plan so far "
                    f'ahead; add "{DAY_AHEAD}" to its steps'
                )
