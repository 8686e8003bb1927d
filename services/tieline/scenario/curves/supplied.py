"""Curves that are supplied instead of worked out: forecasts, and storages' fixed plans."""

from tieline.files import Row, Table
from tieline.scenario.curves.named import Curves
from tieline.scenario.model import Profile
from tieline.scenario.sources import Sources
from tieline.scenario.tables.daily_energy import check_daily_energy

_FORECAST = "forecast_curve"


def read_storage_plans(storages: Table, curves: Curves) -> dict[str, Profile]:
    """Positive is discharge."""
    plans = {row["name"]: curves.signed_profile(row, row["power_mw"]) for row in storages}
    return {name: plan for name, plan in plans.items() if plan}


def read_forecasts(
    sources: Sources, units: Table, storages: Table, curves: Curves
) -> dict[str, Profile]:
    """A forecast is of the same kind as the row's own curve: in MW, or a share of its size."""
    forecasts = {}
    for row in _forecasting(sources, units):
        forecasts[row["name"]] = curves.unit_profile(row, _FORECAST)
        if row["dispatch"] != "market":
            check_daily_energy(sources, row, curves, forecasts[row["name"]])
    for row in _forecasting(sources, storages):
        forecasts[row["name"]] = curves.signed_profile(row, row["power_mw"], _FORECAST)
    return {name: profile for name, profile in forecasts.items() if profile}


def _forecasting(sources: Sources, table: Table) -> list[Row]:
    rows = []
    for row in (row for row in table if row[_FORECAST]):
        if row["share_curve"] or row["mw_curve"]:
            rows.append(row)
        else:
            sources.complain(row, _FORECAST, "needs a share_curve or an mw_curve, for what happens")
    return rows
