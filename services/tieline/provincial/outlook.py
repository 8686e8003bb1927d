"""Before the D-2 market: how a province would run by itself, and what it could trade."""

import numpy as np

from tieline.provincial.day_ahead import clear_whole_day
from tieline.provincial.neighbours import Estimate, province_problem
from tieline.provincial.schedule import schedule_of
from tieline_shared.array_types import Array, Mask
from tieline_shared.clearing.market import Market
from tieline_shared.clearing.midnight import Midnight
from tieline_shared.formulation.model import offered
from tieline_shared.formulation.user.in_force import NONE_IN_FORCE, InForce
from tieline_shared.grid.injections import load_shares
from tieline_shared.grid.topology import Grid
from tieline_shared.market.bidding.outlook import between, is_on, outlook_from
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.schema.orders import DayOutlook, Role
from tieline_shared.solve.arrays.model import Series
from tieline_shared.solve.passes import solve_lazily
from tieline_shared.tolerances import NEGLIGIBLE_MW, clean

# Makes a trade at exactly an offer's price worth making.
_NUDGE_YUAN_PER_MWH = 0.001


def with_outlook(
    day: OperatingDay, role: Role, midnight: Midnight, in_force: InForce = NONE_IN_FORCE
) -> Role:
    grid, name = Grid(day.system.network), role.province
    problem = province_problem(day, grid, name, midnight, Estimate())
    market = Market(problem, in_force.read(day, offered(problem)))
    export_mw = _add_exports(market, day, name)
    cleared = clear_whole_day(market, day)
    outlook = outlook_from(day, schedule_of(day, grid, name, midnight, cleared))
    room_mw = _room_mw(market, day, outlook, export_mw, np.array(role.side) == "sell")
    outlook = outlook.model_copy(update={"room_mw": room_mw})
    return role.model_copy(update={"outlook": outlook, "constraints": cleared.constraints})


def _add_exports(market: Market, day: OperatingDay, province: str) -> Series:
    """They are zero until `_room_mw`. They serve the load of the provinces that lines reach."""
    grid, periods = market.problem.grid, day.system.periods
    island, inside = grid.topology(frozenset()).island, grid.inside(province)
    load_mw = sum(
        load_shares(grid, p.name) * day.load_mw(p.name).sum() for p in day.system.provinces
    )
    weights = np.abs(load_mw) * np.isin(island, island[inside]) * ~inside
    taken = {bus: -float(weights[bus] / weights.sum()) for bus in np.flatnonzero(weights).tolist()}
    export_mw = market.model.variables("export_mw", (province,), 0, np.zeros(periods))
    market.supply.add_import(province, export_mw, -1)
    market.supply.inject(export_mw, taken)
    return export_mw


def _room_mw(
    market: Market, day: OperatingDay, outlook: DayOutlook, export_mw: Series, sells: Mask
) -> list[float]:
    """With the commitment as it is: what its lines, ramps and reserves let it sell or buy.

    It stops where one more MW would cost more than its dearest running offer, or would save less
    than its cheapest.
    """
    lowest, highest = _running_prices(day, outlook)
    price = np.where(sells, highest + _NUDGE_YUAN_PER_MWH, lowest - _NUDGE_YUAN_PER_MWH)
    up_mw, down_mw = np.maximum([outlook.spare_up_mw, outlook.spare_down_mw], 0)
    program, columns = market.program, market.program.columns(export_mw)
    program.set_bounds(columns, -down_mw * ~sells, up_mw * sells)
    program.set_costs(columns, -price * day.system.period_h)
    solve_lazily(program, market.limits.add_violated)
    return clean(np.abs(program.x[columns]))


def _running_prices(day: OperatingDay, outlook: DayOutlook) -> tuple[Array, Array]:
    """By period: the lowest and highest offer of the units that run, and the price itself."""
    lowest = highest = np.array(outlook.price_yuan_per_mwh)
    for unit in (day.system.unit_by_name[name] for name in outlook.units):
        running_mw = day.max_mw(unit) * is_on(unit, outlook)
        for price, _, mw in between(day, outlook, unit, 0, running_mw):
            lowest = np.where(mw > NEGLIGIBLE_MW, np.minimum(lowest, price), lowest)
            highest = np.where(mw > NEGLIGIBLE_MW, np.maximum(highest, price), highest)
    return lowest, highest
