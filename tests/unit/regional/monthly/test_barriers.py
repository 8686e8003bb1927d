"""Expected figures are tables 3 to 7 of the barrier paper, recomputed, in thousand yuan."""

from collections import Counter
from random import Random

import numpy as np
import pytest

from tests.support.monthly import order
from tieline.papers.barriers import draw
from tieline.regional.monthly.barriers import ProvinceTrade, measure_barriers
from tieline.regional.monthly.compensation import HomeMarket, compensate
from tieline_shared.schema.monthly import ClearedOrder

HEADER = "province,benchmark_price,cost,baseline_mwh,generation_mwh,consumption_mwh\n"
TABLE = """河南,377.9,423.48,2726.667,{},{}
湖北,416.1,469.32,1695.633,{},1720
江西,414.3,467.16,1599.067,{},1600
湖南,450.0,510.00,1253.300,0,1200
"""
UNIFIED = {
    "generator_gain": [151.384, -39.253, -37.316, -37.599],
    "user_saving": [-45.426, 19.350, 8.056, 37.200],
    "final_generator_gain": [28.198, 0, 0, 0],
    "final_user_saving": [0, 6.059, 8.157, 13.983],
    "user_price": [453.5, 495.8, 492.1, 528.3],
    "generator_price": [449.7, 511.7, 520.5, None],
}
PROVINCIAL = {
    "generator_gain": [116.344, -50.869, -47.972, -37.599],
    "user_saving": [6.646, 31.510, 25.856, 70.800],
    "final_generator_gain": [57.358, 0, 0, 0],
    "final_user_saving": [0, 21.827, 20.304, 15.228],
    "user_price": [453.5, 486.6, 484.5, 527.3],
    "generator_price": [442.8, None, None, None],
}


def flags(price):
    return "--price", price, "--wheeling", 30, "--band", 0.2


@pytest.mark.parametrize(
    ("energy", "price", "totals", "expected"),
    [
        ((4200, 1780, 1200, 900), 479, [72.6, 56.397], UNIFIED),
        ((7200, 2680, 0, 0), 451, [135.6, 114.717], PROVINCIAL),
    ],
)
def test_the_papers_tables(command, energy, price, totals, expected):
    result = command.json(
        "barriers", command.file("p.csv", HEADER + TABLE.format(*energy)), *flags(price)
    )
    assert [round(result[key] / 1000, 3) for key in ("wheeling_revenue", "net_benefit")] == totals
    for key, figures in expected.items():
        ours = [province[key] for province in result["provinces"].values()]
        scale, digits = (1, 1) if key.endswith("price") else (1000, 3)
        assert [value and round(value / scale, digits) for value in ours] == figures


def test_provincial_bands_beat_the_unified_band():
    unified, own = (
        np.mean([draw(seed, bands) for seed in range(100)], axis=0)
        for bands in ("unified", "provincial")
    )
    assert list(np.sign(own - unified)) == [-1, 1, 1]


def test_several_exporters_share_by_exports(command):
    # Each of 400 MWh moved saves 450 − 300 − 30 = 120, so 48,000; a half is 24,000.
    rows = "A,400,300,100,400,100\nB,400,300,100,200,100\nC,400,450,500,100,500\n"
    result = command.json("barriers", command.file("p.csv", HEADER + rows), *flags(400))
    final = [
        (p["final_generator_gain"], p["final_user_saving"]) for p in result["provinces"].values()
    ]
    assert final == [(18_000, 0), (6_000, 0), (0, 24_000)]


def test_transfers_make_everyone_whole_and_sum_to_zero():
    dice, improved = Random(1), 0
    for _ in range(200):
        sold = [dice.choice([0, dice.uniform(1, 900)]) for _ in range(5)]
        trades = {
            str(n): ProvinceTrade(
                dice.uniform(350, 450), dice.uniform(300, 500), bought, mwh, bought
            )
            for n, (mwh, bought) in enumerate(zip(sold, dice.sample(sold, 5), strict=True))
        }
        result = measure_barriers(trades, dice.uniform(380, 520), 10, 0.2)
        received = Counter()
        for transfer in result.transfers:
            assert transfer.amount_yuan > 0
            received[transfer.payer_province, transfer.payer] -= transfer.amount_yuan
            received[transfer.payee_province, transfer.payee] += transfer.amount_yuan
        for name, p in result.provinces.items():
            after = (
                p.generator_gain_yuan + received[name, "generators"],
                p.user_saving_yuan + received[name, "users"],
            )
            assert after == pytest.approx(
                (p.final_generator_gain_yuan, p.final_user_saving_yuan), abs=1e-4
            )
            assert min(after) > -1e-4 or not result.pareto_improvement
        improved += result.pareto_improvement
    assert 50 < improved < 150


def test_a_negative_net_benefit_has_no_pareto_improvement(command):
    # The trade saves 10 a MWh and costs 30 in wheeling.
    table = command.file("p.csv", HEADER + "A,400,390,100,200,100\nB,400,400,100,0,100\n")
    result = command.json("barriers", table, *flags(420))
    assert (result["net_benefit"], result["transfers"]) == (-2000, [])
    assert "no Pareto improvement exists" in command.text("barriers", table, *flags(420))


def test_bad_input(command):
    table = command.file("p.csv", HEADER + "A,400,390,100,200,100\n")
    assert "200 MWh and consumption 100" in command.error("barriers", table, *flags(420))
    assert "--price" in command.error("barriers", table, *flags("nan"))
    twice = command.file("p.csv", HEADER + "A,400,390,1,1,1\n" * 2)
    assert "row 3, column province" in command.error("barriers", twice, *flags(420))


def test_each_displaced_unit_gets_its_own_profit_back():
    def home(*rows):
        cleared = {ClearedOrder(**o.model_dump(), accepted_mwh=q): alone for o, q, alone in rows}
        return HomeMarket(480, cleared)

    homes = {
        "A": home(
            (order("a1", "sell", 100, 300), 100, 100),
            (order("a2", "sell", 100, 340), 100, 0),
            (order("ua", "buy", 100, 480), 100, 100),
        ),
        "B": home(
            (order("b", "sell", 100, 400, province="B"), 0, 100),
            (order("ub", "buy", 100, 480, province="B"), 100, 100),
        ),
    }
    barriers, due = compensate(homes, {"A": 340, "B": 350}, wheeling=10)
    # a2 replaces b: 100 × (400 − 340 − 10). At home a1 would earn 18,000 and b 8,000, at 480.
    # Now a1 earns 4,000, a2 nothing, and the two share 2,500. ua saves 14,000 and ub 13,000.
    assert barriers.net_benefit_yuan == 5000
    assert due == {"a1": 15_250, "a2": 1250, "b": 8000, "ua": -14_000, "ub": -10_500}
