"""One delivery day's statement."""

from tieline.settlement.daily.boundary import Boundary
from tieline.settlement.daily.charges import (
    assess_deviation,
    charge_delivery,
    pay_make_whole,
)
from tieline.settlement.daily.funds import allocate_funds, hold_catalogue_price
from tieline.settlement.daily.pool import Pool
from tieline.settlement.daily.positions import Accounts
from tieline.settlement.daily.records import DayRecords
from tieline.settlement.daily.recoveries import recover_declaration_gains, recover_idle_income
from tieline.settlement.ledger import Ledger, unsettled
from tieline_shared.schema.edition import EDITION
from tieline_shared.schema.ledger import DailyStatement
from tieline_shared.tolerances import rounded


def settle_day(records: DayRecords) -> DailyStatement:
    system, ledger = records.day.system, Ledger()
    pools = {
        province.name: Pool(
            ledger, system, province, *readings, province.name in records.with_agent_plan
        )
        for province in system.provinces
        if (readings := records.readings(province))
    }
    for pool in pools.values():
        pool.settle_energy()
    boundary = Boundary(ledger, records.day, pools)
    boundary.settle(
        records.trades,
        records.contracts,
        records.bilateral,
        records.final_check.unplanned_import_mw,
    )
    for name in (province.name for province in system.provinces):
        payer = pools[name].fund("deviation") if name in pools else unsettled(name)
        assess_deviation(ledger, records, name, payer)
    for pool in pools.values():
        _settle_charges(ledger, records, pool)
    entries = ledger.entries()
    accounts = Accounts(system, entries, boundary.desk.bought_mwh)
    return DailyStatement(
        entries=entries,
        positions=[position for pool in pools.values() for position in accounts.positions(pool)],
        purchase_cost_fen={name: accounts.purchase_cost_fen(pool) for name, pool in pools.items()},
        notes=[note for province in system.provinces for note in records.notes(province)],
        priority_mwh={n: rounded(p.priority_mwh) for n, p in pools.items() if p.priority_mwh},
        edition=EDITION,
    )


def _settle_charges(ledger: Ledger, records: DayRecords, pool: Pool) -> None:
    """All that follows energy. Each step may rest on the payments before it."""
    pay_make_whole(ledger, records, pool)
    recover_declaration_gains(ledger, pool)
    recover_idle_income(ledger, records.day, pool)
    allocate_funds(ledger, pool)
    if pool.province.cost_floor:
        # Only this rule needs Pyomo.
        from tieline.settlement.daily.cost_floor import hold_cost_floor

        hold_cost_floor(ledger, records, pool)
    charge_delivery(ledger, pool)
    hold_catalogue_price(ledger, pool)
