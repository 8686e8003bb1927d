"""The auditor's power flow, against hand calculations and brute force."""

from math import radians
from random import Random

import numpy as np
import pytest
from pytest import approx

from tieline.auditor.expected.powerflow import PowerFlow
from tieline_shared.schema.network import Bus, Interface, Line, Network

A_TO_C = np.array([[90.0], [0], [-90]])


def network(*lines, interfaces=()):
    names = sorted({end for line in lines for end in (line.from_bus, line.to_bus)})
    buses = [Bus(name=name, province="P") for name in names]
    return Network(buses=buses, lines=list(lines), interfaces=list(interfaces))


def line(ends, reactance_pu=0.1, name=None, **more):
    start, end = ends
    return Line(name=name or ends, from_bus=start, to_bus=end, reactance_pu=reactance_pu, **more)


def flows(grid, injection_mw=A_TO_C, out=()):
    return PowerFlow(grid, frozenset(out)).flows_mw(injection_mw)[:, 0].tolist()


def test_a_transfer_splits_by_reactance_and_an_interface_weighs_its_lines():
    into_c = Interface(name="into c", lines={"bc": 1, "ca": -1})
    grid = network(line("ab"), line("bc"), line("ca"), interfaces=[into_c])
    assert flows(grid) == approx([30, 30, -60, 90])


def test_an_outage_sends_it_all_the_other_way():
    assert flows(network(line("ab"), line("bc"), line("ac")), out=["ac"]) == approx([90, 90, 0])


def test_a_phase_shifter_drives_a_loop_flow():
    # The shift over the loop's 0.3 pu, against the shifter's direction.
    loop_mw = 100 * radians(3) / 0.3
    grid = network(line("ab"), line("bc"), line("ac", shift_deg=3))
    assert flows(grid) == approx([30 + loop_mw, 30 + loop_mw, 60 - loop_mw])


def test_zero_reactance_holds_both_ends_at_one_angle():
    assert flows(network(line("ab", 0), line("bc"), line("ac"))) == approx([45, 45, 45])
    twins = network(line("ab", 0), line("ab", 0, "twin"), line("bc"))
    assert flows(twins) == approx([45, 45, 90], abs=1e-3)


def test_negative_reactance_compensates_a_line():
    # 0.3 − 0.2 through b, beside 0.2 direct.
    grid = network(line("ab", 0.3), line("bc", -0.2), line("ac", 0.2))
    assert flows(grid) == approx([60, 60, 30])


def test_each_island_is_solved_and_balanced_apart():
    grid = PowerFlow(network(line("ab"), line("bc"), line("cd")), frozenset(["bc"]))
    injection_mw = np.array([[10.0, 17], [-10, -10], [-5, -12], [5, 5]])
    assert grid.flows_mw(injection_mw)[:, 0] == approx([10, 0, -5])
    assert grid.stranded_mw(injection_mw) == approx([0, 7])


def test_one_bus_needs_no_line():
    grid = PowerFlow(Network(buses=[Bus(name="a", province="P")]))
    assert grid.flows_mw(np.zeros((1, 4))).shape == (0, 4)


@pytest.mark.parametrize("seed", range(8))
def test_loss_factors_agree_with_a_fresh_flow_without_the_line(seed):
    dice, names = Random(seed), "abcdefg"
    ends = [dice.choice(names[:i]) + names[i] for i in range(1, 7)]
    ends += ["".join(dice.sample(names, 2)) for _ in range(3)]
    reactances = dice.sample([0, *(dice.uniform(0.05, 0.3) for _ in range(8))], 9)
    lines = [
        line(pair, x, f"line {i}", shift_deg=dice.choice([0, 2]))
        for i, (pair, x) in enumerate(zip(ends, reactances, strict=True))
    ]
    injection_mw = np.array([[dice.uniform(-99, 99)] for _ in names])
    injection_mw -= injection_mw.mean()
    grid = network(*lines)
    before_mw = np.array(flows(grid, injection_mw))
    factors = PowerFlow(grid).loss_factors(list(range(9)))
    for k, lost in enumerate(lines):
        if PowerFlow(grid, frozenset([lost.name])).island.any():
            assert not factors[:, k].any()
        else:
            after_mw = before_mw + factors[:, k] * before_mw[k]
            after_mw[k] = 0
            assert after_mw == approx(flows(grid, injection_mw, [lost.name]), abs=1e-4)
