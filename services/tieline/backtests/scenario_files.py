"""A history and its fitted offers, written as an ordinary scenario."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import pairwise
from math import ceil
from pathlib import Path
from typing import Any

import numpy as np

from tieline.backtests.fitting.fit import DayFit
from tieline.backtests.history.days import (
    FORECASTS,
    LOAD,
    PRICE,
    REAL_TIME_PRICE,
    STORAGE,
    History,
    actual_of,
)
from tieline.files import write_csv, write_records
from tieline.scenario.sources import SETTINGS_FILE
from tieline_shared.array_types import Array
from tieline_shared.tolerances import KILO_DECIMALS, ROUND_OFF_MW

Cells = dict[str, Any]

PROVINCE = "Province"
MINIMUM_OUTPUT, FLEXIBLE_DEMAND, BEYOND_STACK = (
    "minimum_output",
    "flexible_demand",
    "beyond the stack",
)
OWN_NAMES = (*FORECASTS, MINIMUM_OUTPUT, FLEXIBLE_DEMAND, f"{PROVINCE} grid")
# Each plant and link is this many times its curve's highest value, so a what-if may scale it.
HEADROOM = 4

_SETTINGS = """\
# Written by `tieline backtest`. Each day's offers were fitted to the days before it.
# To ask a what-if, scale a curve and its actual: --set curves.solar.scale=1.2
format = 1
name = {name}
description = "Published boundary data, with fitted offers"
first_day = {first_day}
days = {days}
periods = {periods}
skip_days = [{skip_days}]
skip = [
  "national-plan", "d2-bids", "d2-clearing", "pre-clearing", "interprovincial-spot", "ancillary",
]

[curves]
{curves}

[solver.pricing]
# A reserve shortfall commits units, but leaves the price to the offers.
reserve_shortfall_yuan_per_mwh = 0

[provinces.{province}]
{curve_keys}
benchmark_price_yuan_per_mwh = {usual_price}
up_reserve_share = {reserve_share}
down_reserve_share = 0
price_floor_yuan_per_mwh = {floor}
price_cap_yuan_per_mwh = {cap}
price_limits = [{price_limits}]
"""


@dataclass(frozen=True)
class Replayed:
    name: str
    history: History
    fits: Sequence[DayFit]
    fleet: Sequence[Cells] | None = None
    """Rows of the table of units. None for an anonymous stack."""

    @property
    def rows(self) -> slice:
        """Of the history's arrays."""
        first = self.history.position(self.fits[0].day)
        return slice(first, first + len(self.fits))

    @property
    def usual_price(self) -> float:
        """What imports and fixed output are paid, as no exchange publishes that."""
        return max(round(float(self.history.price[: max(self.rows.start, 1)].mean()), 2), 0)


def write_scenario(folder: Path, replayed: Replayed) -> None:
    folder.mkdir()
    curves = _curves(replayed)
    units = [*_boundary_units(curves), *(replayed.fleet or _stack_units(replayed.fits, curves))]
    tables = {
        "buses": [{"name": PROVINCE, "province": PROVINCE}],
        "units": [{"bus": PROVINCE, **unit} for unit in units],
        "storages": list(_storages(curves)),
        "links": list(_links(curves, replayed.usual_price)),
        "offers": [row for fit in replayed.fits for row in _offers(fit, units)],
    }
    for name, rows in tables.items():
        if rows:
            write_records(folder / f"{name}.csv", rows)
    _write_curves(folder / "curves.csv", [fit.day for fit in replayed.fits], curves)
    (folder / SETTINGS_FILE).write_text(_settings(replayed, curves), encoding="utf-8")


def _curves(replayed: Replayed) -> dict[str, Array]:
    """Those that are ever more than zero, and an actual only where it differs."""
    history, rows = replayed.history, replayed.rows
    boundary = history.boundary.between(rows.start, rows.stop)
    pairs = {name: (boundary.forecast_mw(name), boundary.actual_mw(name)) for name in FORECASTS}
    pairs["imports"] = (boundary.forecast_mw("imports"),) * 2
    unlisted_mw = np.array([(f.unlisted_mw, f.unlisted_actual_mw) for f in replayed.fits])
    expected_mw, actual_mw = unlisted_mw.round(KILO_DECIMALS).swapaxes(0, 1)
    pairs[MINIMUM_OUTPUT] = np.maximum(expected_mw, 0), np.maximum(actual_mw, 0)
    pairs[FLEXIBLE_DEMAND] = np.minimum(expected_mw, 0), np.minimum(actual_mw, 0)
    curves = {PRICE: history.price[rows]}
    if not np.isnan(history.real_time_price[rows]).all():
        curves[REAL_TIME_PRICE] = history.real_time_price[rows]
    for name, (expected_mw, actual_mw) in pairs.items():
        if expected_mw.any() or actual_mw.any():
            curves[name] = expected_mw
        if (actual_mw != expected_mw).any():
            curves[actual_of(name)] = actual_mw
    return curves


def _size_mw(curves: Mapping[str, Array], name: str) -> int:
    return ceil(
        HEADROOM * max(abs(curves.get(n, curves[name])).max() for n in (name, actual_of(name)))
    )


def _curve_cells(curves: Mapping[str, Array], name: str) -> Cells:
    if actual_of(name) in curves:
        return {"mw_curve": actual_of(name), "forecast_curve": name}
    return {"mw_curve": name}


def _boundary_units(curves: Mapping[str, Array]) -> Iterator[Cells]:
    kinds: dict[str, Cells] = {
        "wind": {"fuel": "wind", "cost_yuan_per_mwh": 0},
        "solar": {"fuel": "solar", "cost_yuan_per_mwh": 0},
        "fixed": {"fuel": "other", "dispatch": "fixed"},
        MINIMUM_OUTPUT: {"fuel": "other", "cost_yuan_per_mwh": 0},
    }
    for name, cells in kinds.items():
        if name in curves:
            yield {
                "name": name,
                "max_mw": _size_mw(curves, name),
                **cells,
                **_curve_cells(curves, name),
            }


def _stack_units(fits: Sequence[DayFit], curves: Mapping[str, Array]) -> Iterator[Cells]:
    for name in dict.fromkeys(name for fit in fits for name in fit.offers):
        widest_mw = max(sum(mw for mw, _ in fit.offers.get(name, ())) for fit in fits)
        yield {"name": name, "fuel": "coal", "max_mw": ceil(widest_mw) + 1}
    # The stack knows nothing of scarcity beyond the cap, so it never sheds load.
    drawn_mw = sum(
        _size_mw(curves, n) for n in (LOAD, "imports", STORAGE, FLEXIBLE_DEMAND) if n in curves
    )
    yield {"name": BEYOND_STACK, "fuel": "other", "max_mw": ceil(drawn_mw / HEADROOM)}


def _offers(fit: DayFit, units: Sequence[Cells]) -> Iterator[Cells]:
    floor, cap = fit.limits
    # Minimum output gives way only after wind and solar have. The price stops at the floor.
    taking = {"wind": floor, "solar": floor, MINIMUM_OUTPUT: floor - 1}
    for unit in (unit for unit in units if unit.get("dispatch") != "fixed"):
        name = unit["name"]
        if not (fit.offers or name in taking):
            continue
        steps = list(fit.offers.get(name, ()))
        if (rest_mw := unit["max_mw"] - sum(mw for mw, _ in steps)) > ROUND_OFF_MW or not steps:
            steps.append((rest_mw, taking.get(name, cap)))
        for mw, price in steps:
            yield {"unit": name, "day": fit.day, "mw": round(mw, 6), "price_yuan_per_mwh": price}


def _storages(curves: Mapping[str, Array]) -> Iterator[Cells]:
    """Flexible demand is a storage, so that it pays the spot price on an account of its own."""
    for name in (name for name in (STORAGE, FLEXIBLE_DEMAND) if name in curves):
        size = {"power_mw": _size_mw(curves, name), "energy_mwh": _size_mw(curves, name)}
        yield {"name": name, "bus": PROVINCE, **size, **_curve_cells(curves, name)}


def _links(curves: Mapping[str, Array], price: float) -> Iterator[Cells]:
    if "imports" in curves:
        size_mw = _size_mw(curves, "imports")
        ends = {"from_node": "outside", "to_node": PROVINCE, "to_bus": PROVINCE, "two_way": True}
        plan = {"mw_curve": "imports", "contract_price_yuan_per_mwh": price}
        yield {"name": "imports", **ends, "max_mw": size_mw, "ramp_mw_per_period": size_mw, **plan}


def _write_curves(path: Path, days: Sequence[date], curves: Mapping[str, Array]) -> None:
    table = np.stack(list(curves.values()), axis=-1).round(6)
    rows = (
        [day, period, *(None if np.isnan(value) else value for value in values)]
        for day, periods in zip(days, table.tolist(), strict=True)
        for period, values in enumerate(periods, 1)
    )
    write_csv(path, ["day", "period", *curves], rows)


def _settings(replayed: Replayed, curves: Mapping[str, Array]) -> str:
    fits = replayed.fits
    first_day, days = fits[0].day, (fits[-1].day - fits[0].day).days + 1
    absent = {first_day + timedelta(n) for n in range(days)} - {fit.day for fit in fits}
    keys = (
        {"load": actual_of(LOAD), "load_forecast": LOAD}
        if actual_of(LOAD) in curves
        else {"load": LOAD}
    )
    keys |= {"observed_price": PRICE, "observed_real_time_price": REAL_TIME_PRICE}
    changes = [
        f"  {{ from_day = {fit.day}, price_floor_yuan_per_mwh = {fit.limits.floor}, "
        f"price_cap_yuan_per_mwh = {fit.limits.cap} }},\n"
        for before, fit in pairwise(fits)
        if fit.limits != before.limits
    ]
    return _SETTINGS.format(
        name=json.dumps(f"{replayed.name:.180} backtest", ensure_ascii=False),
        first_day=first_day,
        days=days,
        periods=replayed.history.boundary.periods,
        skip_days=", ".join(map(str, sorted(absent))),
        curves="\n".join(f'{n} = {{ file = "curves.csv", series = "{n}" }}' for n in curves),
        province=PROVINCE,
        curve_keys="\n".join(f'{key} = "{name}"' for key, name in keys.items() if name in curves),
        usual_price=replayed.usual_price,
        reserve_share=0.05 if replayed.fleet else 0,
        floor=fits[0].limits.floor,
        cap=fits[0].limits.cap,
        price_limits="\n" * bool(changes) + "".join(changes),
    )
