"""The D-2 trades, added to the region's commitment model (Hu et al., eq. 2 to 6)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from pyomo.core import quicksum

from tieline.regional.d2.orders import LandedOrders
from tieline_shared.array_types import Array, Positions
from tieline_shared.clearing.market import Market
from tieline_shared.clearing.midnight import Midnight
from tieline_shared.formulation.problem import CommitmentProblem
from tieline_shared.grid.injections import load_shares
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.market.water import unused_mwh
from tieline_shared.schema.assets import Unit
from tieline_shared.solve.arrays.families import Each, Relation, add_constraints
from tieline_shared.solve.arrays.series import Series, add_series, numbers


@dataclass(frozen=True)
class TradeModel:
    """Variables are landed MW, by period."""

    day: OperatingDay
    midnight: Midnight
    market: Market
    bought: dict[str, Series]
    """By province."""
    sold: list[tuple[Unit, Series]]
    exported: dict[str, Series]
    """By province that has a seller."""

    @property
    def periods(self) -> Positions:
        return np.arange(self.day.system.periods)

    @property
    def sent_per_landed(self) -> float:
        return 1 / (1 - self.day.system.region.loss_rate)

    @property
    def traders(self) -> list[Series]:
        """In the book's order."""
        return [*self.bought.values(), *(mw for _, mw in self.sold)]


def build(
    day: OperatingDay, orders: LandedOrders, midnight: Midnight, problem: CommitmentProblem
) -> TradeModel:
    """`problem` is the day's own, or a simpler one with the same plants and periods."""
    market = Market(problem)
    offered_mw = orders.book.by_trader(orders.book.mw)
    names = orders.provinces

    def up_to(name: str, most_mw: Array) -> Series:
        return add_series(market.model, name, 0, most_mw)

    trades = TradeModel(
        day,
        midnight,
        market,
        bought={p: up_to("bought_mw", mw) for p, mw in zip(names, offered_mw, strict=False)},
        sold=[
            (unit, up_to("sold_mw", np.minimum(mw, _sellable_mw(day, unit))))
            for unit, mw in zip(orders.sellers, offered_mw[len(names) :], strict=True)
        ],
        exported={
            name: up_to("exported_mw", np.full(day.system.periods, np.inf))
            for name in sorted({unit.province for unit in orders.sellers})
        },
    )
    _move_power(trades)
    for family in (trade_balance, province_sales, sale_is_generated, regional_ramp, regional_water):
        add_constraints(market.model, family.__name__, family(trades))
    return trades


def _sellable_mw(day: OperatingDay, unit: Unit) -> Array:
    """A region-dispatched unit sells on top of its plan, and no market starts it."""
    max_mw = day.max_mw(unit)
    if unit.dispatch == "region":
        planned_mw = day.scheduled_mw(unit)
        max_mw = (max_mw - planned_mw) * ((planned_mw > 0) | (unit.min_mw == 0))
    return max_mw * (1 - day.system.region.loss_rate)


def _move_power(trades: TradeModel) -> None:
    """Trades enter each province's balance and reserves (eq. 5 to 8) and the flows (A1, A3)."""
    supply, grid = trades.market.supply, trades.market.problem.grid
    for province, bought in trades.bought.items():
        supply.add_imports(province, bought, 1)
    for province, exported in trades.exported.items():
        lost = load_shares(grid, province) * (trades.sent_per_landed - 1)
        supply.add_imports(province, exported, -1)
        supply.inject_series(exported, {bus: -lost[bus] for bus in np.flatnonzero(lost).tolist()})
    for unit, sold in trades.sold:
        if unit.dispatch == "region":
            supply.inject_series(sold, {grid.bus_index[unit.bus]: trades.sent_per_landed})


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


def trade_balance(trades: TradeModel) -> Iterator[Relation]:
    """What is bought is what lands (eq. 4)."""
    t = trades.periods
    bought_mw = quicksum(mw[t] for mw in trades.bought.values())
    yield Each(t, bought_mw - quicksum(mw[t] for mw in trades.exported.values()) == 0)


def province_sales(trades: TradeModel) -> Iterator[Relation]:
    """A province exports what the units in it sell (eq. 6)."""
    t = trades.periods
    for province, exported in trades.exported.items():
        sold_mw = quicksum(sold[t] for unit, sold in trades.sold if unit.province == province)
        yield Each(t, sold_mw - exported[t] == 0)


def sale_is_generated(trades: TradeModel) -> Iterator[Relation]:
    """A market unit produces at least what it sends, so one that sells is on."""
    for unit, sold in trades.sold:
        if unit.dispatch == "market" and len(t := np.flatnonzero(sold.upper > 0)):
            plant = trades.market.plants[unit.name]
            yield Each(t, trades.sent_per_landed * sold[t] - plant.mw[t] <= 0)
            if not plant.settled:
                # Implied by the row above, but it stops a part of a unit selling all its offer.
                yield Each(t, sold[t] - numbers(sold.upper[t]) * plant.on[t] <= 0)


def regional_water(trades: TradeModel) -> Iterator[Relation]:
    """A region-dispatched unit sells only what its plan leaves of its daily energy."""
    day = trades.day
    for unit, sold in trades.sold:
        if unit.dispatch == "region" and unit.daily_energy_mwh is not None:
            sent_mwh = trades.sent_per_landed * day.system.period_h * sold.total()
            yield sent_mwh <= unused_mwh(unit, day.scheduled_mw(unit))


def regional_ramp(trades: TradeModel) -> Iterator[Relation]:
    """A sale moves a region-dispatched unit no faster than its ramp, or than its plan does."""
    day = trades.day
    for unit, sold in trades.sold:
        if unit.dispatch != "region" or unit.ramp_mw_per_h is None:
            continue
        ramp_mw, state = unit.ramp_mw_per_h * day.system.period_h, trades.midnight.unit(unit)
        before_mw = None if state is None else state.mw if state.on else 0.0
        steps_mw = np.diff(day.scheduled_mw(unit), prepend=before_mw or 0.0)
        least_mw, most_mw = np.minimum(-ramp_mw - steps_mw, 0), np.maximum(ramp_mw - steps_mw, 0)
        t = trades.periods
        change_mw = trades.sent_per_landed * (sold[t] - numbers(t > 0) * sold[t - 1])
        held = day.in_service("unit", unit.name) & ((t > 0) | (before_mw is not None))
        yield Each(t, (numbers(least_mw), change_mw, numbers(most_mw)), held)
