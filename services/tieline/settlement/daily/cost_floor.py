"""Sharing the funds so that they push no generator below its offered cost.

Where generators share the funds, a unit that was made whole is billed for part of its own
make-whole. It is relieved of that, and a linear program spreads the relief over the other payers.
"""

from collections.abc import Mapping
from typing import Any

from pyomo.core import ConcreteModel, NonNegativeReals, Objective, Var, quicksum

from tieline.settlement.daily.funds import payer_weights
from tieline.settlement.daily.make_whole import spot_loss_yuan
from tieline.settlement.daily.pool import Pool
from tieline.settlement.daily.records import DayRecords
from tieline.settlement.items import COST_FLOOR_RELIEF, SHARED_FUNDS
from tieline.settlement.ledger import Ledger, to_fen
from tieline_shared.solve.program import Program
from tieline_shared.solve.recording import part

_ALLOCATIONS = [f"{fund}-allocation" for fund in SHARED_FUNDS]


def hold_cost_floor(ledger: Ledger, records: DayRecords, pool: Pool) -> None:
    fund, room_fen = pool.fund("cost-floor"), _room_fen(ledger, records, pool)
    for name, fen in room_fen.items():
        ledger.pay_fen(COST_FLOOR_RELIEF, fund, name, max(-fen, 0))
    if relief_fen := -ledger.balance_fen(fund):
        mwh = {**payer_weights(pool, "business")}
        mwh |= {name: 24 * pool.real.unit_mw(name).mean() for name in room_fen}
        room_yuan = {name: max(fen, 0) / 100 for name, fen in room_fen.items()}
        with part(f"cost floor of {pool.province.name}"):
            charges = share_relief(relief_fen / 100, mwh, room_yuan)
        ledger.close("cost-floor-allocation", fund, charges)


def _room_fen(ledger: Ledger, records: DayRecords, pool: Pool) -> dict[str, int]:
    """By generator: its spot margin with make-whole, if it has one, less what the funds took."""
    room_fen = {}
    for unit in pool.market_units:
        loss_fen = to_fen(spot_loss_yuan(records.day, pool, unit, records.midnight.unit(unit)))
        room_fen[unit.name] = max(-loss_fen, 0) + ledger.received_fen(unit.name, _ALLOCATIONS)
    return room_fen


def share_relief(
    relief_yuan: float, mwh: Mapping[str, float], room_yuan: Mapping[str, float]
) -> dict[str, float]:
    """Each payer's charge, with the highest charge for a MWh as low as it can be.

    A payer that `room_yuan` does not name can bear any charge.
    """
    model = ConcreteModel()
    model.charge_yuan = Var(sorted(mwh), bounds=lambda _, name: (0, room_yuan.get(name)))
    model.top_yuan_per_mwh = Var(domain=NonNegativeReals)
    add_full_recovery(model, relief_yuan)
    add_top_rate(model, mwh)
    # In yuan, so that the solver's tolerance is far below a fen.
    model.burden_yuan = Objective(expr=sum(mwh.values()) * model.top_yuan_per_mwh)
    program = Program(model)
    program.solve()
    program.record()
    return program.values(model.charge_yuan)


def add_full_recovery(model: ConcreteModel, relief_yuan: float) -> None:
    """The charges pay for all the relief."""

    @model.Constraint()
    def full_recovery(m: ConcreteModel) -> Any:
        return quicksum(m.charge_yuan.values()) == relief_yuan


def add_top_rate(model: ConcreteModel, mwh: Mapping[str, float]) -> None:
    """Nobody pays more for a MWh than the top rate."""

    @model.Constraint(sorted(mwh))
    def top_rate(m: ConcreteModel, name: str) -> Any:
        return m.charge_yuan[name] - float(mwh[name]) * m.top_yuan_per_mwh <= 0
