import numpy as np
import pytest

from tests.support.engine import line, network
from tieline_shared.errors import RunError
from tieline_shared.grid.topology import Grid
from tieline_shared.schema.network import Interface


def flows(grid, injection_mw, *out):
    return grid.flows(np.array([injection_mw], dtype=float).T, [frozenset(out)])[:, 0]


def test_flow_splits_by_reactance_and_an_interface_sums_it():
    cut = Interface(name="cut", lines={"1-3": 1, "3-2": -1})
    grid = Grid(network([0, 0, 1], line(1, 2), line(3, 2), line(1, 3), interfaces=[cut]))
    assert flows(grid, [90, 0, -90]) == pytest.approx([30, -30, 60, 90])
    assert flows(grid, [90, 0, -90], "1-3") == pytest.approx([90, -90, 0, 90])


def test_a_phase_shifter_drives_a_loop_flow():
    grid = Grid(network([0, 1], line(1, 2, shift_deg=np.degrees(0.02)), line(1, 2, name="b")))
    # 100 MVA × 0.02 rad around a loop of 0.2 pu.
    assert flows(grid, [0, 0]) == pytest.approx([-10, 10])


def test_lines_of_no_reactance_take_all_the_flow_between_them():
    shorts = [line(1, 2, name=name, reactance_pu=0) for name in "ab"]
    grid = Grid(network([0, 0, 1], *shorts, line(1, 2), line(2, 3)))
    assert flows(grid, [80, 0, -80]) == pytest.approx([40, 40, 0, 80], abs=1e-6)


def test_reactances_that_cancel_are_reported():
    grid = Grid(network([0, 1], line(1, 2), line(1, 2, name="b", reactance_pu=-0.1)))
    with pytest.raises(RunError, match="cancel"):
        flows(grid, [1, -1])


@pytest.mark.parametrize("seed", range(4))
def test_outage_factors_agree_with_a_fresh_power_flow(seed):
    rng = np.random.default_rng(seed)
    ends = [(i, i % 6 + 1) for i in range(1, 7)] + [(1, 4), (2, 5), (6, 7)]
    reactances = rng.permutation([0, -0.02, *rng.uniform(0.1, 0.3, 7)])
    lines = [line(*pair, reactance_pu=x) for pair, x in zip(ends, reactances, strict=True)]
    grid = Grid(network([1 / 7] * 7, *lines))
    injection_mw = rng.normal(0, 50, 7)
    injection_mw -= injection_mw.mean()
    before, factors = flows(grid, injection_mw), grid.topology().outage_factors(tuple(range(9)))
    for k in range(8):
        after = flows(grid, injection_mw, lines[k].name)
        predicted = before + factors[:, k] * before[k]
        assert np.delete(predicted, k) == pytest.approx(np.delete(after, k), abs=1e-5)
    assert not factors[:, 8].any(), "the loss of the spur splits the network"
