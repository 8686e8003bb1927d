"""`tieline validate`: check a scenario, and say what it holds."""

import argparse
from dataclasses import asdict
from pathlib import Path
from typing import Any

from tieline.cli.arguments import add_plugins
from tieline.cli.output import print_json, print_table, print_text
from tieline.files import Reading, gathered_warnings
from tieline.runner.plugins import load_plugins
from tieline.scenario.load import LoadedScenario, read_scenario
from tieline.scenario.model import Scenario


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", metavar="SCENARIO", help="a scenario folder or an example")
    parser.add_argument("--days", type=int, metavar="N", help="check it for this many days")
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="override a key of scenario.toml, such as region.loss_rate=0.02",
    )
    add_plugins(parser)


def run(args: argparse.Namespace) -> int:
    known = load_plugins(args.plugin).with_built_in()
    with gathered_warnings() as warnings:
        loaded = read_scenario(args.scenario, args.days, args.set, known=known)
    scenario = loaded.scenario
    provinces = {p.name: _province(scenario, p.name) for p in scenario.system.provinces}
    if args.json:
        print_json(
            scenario.model_dump(mode="json", include={"name", "first_day", "days", "stages"})
            | {"periods": scenario.system.periods, "provinces": provinces}
            | {
                "fingerprint": scenario.fingerprint,
                "units_read": list(map(asdict, loaded.readings)),
            }
            | {"notes": list(map(str, loaded.notes)), "warnings": warnings}
        )
        return 0
    days = "1 day" if scenario.days == 1 else f"{scenario.days} days"
    size = f"{days} of {scenario.system.periods} periods"
    print_text(f"{scenario.name} is valid: {size} from {scenario.first_day}.")
    print_text(f"{scenario.description}\n" if scenario.description else "")
    header = ["Province", "Buses", "Units", "Capacity, MW", "Peak load, MW", "Mean load, MW"]
    print_table(header, [[name, *row.values()] for name, row in provinces.items()], decimals=0)
    _print_readings(loaded)
    return 0


def _print_readings(loaded: LoadedScenario) -> None:
    rows = [
        [Path(reading.file).name, reading.header, reading.stated or "no unit", _result(reading)]
        for reading in loaded.readings
    ]
    print_table(["File", "Column", "Stated", "Read as"], rows)
    for note in loaded.notes:
        print_text(f"Note: {note}")


def _result(reading: Reading) -> str:
    return reading.unit if reading.factor == 1 else f"× {reading.factor:,.10g} → {reading.unit}"


def _province(scenario: Scenario, name: str) -> dict[str, Any]:
    """Load is shown next to capacity, so that a curve in the wrong unit is easy to notice."""
    load_mw = [mw for day in scenario.delivery_days for mw in scenario.load_mw[name].on(day)]
    units = scenario.system.units_of(name)
    return {
        "buses": sum(bus.province == name for bus in scenario.system.network.buses),
        "units": len(units),
        "capacity_mw": round(sum((unit.max_mw for unit in units), 0.0), 3),
        "peak_load_mw": round(max(load_mw), 3),
        "mean_load_mw": round(sum(load_mw) / len(load_mw), 3),
    }
