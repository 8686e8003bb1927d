"""A whole day's commitment and prices: the pre-clearing and the day-ahead market."""

from collections.abc import Mapping, Sequence

from tieline.provincial.neighbours import Estimate, province_problem
from tieline.provincial.schedule import schedule_of
from tieline_shared.clearing.market import ClearedSchedule, Market
from tieline_shared.clearing.midnight import Midnight
from tieline_shared.formulation.model import offered, values_of
from tieline_shared.formulation.user.in_force import NONE_IN_FORCE, InForce
from tieline_shared.grid.topology import Grid
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.schema.schedules import Schedule, UnitSchedule
from tieline_shared.solve.recording import record

# A limit on work that, unlike one on time, gives the same answer on every machine.
MAX_NODES = 500


def clear_day(
    day: OperatingDay,
    province: str,
    midnight: Midnight,
    others: Estimate,
    earlier: Mapping[str, UnitSchedule] | None = None,
    in_force: InForce = NONE_IN_FORCE,
) -> Schedule:
    """The commitment of an `earlier` clearing is only a first guess for the search."""
    grid = Grid(day.system.network)
    problem = province_problem(day, grid, province, midnight, others)
    market = Market(problem, in_force.read(day, offered(problem)))
    hint = {name: unit.on for name, unit in (earlier or {}).items()}
    return schedule_of(day, grid, province, midnight, clear_whole_day(market, day, hint))


def clear_whole_day(
    market: Market, day: OperatingDay, hint: Mapping[str, Sequence[bool]] | None = None
) -> ClearedSchedule:
    problem, constraints = market.problem, market.constraints
    cleared = market.clear(day.system.solver.gap, hint, max_nodes=MAX_NODES)
    if constraints:
        constraints.check(values_of(problem, cleared.on, cleared.mw, cleared.storages))
    record(
        cleared.solve.objective_yuan,
        lambda: [Market(problem, constraints).statement(cleared.watched)],
    )
    return cleared
