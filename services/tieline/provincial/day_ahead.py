"""A whole day's commitment and prices: the pre-clearing and the day-ahead market."""

from collections.abc import Mapping

from tieline.provincial.neighbours import Estimate, province_problem
from tieline.provincial.schedule import schedule_of
from tieline_shared.clearing.market import Market
from tieline_shared.clearing.midnight import Midnight
from tieline_shared.grid.topology import Grid
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.schema.schedules import Schedule, UnitSchedule

# A limit on work that, unlike one on time, gives the same answer on every machine.
MAX_NODES = 500


def clear_day(
    day: OperatingDay,
    province: str,
    midnight: Midnight,
    others: Estimate,
    earlier: Mapping[str, UnitSchedule] | None = None,
) -> Schedule:
    """The commitment of an `earlier` clearing is only a first guess for the search."""
    grid = Grid(day.system.network)
    market = Market(province_problem(day, grid, province, midnight, others))
    hint = {name: unit.on for name, unit in (earlier or {}).items()}
    cleared = market.clear(day.system.solver.gap, hint, max_nodes=MAX_NODES)
    return schedule_of(day, grid, province, midnight, cleared)
