"""The D-2 model: trades added to the region's commitment (Hu et al., eq. 1 to 6)."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tieline.regional.book import add_orders
from tieline.regional.d2.booking import d2_block
from tieline.regional.d2.orders import LandedOrders
from tieline_shared.array_types import Array
from tieline_shared.clearing.market import Market
from tieline_shared.clearing.midnight import Midnight
from tieline_shared.formulation.model import offered
from tieline_shared.formulation.problem import CommitmentProblem
from tieline_shared.formulation.user.constraints import (
    NO_CONSTRAINTS,
    Constraints,
)
from tieline_shared.formulation.user.in_force import Offered
from tieline_shared.formulation.user.quantities import (
    Key,
    Quantity,
)
from tieline_shared.grid.injections import load_shares
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.market.water import unused_mwh
from tieline_shared.schema.assets import Unit
from tieline_shared.solve.arrays.linear import Each, Equation, Linear, Relation, add_up
from tieline_shared.solve.arrays.model import Series
from tieline_shared.solve.program import Program

TRADED = ("import_mw", "bought_mw", "sold_mw")


class TradeModel(Market):
    """Every constraint of the D-2 market. Trades are landed MW, by period.

    The searches begin from its objective of generation cost. `WelfareModel` has the market's own.
    """

    def __init__(
        self,
        day: OperatingDay,
        orders: LandedOrders,
        midnight: Midnight,
        problem: CommitmentProblem,
        constraints: Constraints = NO_CONSTRAINTS,
    ) -> None:
        """`problem` is the day's own, or a simpler one with the same plants and periods."""
        super().__init__(problem, constraints)
        self.day, self.orders, self.midnight = day, orders, midnight
        self.periods = np.arange(day.system.periods)
        self.sent_per_landed = 1 / (1 - day.system.region.loss_rate)
        offered_mw, add = orders.book.by_trader(orders.book.mw), self.model.variables
        self.bought = {
            province: add("bought_mw", (province,), 0, mw)
            for province, mw in zip(orders.provinces, offered_mw, strict=False)
        }
        self.sold = [
            (unit, add("sold_mw", (unit.name,), 0, np.minimum(mw, _sellable_mw(day, unit))))
            for unit, mw in zip(orders.sellers, offered_mw[len(self.bought) :], strict=True)
        ]
        self.exported = {
            province: add("exported_mw", (province,), 0, np.full(len(self.periods), np.inf))
            for province in sorted({unit.province for unit in orders.sellers})
        }
        _move_power(self)

    @property
    def traders(self) -> dict[str, Series]:
        """In the book's order."""
        buyers = {f"buyers of {province}": mw for province, mw in self.bought.items()}
        return buyers | {unit.name: mw for unit, mw in self.sold}

    def state(self) -> None:
        require = self.model.require
        require("trade_balance", (), trade_balance(self))
        for province in self.exported:
            require("province_sales", (province,), province_sales(self, province))
        for family in (sale_is_generated, regional_ramp, regional_water):
            for unit, sold in self.sold:
                require(family.__name__, (unit.name,), family(self, unit, sold))
        super().state()

    def quantities(self, program: Program) -> dict[Key, Quantity]:
        zeros = np.zeros(len(self.periods))
        found = {("sold_mw", name): Quantity(zeros) for name in _sellers(self.day)}
        found |= {("sold_mw", unit.name): Quantity.of(program, mw) for unit, mw in self.sold}
        for province, bought in self.bought.items():
            terms = [(program.columns(bought), 1.0)]
            if province in self.exported:
                terms.append((program.columns(self.exported[province]), -self.sent_per_landed))
            found["bought_mw", province] = Quantity.of(program, bought)
            found["import_mw", province] = Quantity(zeros, terms)
        return super().quantities(program) | found


class WelfareModel(TradeModel):
    """The whole D-2 model. It minimises the penalties for slack, less welfare (eq. 1 to 3)."""

    def objective(self) -> list[Linear]:
        orders = add_orders(self.model, self.orders.book, self.traders, self.problem.period_h)
        return [*orders, *self.penalties()]


def offered_in_d2(day: OperatingDay, problem: CommitmentProblem) -> dict[str, Offered]:
    """The sets and variables that a user's constraint sees."""
    return offered(problem) | {
        "provinces": Offered(list(problem.areas), ("import_mw", "bought_mw")),
        "sellers": Offered(_sellers(day), ("sold_mw",)),
    }


def traded_values(day: OperatingDay, orders: LandedOrders, level_mw: Array) -> dict[Key, Array]:
    """Accepted orders, as the values of the variables that are `TRADED`."""
    landed_mw, block = orders.book.by_trader(level_mw), d2_block(day.system, orders, level_mw)
    values = {("sold_mw", name): np.zeros(day.system.periods) for name in _sellers(day)}
    keys = [("bought_mw", p) for p in orders.provinces] + [
        ("sold_mw", u.name) for u in orders.sellers
    ]
    imports = {("import_mw", p): day.curve(block.import_mw, p) for p in orders.provinces}
    return values | dict(zip(keys, landed_mw, strict=True)) | imports


def _sellers(day: OperatingDay) -> list[str]:
    return sorted(unit.name for unit in day.system.units if unit.dispatch != "fixed")


def _sellable_mw(day: OperatingDay, unit: Unit) -> Array:
    """A region-dispatched unit sells on top of its plan, and no market starts it."""
    max_mw = day.max_mw(unit)
    if unit.dispatch == "region":
        planned_mw = day.scheduled_mw(unit)
        max_mw = (max_mw - planned_mw) * ((planned_mw > 0) | (unit.min_mw == 0))
    return max_mw * (1 - day.system.region.loss_rate)


def _move_power(trades: TradeModel) -> None:
    """Trades enter each province's balance and reserves (eq. 5 to 8) and the flows (A1, A3)."""
    supply, grid = trades.supply, trades.problem.grid
    for province, bought in trades.bought.items():
        supply.add_import(province, bought, 1)
    for province, exported in trades.exported.items():
        lost = load_shares(grid, province) * (trades.sent_per_landed - 1)
        supply.add_import(province, exported, -1)
        supply.inject(exported, {bus: -lost[bus] for bus in np.flatnonzero(lost).tolist()})
    for unit, sold in trades.sold:
        if unit.dispatch == "region":
            supply.inject(sold, {grid.bus_index[unit.bus]: trades.sent_per_landed})


def with_trades(
    day: OperatingDay, orders: LandedOrders, problem: CommitmentProblem, traded_mw: Array
) -> tuple[CommitmentProblem, dict[str, Array]]:
    """The problem with these MW, by trader, as a fixed plan; and what each market unit sends."""
    grid, fixed_mw, sent_mw = problem.grid, problem.fixed_mw.copy(), {}
    import_mw = dict(zip(orders.provinces, traded_mw, strict=False))
    for unit, landed_mw in zip(orders.sellers, traded_mw[len(import_mw) :], strict=True):
        mw = landed_mw / (1 - day.system.region.loss_rate)
        import_mw[unit.province] = import_mw[unit.province] - landed_mw
        fixed_mw -= np.outer(load_shares(grid, unit.province), mw - landed_mw)
        if unit.dispatch == "region":
            fixed_mw[grid.bus_index[unit.bus]] += mw
        else:
            sent_mw[unit.name] = mw
    areas = {
        name: replace(area, import_mw=area.import_mw + import_mw[name])
        for name, area in problem.areas.items()
    }
    return replace(problem, fixed_mw=fixed_mw, areas=areas), sent_mw


def trade_balance(trades: TradeModel) -> Iterator[Equation]:
    """What is bought is what lands (eq. 4)."""
    t = trades.periods
    bought_mw = add_up((mw[t] for mw in trades.bought.values()), len(t))
    yield Each(t, bought_mw == add_up((mw[t] for mw in trades.exported.values()), len(t)))


def province_sales(trades: TradeModel, province: str) -> Iterator[Equation]:
    """A province exports what the units in it sell (eq. 6)."""
    t = trades.periods
    sold_mw = add_up((sold[t] for unit, sold in trades.sold if unit.province == province), len(t))
    yield Each(t, sold_mw == trades.exported[province][t])


def sale_is_generated(trades: TradeModel, unit: Unit, sold: Series) -> Iterator[Equation]:
    """A market unit produces at least what it sends, so one that sells is on."""
    if unit.dispatch == "market" and len(t := np.flatnonzero(sold.upper > 0)):
        plant = trades.plants[unit.name]
        yield Each(t, trades.sent_per_landed * sold[t] <= plant.mw[t])
        if not plant.settled:
            # The row above implies this. But without it, a unit that is half on could sell in full.
            yield Each(t, sold[t] <= sold.upper[t] * plant.on[t], name="seller_is_on")


def regional_ramp(trades: TradeModel, unit: Unit, sold: Series) -> Iterator[Equation]:
    """A sale moves a region-dispatched unit no faster than its ramp, or than its plan does."""
    if unit.dispatch != "region" or unit.ramp_mw_per_h is None:
        return
    day, t = trades.day, trades.periods
    ramp_mw, state = unit.ramp_mw_per_h * day.system.period_h, trades.midnight.unit(unit)
    before_mw = None if state is None else state.mw if state.on else 0.0
    steps_mw = np.diff(day.scheduled_mw(unit), prepend=before_mw or 0.0)
    least_mw, most_mw = np.minimum(-ramp_mw - steps_mw, 0), np.maximum(ramp_mw - steps_mw, 0)
    change_mw = trades.sent_per_landed * (sold[t] - (t > 0) * sold[t - 1])
    held = day.in_service("unit", unit.name) & ((t > 0) | (before_mw is not None))
    yield Each(t, Relation(least_mw, change_mw, most_mw), held)


def regional_water(trades: TradeModel, unit: Unit, sold: Series) -> Iterator[Equation]:
    """A region-dispatched unit sells only what its plan leaves of its daily energy."""
    if unit.dispatch == "region" and unit.daily_energy_mwh is not None:
        sent_mwh = trades.sent_per_landed * trades.problem.period_h * sold.total()
        yield sent_mwh <= unused_mwh(unit, trades.day.scheduled_mw(unit))
