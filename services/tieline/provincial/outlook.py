"""Before the D-2 market: how a province would run by itself, and what it could trade."""

import numpy as np

from tieline.provincial.day_ahead import MAX_NODES
from tieline.provincial.neighbours import Estimate, province_problem
from tieline.provincial.schedule import schedule_of
from tieline_shared.array_types import Array, Mask
from tieline_shared.clearing.market import Market
from tieline_shared.clearing.midnight import Midnight
from tieline_shared.grid.injections import load_shares
from tieline_shared.grid.topology import Grid
from tieline_shared.market.bidding.outlook import between, is_on, outlook_from
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.schema.orders import DayOutlook, Role
from tieline_shared.solve.arrays.series import Series, add_series
from tieline_shared.solve.program import solve_lazily
from tieline_shared.tolerances import NEGLIGIBLE_MW, clean

# Makes a trade at exactly an offer's price worth making.
_NUDGE_YUAN_PER_MWH = 0.001


def look_ahead(day: OperatingDay, role: Role, midnight: Midnight) -> DayOutlook:
    grid, name = Grid(day.system.network), role.province
    market = Market(province_problem(day, grid, name, midnight, Estimate()))
    export_mw = _add_exports(market, day, name)
    cleared = market.clear(day.system.solver.gap, max_nodes=MAX_NODES)
    outlook = outlook_from(day, schedule_of(day, grid, name, midnight, cleared))
    sells = np.array(role.side) == "sell"
    return outlook.model_copy(update={"room_mw": _room_mw(market, day, outlook, export_mw, sells)})


def _add_exports(market: Market, day: OperatingDay, province: str) -> Series:
    """Held at zero for now. They go to the other provinces' load, as far as lines lead."""
    grid, periods = market.problem.grid, day.system.periods
    island, inside = grid.topology(frozenset()).island, grid.inside(province)
    load_mw = sum(
        load_shares(grid, p.name) * day.load_mw(p.name).sum() for p in day.system.provinces
    )
    weights = np.abs(load_mw) * np.isin(island, island[inside]) * ~inside
    taken = {bus: -float(weights[bus] / weights.sum()) for bus in np.flatnonzero(weights).tolist()}
    export_mw = add_series(market.model, "export_mw", 0, np.zeros(periods))
    market.supply.add_imports(province, export_mw, -1)
    market.supply.inject_series(export_mw, taken)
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
