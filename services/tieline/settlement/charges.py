"""What a province pays beyond energy, and how its consumers share its funds."""

import numpy as np

from tieline.settlement.ledger import REGION, Ledger, grid_fees
from tieline.settlement.make_whole import make_whole_yuan
from tieline.settlement.pool import Pool
from tieline.settlement.records import DayRecords
from tieline_shared.market.sharing import fill, pro_rata
from tieline_shared.schema.daily_stages import REAL_TIME

_SHARED_FUNDS = ("congestion", "imbalance", "make-whole", "ancillary", "deviation")
FUNDS = (*_SHARED_FUNDS, "priority", "purchase")
# Priority energy serves homes and farms, then agent-purchasing users, then anyone.
_PRIORITY_RANK = {"grid": 0, "agent": 1, "retailer": 2, "user": 2}


def pay_make_whole(ledger: Ledger, records: DayRecords, pool: Pool) -> None:
    if not pool.province.make_whole:
        return
    for unit in pool.units:
        if unit.dispatch == "market" and not unit.renewable:
            yuan = make_whole_yuan(records.day, pool, unit, records.midnight.unit(unit))
            ledger.pay("make-whole", pool.fund("make-whole"), unit.name, yuan)


def assess_deviation(ledger: Ledger, records: DayRecords, province: str, payer: str) -> None:
    """For tie-line power that the province failed to hold, either way (Hu et al., 2.2.3)."""
    if check := records.checks.get(REAL_TIME):
        system = records.day.system
        mwh = np.abs(records.day.curve(check.assessed_mw, province)).sum() * system.period_h
        ledger.pay(
            "tie-line-deviation", payer, REGION, mwh * system.region.deviation_fee_yuan_per_mwh
        )


def allocate_funds(ledger: Ledger, pool: Pool) -> None:
    """Surplus or deficit, each goes to those whom it concerns, by their metered energy."""
    shares = pool.real.load_shares
    agents = [consumer.name for consumer in pool.consumers if consumer.kind == "agent"]
    agent_shares = pro_rata(1, [shares[name] for name in agents]) if agents else []
    weights = dict.fromkeys(_SHARED_FUNDS, shares) | {
        "priority": _priority_mwh(pool) or shares,
        "purchase": dict(zip(agents, agent_shares, strict=True)),
    }
    for fund in FUNDS:
        ledger.close(f"{fund}-allocation", pool.fund(fund), weights[fund])


def _priority_mwh(pool: Pool) -> dict[str, float]:
    """By consumer: the priority energy that it gets."""
    loads = [
        (_PRIORITY_RANK[c.kind], 24 * pool.real.consumer_mw(c.name).mean()) for c in pool.consumers
    ]
    served = zip(pool.consumers, fill(loads, pool.priority_mwh), strict=True)
    return {consumer.name: mwh for consumer, mwh in served if mwh > 0}


def charge_delivery(ledger: Ledger, pool: Pool) -> None:
    """The tariff and the levies on every metered MWh, wherever it was bought."""
    province = pool.province
    tariff_yuan = pool.worth_yuan(pool.real.served_mw, province.tariff_yuan_per_mwh)
    levies_yuan = pool.worth_yuan(pool.real.served_mw, province.levies_yuan_per_mwh)
    for name, share in pool.real.load_shares.items():
        ledger.pay("delivery-tariff", name, grid_fees(province.name), share * tariff_yuan)
        ledger.pay("levies", name, "government:levies", share * levies_yuan)
