"""A mark-up that grows as a province comes to depend on one company."""

from collections.abc import Sequence

import numpy as np

from tieline.scenario.settings.strategies import PivotalSettings
from tieline_shared.array_types import Array
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.schema.assets import Unit
from tieline_shared.schema.schedules import Schedule

# Keeps the index finite in a period with no load.
_LEAST_LOAD_MW = 1.0
_MARKUP_DECIMALS = 4


def pivotal_markup(
    day: OperatingDay,
    units: Sequence[Unit],
    yesterday: Schedule | None,
    contract_mw: float,
    settings: PivotalSettings,
) -> float:
    """A price rise earns nothing on contracted output, so contracts scale the mark-up down."""
    own_mw = np.sum([day.max_mw(unit) for unit in units], axis=0)
    if not own_mw.any():
        return 0.0
    index = _residual_supply_index(day, units[0], yesterday)
    dependence = np.maximum(settings.threshold - index, 0).mean()
    uncontracted = max(1 - contract_mw / own_mw.mean(), 0)
    return round(float(settings.slope * dependence * uncontracted), _MARKUP_DECIMALS)


def _residual_supply_index(day: OperatingDay, own: Unit, yesterday: Schedule | None) -> Array:
    """By period: all supply but the company's, over load.

    Offers are placed before any market between provinces clears, so the company expects the
    imports of the day before. On the first day it knows only the long-term plan.
    """
    province = own.province
    rivals_mw = sum(day.max_mw(u) for u in day.market_units(province) if u.owner != own.owner)
    storage_mw = sum(s.power_mw for s in day.system.storages if s.province == province)
    net_load_mw = day.net_load_mw(province)
    if yesterday:
        planned_mw = day.import_mw(province) + day.dc_import_mw(province)
        net_load_mw += planned_mw - np.add(yesterday.import_mw, yesterday.dc_import_mw)
    load_mw = np.maximum(day.load_mw(province), _LEAST_LOAD_MW)
    return 1 + (rivals_mw + storage_mw - net_load_mw) / load_mw
