"""One service's auction: as much of the need as the network allows, from the cheapest units."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from tieline.regional.adjustment import Adjustment, spread
from tieline.regional.ancillary.positions import Offer, Positions
from tieline.regional.auction import BookColumns
from tieline.regional.book import PriceLevels, add_orders
from tieline.regional.merged import MergedSchedules
from tieline.regional.redispatch import output_range
from tieline_shared.array_types import Array
from tieline_shared.formulation.user.constraints import (
    Constraints,
    Imposed,
)
from tieline_shared.formulation.user.in_force import Offered
from tieline_shared.formulation.user.quantities import (
    Key,
    Quantities,
    Quantity,
    known,
    statement,
)
from tieline_shared.grid.injections import load_shares
from tieline_shared.grid.limits import Watched
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.market.reserve_price import shortfall_steps
from tieline_shared.schema.base import ConstraintPrice
from tieline_shared.solve.arrays.linear import Each, Equation, add_up
from tieline_shared.solve.arrays.model import Series
from tieline_shared.solve.matrix import InfeasibleError, Matrix
from tieline_shared.solve.recording import part, record
from tieline_shared.tolerances import MISMATCH_MW


class ServiceModel:
    """The constraints of one service's auction, in the periods in which some province needs it."""

    def __init__(
        self, merged: MergedSchedules, positions: Positions, constraints: Constraints
    ) -> None:
        self.day, self._positions, self._constraints = merged.day, positions, constraints
        periods = np.flatnonzero(np.any(list(positions.needed_mw.values()), axis=0)).tolist()
        self.lp = lp = Adjustment(merged.day, merged.grid, merged.injection_mw(), periods, None)
        self.book = _book(merged, positions, periods)
        # Flows are those of the service in use: sellers back down, or their reserve is called.
        sign = 1 if positions.service == "reserve" else -1
        self.traded: dict[Key, Series] = {}
        """In the book's order."""
        for province, mw in positions.needed_mw.items():
            bought = self.traded["bought_mw", province] = lp.add("bought_mw", (province,), mw)
            lp.inject(bought, spread(_buyer_shares(merged, province, positions), -sign))
        for offer in positions.offers:
            name = offer.unit.name
            sold = self.traded["sold_mw", name] = lp.add("sold_mw", (name,), offer.mw)
            lp.inject(sold, {merged.grid.bus_index[offer.unit.bus]: sign})
        lp.model.require("service_balance", (), self.service_balance())
        for province in positions.spare_mw:
            lp.model.require("own_needs_first", (province,), self.own_needs_first(province))
        for offer in positions.offers:
            lp.model.require("unsold_water", (offer.unit.name,), self.unsold_water(offer))

    def service_balance(self) -> Iterator[Equation]:
        """What is bought is what is sold."""
        t = self.lp.rows
        net = (mw[t] * (1 if what == "bought_mw" else -1) for (what, _), mw in self.traded.items())
        yield Each(t, add_up(net, len(t)) == 0)

    def own_needs_first(self, province: str) -> Iterator[Equation]:
        """A province's units together sell only what it has beyond its own needs."""
        t, spare_mw = self.lp.rows, self.lp.chosen(self._positions.spare_mw[province])
        inside = [o.unit.name for o in self._positions.offers if o.unit.province == province]
        if inside:
            yield Each(
                t, add_up((self.traded["sold_mw", u][t] for u in inside), len(t)) <= spare_mw
            )

    def unsold_water(self, offer: Offer) -> Iterator[Equation]:
        """A unit has the energy for all the reserve that it sells."""
        if offer.most_mwh < np.inf:
            sold_mw = self.traded["sold_mw", offer.unit.name]
            yield sold_mw.total(self.day.system.period_h) <= offer.most_mwh

    def statement(self, watched: Watched) -> Matrix:
        """With the objective: most welfare, which is the accepted bids less the accepted asks."""
        lp, system = self.lp, self.day.system
        traders = {
            f"buyer of {name}" if what == "bought_mw" else name: mw
            for (what, name), mw in self.traded.items()
        }
        lp.costs += add_orders(lp.model, self.book, traders, system.period_h)
        self.impose()
        lp.watch(watched)
        whole = statement(lp.program, self._quantities(), range(1, system.periods + 1))
        return whole.maximising("welfare_yuan")

    def impose(self) -> Imposed:
        # Islands must have their rows before the first solve.
        _ = self.lp.limits
        return self._constraints.impose(self.lp.program, self._quantities)

    def _quantities(self) -> Quantities:
        """By period of the whole day."""
        found, day = known(no_trade(self.day)), np.arange(self.day.system.periods)
        for key, mw in self.traded.items():
            columns = np.zeros(len(day), dtype=np.int32)
            columns[self.lp.periods] = self.lp.program.columns(mw)
            found[key] = Quantity(np.zeros(len(day)), [(columns, np.isin(day, self.lp.periods))])
        return found


def offered_in_auction(day: OperatingDay) -> dict[str, Offered]:
    """The sets and variables that a user's constraint sees."""
    sellers = (u.name for u in day.system.units if u.dispatch == "market" and not u.renewable)
    return {
        "provinces": Offered(sorted(p.name for p in day.system.provinces), ("bought_mw",)),
        "sellers": Offered(sorted(sellers), ("sold_mw",)),
    }


def no_trade(day: OperatingDay) -> dict[Key, Array]:
    sets, zeros = offered_in_auction(day).values(), np.zeros(day.system.periods)
    return {
        (what, name): zeros for names, variables in sets for what in variables for name in names
    }


def run_auction(
    merged: MergedSchedules, positions: Positions, constraints: Constraints
) -> tuple[Array, Array, list[ConstraintPrice]]:
    """MW by trader and period, the provinces first; the price, NaN for none; and shadow prices."""
    fresh, system = partial(ServiceModel, merged, positions, constraints), merged.day.system
    model = fresh()
    try:
        level_mw, binding = _accept(model, positions.service)
    except InfeasibleError:
        if not constraints:
            raise
        again = fresh()
        raise again.impose().unmet(again.lp.add_violated) from None
    book, periods = model.book, model.lp.periods
    traded_mw, price = (
        np.zeros((len(model.traded), system.periods)),
        np.full(system.periods, np.nan),
    )
    traded_mw[:, periods] = book.by_trader(level_mw)
    price[periods] = book.last_prices(level_mw, buying=False)
    constraints.check(no_trade(merged.day) | dict(zip(model.traded, traded_mw, strict=True)))
    with part(positions.service):
        welfare_yuan = -float(book.cost @ level_mw) * system.period_h
        record(welfare_yuan, lambda: [fresh().statement(model.lp.limits.watched())])
    return traded_mw, price, binding


def _accept(model: ServiceModel, service: str) -> tuple[Array, list[ConstraintPrice]]:
    """MW by level of the book, and the user's relations that bind."""
    lp, period_h = model.lp, model.day.system.period_h
    columns = np.array([lp.program.columns(mw) for mw in model.traded.values()])
    auction = BookColumns(lp.program, model.book, columns, period_h, bundled=False)
    imposed = model.impose()
    imposed.settle_integers(lp.add_violated)
    lp.solve()
    with imposed.eased(lp.solve):
        binding = imposed.prices(service)
    auction.share_ties(lp.solve)
    return auction.accepted_mw(), binding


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
