"""What a committed unit's spot revenue leaves unpaid of its offered cost."""

import numpy as np

from tieline.settlement.daily.pool import Pool
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.market.running_cost import period_costs_yuan
from tieline_shared.schema.assets import Unit, UnitState
from tieline_shared.tolerances import NEGLIGIBLE_MW


def spot_loss_yuan(day: OperatingDay, pool: Pool, unit: Unit, before: UnitState | None) -> float:
    """Netted over the whole day, and negative for a profit. Contracts are not counted."""
    ahead_mw, real_mw = pool.ahead.unit_mw(unit.name), pool.real.unit_mw(unit.name)
    on = np.array(pool.real.schedule.units[unit.name].on) | (real_mw > NEGLIGIBLE_MW)
    ahead_price, real_price = pool.ahead.price(unit.bus), pool.real.price(unit.bus)
    earned = ahead_mw * ahead_price + (real_mw - ahead_mw) * real_price
    loss_yuan = -earned * day.system.period_h
    if offer := day.offers.get(unit.name):
        loss_yuan += period_costs_yuan(unit, offer, real_mw, on, before.on if before else on[0])
    # Buying back energy that it failed to give is the unit's own loss.
    failed = (day.max_mw(unit) < ahead_mw - NEGLIGIBLE_MW) & (real_mw < ahead_mw - NEGLIGIBLE_MW)
    return float(np.where(failed, np.minimum(loss_yuan, 0), loss_yuan).sum())
