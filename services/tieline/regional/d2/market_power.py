"""How far each province depends on its own generators, with and without the D-2 market."""

from collections import defaultdict

import numpy as np

from tieline_shared.array_types import Array
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.schema.regional import MarketPower
from tieline_shared.tolerances import LAST_DIGIT, clean

# Keeps the index finite in a period with no load.
_LEAST_LOAD_MW = 1.0


def market_power(before: OperatingDay, after: OperatingDay, province: str) -> MarketPower:
    """`before` and `after` differ only in the D-2 block of their plans."""
    rsi_alone, pivotal_alone = _dependence(before, province)
    rsi_with_d2, pivotal_with_d2 = _dependence(after, province)
    return MarketPower(
        province=province,
        rsi_alone=rsi_alone,
        rsi_with_d2=rsi_with_d2,
        pivotal_alone=pivotal_alone,
        pivotal_with_d2=pivotal_with_d2,
    )


def _dependence(day: OperatingDay, province: str) -> tuple[list[float], list[str]]:
    """Only market units can withhold. Planned imports and scheduled output count as supply."""
    units = day.market_units(province)
    nothing = np.zeros(day.system.periods)
    company_mw: dict[tuple[str, str], Array] = defaultdict(lambda: nothing)
    for unit in units:
        owner = (unit.company, "" if unit.company else unit.name)
        company_mw[owner] = company_mw[owner] + day.max_mw(unit)
    storage_mw = sum(s.power_mw for s in day.system.storages if s.province == province)
    margin_mw = sum(company_mw.values(), nothing) + storage_mw - day.net_load_mw(province)
    largest_mw = np.max([nothing, *company_mw.values()], axis=0)
    rsi = 1 + (margin_mw - largest_mw) / np.maximum(day.load_mw(province), _LEAST_LOAD_MW)
    spare_mw = np.maximum(margin_mw, 0) + LAST_DIGIT
    pivotal = [unit.name for unit in units if (day.max_mw(unit) > spare_mw).any()]
    return clean(rsi), sorted(pivotal)
