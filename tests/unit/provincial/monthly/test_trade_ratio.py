"""AC figures are those of Zhang et al., recomputed with PYPOWER."""

import pytest

from tieline.papers.ratio import CASE
from tieline.provincial.monthly.dc_ratio import best_ratios
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.schema.assets import Unit
from tieline_shared.schema.feed import Forecast, OfferSegment, UnitOffer
from tieline_shared.schema.network import Bus, Line, Network
from tieline_shared.schema.plans import TiePlan
from tieline_shared.schema.system import Province, System

PAPER = "trade-ratio", CASE, "--shares", "200,20,20,10,0,0"
# Lossless, with 100 MW at bus 20. Units 1 and 2 are twins, and unit 4 is out of service.
TWO_BUSES = """mpc.baseMVA = 100;
mpc.bus = [7 3 0 0 0 0 1 1 0 220 1 1.1 0.9; 20 2 100 0 0 0 1 1 0 220 1 1.1 0.9];
mpc.gen = [7 0 0 90 -90 1 100 1 70 0; 7 0 0 90 -90 1 100 1 70 0;
  20 0 0 90 -90 1 100 1 90 40; 20 0 0 90 -90 1 100 0 90 0];
mpc.branch = [7 20 0 0.01 0 {} 0 0 0 0 1];
mpc.gencost = [2 0 0 2 10 0; 2 0 0 2 10 0; 2 0 0 2 30 0; 2 0 0 2 1 0];
"""


@pytest.mark.parametrize(
    ("ratio", "dispatch_mw", "loss_mw", "cost"),
    [
        (0.8821, [212.23, 36.23, 29.35, 12.94, 4.39, 0], 11.74, 8906.14),
        (1, [226.72, 35.59, 22.96, 11.34, 0, 0], 13.21, 8916.98),
    ],
)
def test_the_papers_cases(command, ratio, dispatch_mw, loss_mw, cost):
    result = command.json(*PAPER, "--ratio", ratio)
    assert round(result["best_ratio"], 3) == 0.936
    assert [round(mw, 2) for mw in result["dispatch_mw"]] == dispatch_mw
    assert (round(result["loss_mw"], 2), round(result["cost"], 2)) == (loss_mw, cost)


def test_the_best_ratio_leaves_the_dispatch_unchanged(command):
    result = command.json(*PAPER)
    # The reference for this row stops 0.07 MW short of the optimum, which the row above has.
    assert result["dispatch_mw"] == pytest.approx([212.3, 36.22, 29.3, 12.9, 4.4, 0], abs=0.1)
    assert round(result["cost"], 2) == 8906.14


def test_twin_units_are_interchangeable(command):
    # Unit 3 must give 40, which leaves 60 for the twins, and unit 1 alone can give all of that.
    case = "trade-ratio", command.file("c.m", TWO_BUSES.format(0)), "--shares"
    assert command.json(*case, "1,0,0,0")["best_ratio"] == pytest.approx(0.6, abs=1e-4)
    result = command.json(*case, "0,0,1,0", "--ratio", 0.7)
    assert result["best_ratio"] == pytest.approx(0.4, abs=1e-4)
    assert result["cost"] == pytest.approx(30 * 10 + 70 * 30, abs=0.01)


@pytest.mark.long
def test_a_congested_line_sets_the_ratio(command):
    case = "trade-ratio", command.file("c.m", TWO_BUSES.format(30)), "--shares", "1,1,0,0"
    assert command.json(*case)["best_ratio"] == pytest.approx(0.3, abs=1e-3)
    assert "no solution at a ratio of 0.5" in command.error(*case, "--ratio", 0.5, status=1)


def test_piecewise_costs(command):
    # Each twin gives 20 MW at 10 and then asks 50, so unit 3 gives the other 60 at 30.
    twin, other = "1 0 0 3 0 0 20 200 70 2700;", "1 0 0 3 0 0 50 1500 90 2701;"
    text = (
        TWO_BUSES.format(0).partition("mpc.gencost")[0] + f"mpc.gencost = [{twin * 2}{other * 2}];"
    )
    result = command.json("trade-ratio", command.file("c.m", text), "--shares", "1,0,1,0")
    assert result["best_ratio"] == pytest.approx(0.4, abs=1e-4)


def test_load_that_no_unit_can_reach_fails(command):
    island = TWO_BUSES.format(0).replace("0.9];", "0.9; 5 1 10 0 0 0 1 1 0 220 1 1.1 0.9];")
    case = "trade-ratio", command.file("c.m", island), "--shares", "1,0,0,0"
    assert "found no solution" in command.error(*case, status=1)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["1,2"], "2 shares were given for the case's 4 units"),
        (["0,0,0,0"], "one must be above zero"),
        (["1,nan,0,0"], "finite"),
        (["1,-1,0,0"], "not negative"),
        (["1,x,0,0"], "--shares"),
        (["1,0,0,1"], "unit 4 is out of service"),
        (["1,0,0,0", "--ratio", "1.1"], "--ratio"),
        (["1,0,0,0", "--ratio", "0.8"], "a ratio of at most 0.7"),
    ],
)
def test_bad_flags(command, flags, message):
    case = command.file("c.m", TWO_BUSES.format(0))
    assert message in command.error("trade-ratio", case, "--shares", *flags)


def mean_hour(limit_mw, near_price=300, load_mw=100):
    buses = [Bus(name="far", province="A"), Bus(name="near", province="A", load_share=1)]
    line = Line(name="l", from_bus="far", to_bus="near", reactance_pu=0.1, limit_mw=limit_mw)
    prices = {"far": 100, "near": near_price}
    system = System(
        periods=1,
        network=Network(buses=buses, lines=[line]),
        provinces=[Province(name="A")],
        units=[Unit(name=name, province="A", bus=name, max_mw=200) for name in prices],
    )
    offers = {
        name: UnitOffer(segments=[OfferSegment(mw=200, price_yuan_per_mwh=price)])
        for name, price in prices.items()
    }
    return OperatingDay(system, Forecast(load_mw={"A": [load_mw]}), TiePlan(), offers)


@pytest.mark.parametrize(
    ("hour", "shares", "expected"),
    [
        (mean_hour(None), {}, (1, 0)),
        # The free market gives the far unit everything, and the line lets 60 of 100 MW through.
        (mean_hour(60), {}, (0.6, 0)),
        (mean_hour(60), {"far": 1, "near": 1}, (0.8, 0)),
        # At equal prices every dispatch is least-cost.
        (mean_hour(None, near_price=100), {"far": 1, "near": 3}, (1, 0)),
        (mean_hour(None, load_mw=500), {}, (0.8, 100)),
    ],
)
def test_the_timelines_dc_ratio(hour, shares, expected):
    assert best_ratios(hour, shares)["A"] == pytest.approx(expected)
