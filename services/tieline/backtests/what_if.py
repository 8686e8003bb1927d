"""A study to start from: more solar, more imports and a battery, on the backtest's scenario."""

import csv
from pathlib import Path

from tieline.backtests.history.days import actual_of
from tieline.backtests.scenario_files import PROVINCE
from tieline.files import write_records
from tieline.scenario.model import Scenario

STUDY_NAME, SCENARIO_FOLDER = "what-if.toml", "scenario"
_MORE_STORAGES = "with_battery.csv"
_HEAD = f"""\
# Run this with `tieline study {STUDY_NAME}`. The days are given, so one seed is enough.
format = 1
scenario = "{SCENARIO_FOLDER}"
seeds = 1

[variants.as-it-was]
"""


def write_what_if(folder: Path, scenario: Scenario) -> None:
    variants = {}
    for name, curve in (("solar", "solar"), ("wind", "wind"), ("interchange", "imports")):
        if scaled := [each for each in (curve, actual_of(curve)) if each in scenario.curves]:
            variants[f"more-{name}"] = [f'"curves.{each}.scale" = 1.2' for each in scaled]
    _write_storages(folder / SCENARIO_FOLDER, scenario)
    variants["battery"] = [f'"tables.storages" = "{_MORE_STORAGES}"']
    parts = (
        f"\n[variants.{name}]\nset = {{ {', '.join(keys)} }}\n" for name, keys in variants.items()
    )
    (folder / STUDY_NAME).write_text(_HEAD + "".join(parts), encoding="utf-8")


def _write_storages(folder: Path, scenario: Scenario) -> None:
    """The scenario's own, and one of two hours at 5% of peak load that the market dispatches."""
    rows: list[dict[str, object]] = []
    if (path := folder / "storages.csv").exists():
        with path.open(encoding="utf-8-sig", newline="") as file:
            rows += csv.DictReader(file)
    power_mw = max(round(0.05 * max(map(max, scenario.load_mw[PROVINCE].curves))), 1)
    rows.append(
        {"name": "battery", "bus": PROVINCE, "power_mw": power_mw, "energy_mwh": 2 * power_mw}
    )
    write_records(folder / _MORE_STORAGES, rows)
