import json

import numpy as np
import pytest

from tieline.cli.main import main
from tieline.participants.conditions import actuals
from tieline.scenario.folders import example_folders
from tieline.scenario.load import load_scenario
from tieline.scenario.synthetic.generate import generate_scenario
from tieline_shared.grid.topology import Grid


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


@pytest.mark.parametrize("example", example_folders())
def test_init_writes_the_example_itself(tmp_path, capsys, example):
    folder = tmp_path / "我的 scenario"
    assert main(["init", example, str(folder)]) == 0
    capsys.readouterr()
    assert main(["validate", str(folder), "--days", "40", "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["fingerprint"] == load_scenario(example, 40).fingerprint


@pytest.mark.parametrize("command", [["init", "ieee118"], ["generate"]])
def test_nothing_is_overwritten(tmp_path, capsys, command):
    (tmp_path / "units.csv").write_text("mine")
    assert main([*command, str(tmp_path)]) == 2
    assert "already exists" in capsys.readouterr().err
    assert contents(tmp_path) == {"units.csv": b"mine"}


def test_an_impossible_size_writes_nothing(tmp_path, capsys):
    assert main(["generate", str(tmp_path / "new"), "--provinces", "4", "--buses", "3"]) == 2
    assert "buses must be 4 to" in capsys.readouterr().err
    assert not (tmp_path / "new").exists()


def test_the_seed_decides_the_files(tmp_path):
    first, again, other = (
        contents(generate_scenario(tmp_path / name, 3, 20, 15, seed))
        for name, seed in (("a", 5), ("b", 5), ("c", 6))
    )
    assert first == again
    assert first["units.csv"] != other["units.csv"]


@pytest.mark.parametrize("size", [(1, 1, 1), (2, 2, 9), (7, 23, 7), (3, 40, 31), (5, 1000, 600)])
def test_a_generated_scenario_has_its_size_and_a_feasible_dispatch(tmp_path, size):
    scenario = load_scenario(generate_scenario(tmp_path, *size, seed=sum(size)))
    system, network = scenario.system, scenario.system.network
    assert (len(system.provinces), len(network.buses), len(system.units)) == size
    assert len(network.lines) >= len(network.buses) or size[1] < 3
    # The witness: every thermal unit on at one loading, and each DC link at half its rating.
    grid = Grid(network)
    injection_mw = np.zeros((size[1], 96))
    for link in system.links:
        load_mw = np.array(actuals(scenario, scenario.first_day).load_mw[link.to_node])
        units = [unit for unit in system.units_of(link.to_node) if not unit.renewable]
        loading = (load_mw - link.max_mw / 2) / sum(unit.max_mw for unit in units)
        injection_mw[grid.bus_index[link.to_bus]] += link.max_mw / 2
        for unit in units:
            assert unit.min_mw / unit.max_mw < loading.min() < loading.max() < 0.9
            injection_mw[grid.bus_index[unit.bus]] += unit.max_mw * loading
        shares = [bus.load_share * (bus.province == link.to_node) for bus in network.buses]
        injection_mw -= np.outer(shares, load_mw)
    assert (np.abs(grid.topology().flows(injection_mw)) <= grid.max_mw[:, None]).all()
