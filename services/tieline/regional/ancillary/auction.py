"""One service's auction: as much of the need as the network allows, from the cheapest units."""

from collections.abc import Iterator

import numpy as np
from pyomo.core import quicksum

from tieline.regional.adjustment import Adjustment, Variables, spread
from tieline.regional.ancillary.positions import Positions
from tieline.regional.auction import BookColumns
from tieline.regional.book import PriceLevels
from tieline.regional.merged import MergedSchedules
from tieline.regional.redispatch import output_range
from tieline_shared.array_types import Array
from tieline_shared.formulation.variables import Relation
from tieline_shared.grid.injections import load_shares
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.market.reserve_price import shortfall_steps
from tieline_shared.tolerances import MISMATCH_MW


def run_auction(merged: MergedSchedules, positions: Positions) -> tuple[Array, Array]:
    """MW by trader and period, the provinces before the offers; and the price, NaN for none."""
    day = merged.day
    offered_mw = np.array([*positions.needed_mw.values(), *(o.mw for o in positions.offers)])
    periods = np.flatnonzero(offered_mw[: len(positions.needed_mw)].any(axis=0))
    lp = Adjustment(day, merged.grid, merged.injection_mw(), periods.tolist(), None)
    # Flows are those of the service in use: sellers back down, or their reserve is called.
    sign = 1 if positions.service == "reserve" else -1
    bought, sold = [], []
    for province, mw in positions.needed_mw.items():
        bought.append(lp.add("bought_mw", mw))
        lp.inject(bought[-1], spread(_buyer_shares(merged, province, positions), -sign))
    for offer in positions.offers:
        sold.append(lp.add("sold_mw", offer.mw))
        lp.inject(sold[-1], {merged.grid.bus_index[offer.unit.bus]: sign})
    lp.require("service_balance", service_balance(bought, sold))
    lp.require("own_needs_first", own_needs_first(positions, sold, lp.periods))
    lp.require("unsold_water", unsold_water(positions, sold, day.system.period_h))
    book = _book(merged, positions, periods.tolist())
    columns = np.array([lp.program.columns(mw) for mw in (*bought, *sold)])
    auction = BookColumns(lp.program, book, columns, day.system.period_h)
    auction.solve(lp.solve)
    auction.share_ties(lp.solve)
    level_mw = auction.accepted_mw()
    traded_mw, price = np.zeros(offered_mw.shape), np.full(day.system.periods, np.nan)
    traded_mw[:, periods] = book.by_trader(level_mw)
    price[periods] = book.last_prices(level_mw, buying=False)
    return traded_mw, price


def service_balance(bought: list[Variables], sold: list[Variables]) -> Iterator[Relation]:
    for k in range(len(bought[0])):
        yield quicksum(mw[k] for mw in bought) - quicksum(mw[k] for mw in sold) == 0


def own_needs_first(
    positions: Positions, sold: list[Variables], periods: list[int]
) -> Iterator[Relation]:
    """A province's units together sell only what it has beyond its own reserve."""
    for province, spare_mw in positions.spare_mw.items():
        offers = zip(positions.offers, sold, strict=True)
        inside = [mw for offer, mw in offers if offer.unit.province == province]
        if inside:
            for k, t in enumerate(periods):
                yield quicksum(mw[k] for mw in inside) <= float(spare_mw[t])


def unsold_water(
    positions: Positions, sold: list[Variables], period_h: float
) -> Iterator[Relation]:
    """A unit has the energy for all the reserve that it sells."""
    for offer, mw in zip(positions.offers, sold, strict=True):
        if offer.most_mwh < np.inf:
            yield period_h * quicksum(mw) <= offer.most_mwh


def _book(merged: MergedSchedules, positions: Positions, periods: list[int]) -> PriceLevels:
    """A province takes any price up to that of going short of reserve."""
    buyers = len(positions.needed_mw)
    steps = [
        (trader, price, mw)
        for trader, province in enumerate(positions.needed_mw)
        for price, mw in _bids(merged.day, positions, province)
    ]
    steps += [(i, o.price_yuan_per_mwh, o.mw) for i, o in enumerate(positions.offers, buyers)]
    trader, price, mw = (np.array(column) for column in zip(*steps, strict=True))
    step, period = np.nonzero(mw[:, periods])
    buys = np.arange(buyers + len(positions.offers)) < buyers
    step_mw = mw[:, periods][step, period]
    return PriceLevels.of(len(periods), buys, trader[step], period, price[step], step_mw)


def _bids(day: OperatingDay, positions: Positions, province: str) -> list[tuple[float, Array]]:
    solver, missing_mw = day.system.solver, positions.needed_mw[province]
    if positions.service != "reserve":
        return [(solver.reserve_shortfall_yuan_per_mwh, missing_mw)]
    return list(shortfall_steps(solver, day.up_reserve_mw(province), missing_mw))


def _buyer_shares(merged: MergedSchedules, province: str, positions: Positions) -> Array:
    """By bus and period: where the buyer's side of the service enters the network.

    Reserve serves its load. Peak regulation frees its curtailed wind and solar, or else lifts its
    running units.
    """
    day, grid = merged.day, merged.grid
    shares = np.outer(load_shares(grid, province), np.ones(day.system.periods))
    if positions.service == "reserve":
        return shares
    for renewable in (False, True):
        room_mw = np.zeros(shares.shape)
        for unit in (unit for unit in merged.units if unit.province == province):
            if day.system.unit_by_name[unit.plant.name].renewable == renewable:
                room_mw[unit.plant.bus] += np.maximum(output_range(unit)[1] - unit.mw, 0)
        some = room_mw.sum(axis=0) > MISMATCH_MW
        shares[:, some] = room_mw[:, some] / room_mw[:, some].sum(axis=0)
    return shares
