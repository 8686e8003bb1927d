"""What a province pays beyond energy."""

import numpy as np

from tieline.settlement.daily.make_whole import spot_loss_yuan
from tieline.settlement.daily.pool import Pool
from tieline.settlement.daily.records import DayRecords
from tieline.settlement.ledger import REGION, Ledger, grid_fees
from tieline_shared.schema.daily_stages import REAL_TIME


def pay_make_whole(ledger: Ledger, records: DayRecords, pool: Pool) -> None:
    if not pool.province.make_whole:
        return
    for unit in pool.market_units:
        if not unit.renewable:
            yuan = spot_loss_yuan(records.day, pool, unit, records.midnight.unit(unit))
            ledger.pay("make-whole", pool.fund("make-whole"), unit.name, max(yuan, 0))


def assess_deviation(ledger: Ledger, records: DayRecords, province: str, payer: str) -> None:
    """For tie-line power that the province failed to hold, either way (Hu et al., 2.2.3)."""
    if check := records.checks.get(REAL_TIME):
        system = records.day.system
        mwh = np.abs(records.day.curve(check.assessed_mw, province)).sum() * system.period_h
        ledger.pay(
            "tie-line-deviation", payer, REGION, mwh * system.region.deviation_fee_yuan_per_mwh
        )


def charge_delivery(ledger: Ledger, pool: Pool) -> None:
    """The tariff and the levies on every metered MWh, wherever it was bought."""
    province = pool.province
    tariff_yuan = pool.worth_yuan(pool.real.served_mw, province.tariff_yuan_per_mwh)
    levies_yuan = pool.worth_yuan(pool.real.served_mw, province.levies_yuan_per_mwh)
    for name, share in pool.real.load_shares.items():
        ledger.pay("delivery-tariff", name, grid_fees(province.name), share * tariff_yuan)
        ledger.pay("levies", name, "government:levies", share * levies_yuan)
