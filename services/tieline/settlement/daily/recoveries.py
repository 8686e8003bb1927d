"""Gains that a province takes back (Anhui's settlement rules, 11.3)."""

import numpy as np

from tieline.settlement.daily.pool import Pool
from tieline.settlement.items import (
    DECLARATION_RECOVERY,
    ENERGY_ITEMS,
    OUTAGE_RECOVERY,
    STANDBY_RECOVERY,
)
from tieline.settlement.ledger import Ledger
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.tolerances import NEGLIGIBLE_MW


def recover_declaration_gains(ledger: Ledger, pool: Pool) -> None:
    """What a user gained between the two prices by declaring outside the band (11.3.5)."""
    band, ahead, real = pool.province.declaration_band, pool.ahead, pool.real
    if band is None:
        return
    for user in pool.business_users:
        declared_mw = real.as_consumers_settle(ahead.consumer_mw(user.name))
        metered_mw = real.as_consumers_settle(real.consumer_mw(user.name))
        allowed_mw = np.clip(declared_mw, (1 - band) * metered_mw, (1 + band) * metered_mw)
        spread = real.consumer_price(user.bus) - ahead.consumer_price(user.bus)
        gain_yuan = pool.worth_yuan(declared_mw - allowed_mw, spread)
        ledger.pay(DECLARATION_RECOVERY, user.name, pool.fund("recovery"), max(gain_yuan, 0))


def recover_idle_income(ledger: Ledger, day: OperatingDay, pool: Pool) -> None:
    """A unit that made nothing may still gain on its contracts, by buying at spot (11.3.1)."""
    rules, fund = pool.province, pool.fund("recovery")
    for unit in pool.market_units:
        if pool.real.unit_mw(unit.name).max() > NEGLIGIBLE_MW:
            continue
        income_yuan = max(ledger.received_fen(unit.name, ENERGY_ITEMS), 0) / 100
        if not day.in_service("unit", unit.name).any():
            ledger.pay(OUTAGE_RECOVERY, unit.name, fund, rules.outage_recovery * income_yuan)
        elif not unit.renewable:
            ledger.pay(
                STANDBY_RECOVERY, unit.name, fund, rules.standby_recovery_share * income_yuan
            )
