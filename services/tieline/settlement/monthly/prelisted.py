"""Clearing the units' pre-listed offers at least cost (Chen et al., 1.1)."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from pyomo.core import ConcreteModel, Objective, Var, quicksum

from tieline_shared.solve.program import Program

# By unit: MWh listed, and the price asked.
Listed = Mapping[str, tuple[float, float]]


def clear_listed(listed: Listed, needed_mwh: float) -> dict[str, float]:
    """One direction's accepted energy, as far as the offers go."""
    needed_mwh = min(needed_mwh, sum(mwh for mwh, _ in listed.values()))
    if needed_mwh <= 0:
        return dict.fromkeys(listed, 0.0)
    # Offers at one price are one variable, which they share pro rata.
    offered: dict[float, float] = defaultdict(float)
    for mwh, price in listed.values():
        offered[price] += mwh
    model = ConcreteModel()
    model.taken = Var(sorted(offered), bounds=(0, 1))
    add_adjustment_balance(model, {price: mwh / needed_mwh for price, mwh in offered.items()})
    model.mean_price_yuan_per_mwh = Objective(
        expr=quicksum(
            price * mwh / needed_mwh * model.taken[price] for price, mwh in offered.items()
        )
    )
    program = Program(model)
    program.solve()
    program.record()
    taken = program.values(model.taken)
    return {unit: mwh * min(max(taken[price], 0), 1) for unit, (mwh, price) in listed.items()}


def add_adjustment_balance(model: ConcreteModel, share_of_need: Mapping[float, float]) -> None:
    """The accepted offers make up the users' deviation."""

    @model.Constraint()
    def adjustment_balance(m: ConcreteModel) -> Any:
        return quicksum(share * m.taken[price] for price, share in share_of_need.items()) == 1
