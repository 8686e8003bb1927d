"""Writing a synthetic scenario folder."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from random import Random
from typing import get_args

from tieline.files import write_csv
from tieline.scenario.folders import make_empty_folder
from tieline.scenario.settings.keys import FORMAT, Periods
from tieline.scenario.sources import MAX_ROWS, SETTINGS_FILE
from tieline.scenario.synthetic.fleet import DC_SHARE, STORAGE_MW, Fleet, SyntheticUnit, fleet
from tieline.scenario.synthetic.mesh import mesh, split
from tieline.scenario.synthetic.ratings import rated_lines
from tieline.scenario.synthetic.shapes import load_shape, solar_shape, wind_shape
from tieline_shared.errors import InputError, Problem

Cells = Mapping[str, object]

_SHAPES = {"load": load_shape, "wind": wind_shape, "solar": solar_shape}
_OUTSIDE = "Outside"
_SETTINGS = """\
# A synthetic scenario. To write it again:
#   tieline generate DIR {options}
# docs/scenario.md lists every key and column.

format = {format}
name = "synthetic"
description = "Synthetic: {options}"
first_day = 2026-07-01
days = 1
periods = {periods}
seed = {seed}

[region]
tariff_yuan_per_mwh = 9.5
loss_rate = 0.015

[offers]
markup = 0.05
segments = 3

[uncertainty]
load_error = 0.005
wind_error = 0.05
solar_error = 0.05
"""
_PROVINCE = """
[provinces.{name}]
load = "{name}-load"
export_tariff_yuan_per_mwh = 20
tariff_yuan_per_mwh = 30
seller_margin = 0.5

[curves.{name}-load]
file = "curves.csv"
series = "{name}-load"
scale = {peak_mw}
"""
_WEATHER = """
[curves.{series}]
file = "curves.csv"
series = "{series}"
"""


def generate_scenario(
    folder: str | Path, provinces: int, buses: int, units: int, seed: int = 1, periods: int = 96
) -> Path:
    """Writes a scenario in which each province can meet its load within every line's limit.

    Args:
        folder: A new or empty folder.
        provinces: The number of provinces, 1 to 100.
        buses: The number of buses in all: from one for each province up to 30,000.
        units: The number of units in all, with wind and solar: from one for each up to 10,000.
        seed: The same seed and sizes give the same files.
        periods: The periods in a day: 1, 2, 3, 4, 6, 8, 12, 24, 48 or 96.

    Returns:
        The folder, which `run` accepts as its scenario.

    Raises:
        InputError: A number is out of range, or the folder is not empty or cannot be created.
    """
    size = {"provinces": provinces, "buses": buses, "units": units}
    _check(size, periods)
    folder = Path(folder)
    make_empty_folder(folder)
    rng = Random(str(seed))
    names = [f"P{number}" for number in range(1, provinces + 1)]
    network = mesh(rng, names, buses)
    fleets = [
        fleet(rng, name, [b.name for b in network.buses if b.province == name], count, n % 2 == 0)
        for n, (name, count) in enumerate(zip(names, split(units, provinces), strict=True))
    ]
    tables: dict[str, Iterable[Cells]] = {
        "buses": (bus.model_dump() for bus in network.buses),
        "lines": (line.model_dump(exclude={"shift_deg"}) for line in rated_lines(network, fleets)),
        "units": (_unit(plant) for each in fleets for plant in each.plants),
        "storages": (row for each in fleets for row in _storages(each)),
        "consumers": (row for name in names for row in _consumers(name)),
        "links": map(_link, fleets),
        "outside_orders": _outside_orders(fleets),
        "curves": _curves(rng, names, periods),
    }
    for name, rows in tables.items():
        _write(folder / f"{name}.csv", list(rows))
    settings = _settings(fleets, size | {"seed": seed, "periods": periods})
    (folder / SETTINGS_FILE).write_text(settings, encoding="utf-8")
    return folder


def _check(size: dict[str, int], periods: int) -> None:
    problems = []
    for name, count in size.items():
        least = 1 if name == "provinces" else max(size["provinces"], 1)
        if not least <= count <= MAX_ROWS[name]:
            why = "" if name == "provinces" else ", with one at least for each province"
            problems.append(
                Problem(f"{name} must be {least} to {MAX_ROWS[name]:,}{why}, not {count}")
            )
    if periods not in get_args(Periods):
        problems.append(Problem(f"periods must be one of {get_args(Periods)}, not {periods}"))
    if problems:
        raise InputError(problems)


def _write(path: Path, rows: list[Cells]) -> None:
    if rows:
        write_csv(path, list(rows[0]), (list(row.values()) for row in rows))


def _settings(fleets: list[Fleet], arguments: dict[str, int]) -> str:
    options = " ".join(f"--{name} {value}" for name, value in arguments.items())
    parts = [_SETTINGS.format(format=FORMAT, options=options, **arguments)]
    for each in fleets:
        parts.append(_PROVINCE.format(name=each.province, peak_mw=each.peak_mw))
        parts += [_WEATHER.format(series=f"{each.province}-{fuel}") for fuel in ("wind", "solar")]
    return "".join(parts)


def _curves(rng: Random, provinces: list[str], periods: int) -> list[Cells]:
    series = {
        f"{province}-{what}": shape(rng, periods)
        for province in provinces
        for what, shape in _SHAPES.items()
    }
    return [
        {"period": t + 1} | {name: round(values[t], 4) for name, values in series.items()}
        for t in range(periods)
    ]


def _unit(plant: SyntheticUnit) -> Cells:
    unit = plant.unit
    start_yuan_per_mw = {"coal": 300, "gas": 100}.get(unit.fuel, 0)
    return unit.model_dump(exclude={"province", "dispatch", "must_run", "initial"}) | {
        "share_curve": f"{unit.province}-{unit.fuel}" if unit.renewable else None,
        "cost_yuan_per_mwh": plant.cost_yuan_per_mwh,
        "top_cost_yuan_per_mwh": round(plant.cost_yuan_per_mwh * 1.15, 1),
        "start_cost_yuan": unit.max_mw * start_yuan_per_mw,
        "no_load_yuan_per_h": 0 if unit.renewable else unit.max_mw * 10,
    }


def _storages(each: Fleet) -> list[Cells]:
    size = {"power_mw": STORAGE_MW, "energy_mwh": 4 * STORAGE_MW, "initial_mwh": 2 * STORAGE_MW}
    return [
        {"name": f"{each.province}-S{number}", "bus": bus, **size}
        for number, bus in enumerate(each.storage_buses, 1)
    ]


def _consumers(province: str) -> list[Cells]:
    shares = {"grid": 0.5, "agent": 0.3, "retailer": 0.2}
    return [
        {"name": f"{province} {kind}", "province": province, "kind": kind}
        | {"load_share": share, "bid_share": 0.05}
        for kind, share in shares.items()
    ]


def _link(each: Fleet) -> Cells:
    max_mw = round(each.peak_mw * DC_SHARE)
    return {
        "name": f"{each.province}-DC",
        "from_node": _OUTSIDE,
        "to_node": each.province,
        "to_bus": each.dc_bus,
        "max_mw": max_mw,
        "tariff_yuan_per_mwh": 50,
        "loss_rate": 0.05,
        "contract_mwh": max_mw * 12,
        "contract_price_yuan_per_mwh": 350,
    }


def _outside_orders(fleets: list[Fleet]) -> list[Cells]:
    mw = max(round(sum(each.peak_mw for each in fleets) * DC_SHARE / 10), 1)
    seller = {"participant": f"{_OUTSIDE} seller", "node": _OUTSIDE, "side": "sell", "mw": mw}
    return [seller | {"price_yuan_per_mwh": price} for price in (280, 360, 450)]
