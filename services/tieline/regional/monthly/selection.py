"""The auction's MILP: which orders with a minimum acceptance are in (barrier paper, eq. 3 to 9).

The price is a ladder of binaries, one for each offer price, so no big-M is needed.
"""

from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from pyomo.core import Binary, ConcreteModel, Objective, Var, maximize, quicksum
from scipy.sparse import csr_array

from tieline.regional.monthly.merit import below_minimum, by_merit, least_mwh, merit, welfare_yuan
from tieline_shared.schema.monthly_inputs import MonthlyOrder
from tieline_shared.solve.program import InfeasibleError, Program, SolveOutcome
from tieline_shared.solve.time_limit import current_limit

Orders = Sequence[MonthlyOrder]
ByKey = Mapping[tuple[Any, ...], MonthlyOrder]

# The largest order is scaled to this, so that tolerances mean the same in every book.
_LARGEST = 1000.0
# Tighter than HiGHS's default, which would let an order in slightly below its minimum.
_SOLVER_TOLERANCE = 1e-9
# The share of an objective that may be given up for the next one.
_TIE = 1e-10
# Each round sorts the whole book, and may reject only one order.
_MOST_REJECTIONS = 30


def best_selections(orders: Orders) -> Iterator[list[MonthlyOrder]]:
    """The orders to accept for most welfare; then also most volume; then also the lowest price.

    At the time limit they end with the best found, and the limit is told the gap in welfare.
    """
    scale = _LARGEST / max(order.mwh for order in orders)
    orders_scaled = [order.model_copy(update={"mwh": order.mwh * scale}) for order in orders]
    model = auction_model(orders_scaled)
    program = Program(model)
    program.set_options(
        mip_feasibility_tolerance=_SOLVER_TOLERANCE,
        primal_feasibility_tolerance=_SOLVER_TOLERANCE,
        mip_abs_gap=0.0,
    )
    volume, low_price = np.zeros((2, len(program.cost)))
    volume[program.columns(model.mwh.values())] = 1
    low_price[program.columns(model.price_reaches.values())] = -1
    start = None
    for aim in (program.cost.copy(), volume, low_price):
        program.set_costs(np.arange(len(aim)), aim)
        try:
            found = program.search(start=start)
        except InfeasibleError:
            # Only rounding can cut off the selection before, which then stands.
            return
        if found:
            yield _selected(orders, model, program)
        if found is None or found.time_limited:
            if start is None:
                yield _at_time_limit(orders, found, scale)
            else:
                # Welfare is proven, and only a tie is left open.
                current_limit().note_stop(0.0)
            return
        start = program.x
        leeway = _TIE * float(np.abs(aim) @ np.abs(start))
        program.add_rows(csr_array([aim]), found.objective - leeway, np.inf)


def _selected(orders: Orders, model: ConcreteModel, program: Program) -> list[MonthlyOrder]:
    chosen, mwh = program.values(model.chosen), program.values(model.mwh)
    return [
        order
        for order, key in zip(orders, map(_key, orders), strict=True)
        if (chosen[key] > 0.5 if key in chosen else mwh[key] > 10 * _SOLVER_TOLERANCE * _LARGEST)
    ]


def _at_time_limit(orders: Orders, found: SolveOutcome | None, scale: float) -> list[MonthlyOrder]:
    """Merit order without the orders that it cuts too far. It can beat a short search."""
    accepted = by_merit(orders)
    bound_yuan = welfare_yuan(accepted)
    for _ in range(_MOST_REJECTIONS):
        if short := below_minimum(accepted):
            orders = [order for order in orders if order not in short]
            accepted = by_merit(orders)
    if below_minimum(accepted):
        accepted = by_merit([order for order in orders if not order.min_accept])
    best_yuan = welfare_yuan(accepted)
    if found:
        best_yuan = max(best_yuan, found.objective / scale)
        bound_yuan = min(bound_yuan, found.bound / scale)
    # A share of the bound, because the best found may be no trade at all.
    current_limit().note_stop(max(bound_yuan - best_yuan, 0.0) / max(bound_yuan, 1.0))
    return list(accepted)


def auction_model(orders: Orders) -> ConcreteModel:
    """Its variables run by each order's participant and segment."""
    model = ConcreteModel()
    ladder = sorted({order.price_yuan_per_mwh for order in orders if order.side == "sell"})
    by_key = {_key(order): order for order in orders}
    model.mwh = Var(list(by_key), bounds=lambda _, *key: (0, by_key[key].mwh))
    model.chosen = Var([key for key, order in by_key.items() if order.min_accept], domain=Binary)
    model.price_reaches = Var(range(len(ladder)), domain=Binary)
    add_welfare(model, orders)
    add_balance(model, orders)
    add_minimum_acceptance(model, by_key)
    add_one_price(model, by_key, ladder)
    return model


def _key(order: MonthlyOrder) -> tuple[str, int]:
    return order.participant, order.segment


def add_welfare(model: ConcreteModel, orders: Orders) -> None:
    """Accepted bids less accepted offers (eq. 3)."""
    welfare = quicksum(-merit(order) * model.mwh[_key(order)] for order in orders)
    model.welfare_yuan = Objective(expr=welfare, sense=maximize)


def add_balance(model: ConcreteModel, orders: Orders) -> None:
    """Energy bought is energy sold (eq. 4)."""

    @model.Constraint()
    def balance(m: ConcreteModel) -> Any:
        return quicksum(m.mwh[_key(o)] * (1 if o.side == "buy" else -1) for o in orders) == 0


def add_minimum_acceptance(model: ConcreteModel, orders: ByKey) -> None:
    """An order gets nothing, or from its minimum to all of it (eq. 5 to 7)."""

    @model.Constraint(model.chosen.index_set())
    def at_least(m: ConcreteModel, *key: Any) -> Any:
        return m.mwh[key] >= least_mwh(orders[key]) * m.chosen[key]

    @model.Constraint(model.chosen.index_set())
    def at_most(m: ConcreteModel, *key: Any) -> Any:
        return m.mwh[key] <= orders[key].mwh * m.chosen[key]


def add_one_price(model: ConcreteModel, orders: ByKey, ladder: Sequence[float]) -> None:
    """No accepted order loses at the price (eq. 8 and 9)."""

    @model.Constraint(range(1, len(ladder)))
    def rising(m: ConcreteModel, step: int) -> Any:
        return m.price_reaches[step] <= m.price_reaches[step - 1]

    @model.Constraint(list(orders))
    def one_price(m: ConcreteModel, *key: Any) -> Any:
        order = orders[key]
        above = bisect_right(ladder, order.price_yuan_per_mwh)
        if order.side == "sell":
            fits = m.price_reaches[above - 1]
        else:
            fits = 1 - m.price_reaches[above] if above < len(ladder) else 1
        return m.chosen[key] <= fits if order.min_accept else m.mwh[key] <= order.mwh * fits
