import json

import numpy as np
import pytest
from pypower.api import ppoption, rundcopf

from tests.support.engine import random_case, write_case
from tieline.cases.dispatch import dispatch_case
from tieline.files.matpower.case import read_case
from tieline_shared.errors import InputError


def two_buses(rating=0, angle=360, costs=((2, 0, 0, 2, 10, 5), (2, 0, 0, 2, 30, 0))):
    """100 MW of load at bus 2, and 100 MW of plant at each bus."""
    return {
        "baseMVA": 100,
        "bus": [[n, 3, mw, 0, 0, 0, 1, 1, 0, 220, 1, 1.1, 0.9] for n, mw in ((1, 0), (2, 100))],
        "gen": [[n, 0, 0, 0, 0, 1, 100, 1, 100, 0] for n in (1, 2)],
        "branch": [[1, 2, 0, 0.1, 0, rating, 0, 0, 0, 0, 1, -angle, angle]],
        "gencost": costs,
    }


def cleared(tmp_path, case, *args):
    return dispatch_case(read_case(write_case(tmp_path / "case.m", case)), *args)


@pytest.mark.parametrize("seed", range(8))
def test_random_networks_agree_with_pypower(tmp_path, seed):
    case = random_case(seed)
    ours = cleared(tmp_path, case)
    peer = rundcopf(case | {"version": "2"}, ppoption(VERBOSE=0, OUT_ALL=0))
    assert peer["success"] and ours.congestion
    assert ours.objective == pytest.approx(peer["f"], rel=1e-6)
    assert np.ravel(list(ours.prices.values())) == pytest.approx(peer["bus"][:, 13], abs=0.005)
    assert np.ravel(list(ours.dispatch.values())) == pytest.approx(peer["gen"][:, 1], abs=0.05)


def test_a_profile_costs_by_the_hour_and_a_ramp_sets_prices(tmp_path):
    result = cleared(tmp_path, two_buses(), [0.2, 0.9], 0.5)
    assert result.dispatch == {"1": [20, 70], "2": [0, 20]}
    assert result.objective == pytest.approx(12 * (200 + 700 + 600 + 2 * 5))
    # A MW more at first lets unit 1 replace a MW of unit 2 later: 10 − (30 − 10).
    assert result.prices["2"] == pytest.approx([-10, 30])


def test_an_angle_limit_caps_the_flow(tmp_path):
    result = cleared(tmp_path, two_buses(angle=np.degrees(0.04)))
    assert result.dispatch == {"1": [40], "2": [60]}


def test_piecewise_costs(tmp_path):
    costs = [(1, 0, 0, 3, 0, 0, 60, 600, 100, 2600), (1, 0, 0, 2, 10, 400, 20, 700, 0, 0)]
    result = cleared(tmp_path, two_buses(costs=costs))
    assert result.objective == pytest.approx(600 + 400 + 30 * 30)
    assert result.prices["1"] == [30]
    costs[0] = (1, 0, 0, 3, 0, 0, 60, 2000, 100, 2600)
    with pytest.raises(InputError, match="convex"):
        cleared(tmp_path, two_buses(costs=costs))


def test_each_island_has_its_own_price(tmp_path):
    case = two_buses()
    case["branch"][0][10], case["bus"][0][2], case["bus"][1][2] = 0, 10, 90
    assert cleared(tmp_path, case).prices == {"1": [10], "2": [30]}


def test_the_command_prints_json_or_says_where_a_case_is_short(tmp_path, tieline):
    case, profile = write_case(tmp_path / "case.m", two_buses(rating=40)), tmp_path / "profile.txt"
    profile.write_text("0.3\n1\n")
    result = json.loads(tieline("clear", case, "--profile", profile, "--json").stdout)
    assert result["prices"] == {"1": [10, 10], "2": [10, 30]}
    profile.write_text("0.3\n1.5\n")
    failed = tieline("clear", case, "--profile", profile)
    assert failed.returncode == 1
    assert "period 2: 10 MW short at bus 2" in failed.stderr
