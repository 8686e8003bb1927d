"""Orders made as arrays have the numbers of those made one at a time."""

import math
import random

import numpy as np
import pytest

from tieline_shared.market.bidding.steps import order_curve
from tieline_shared.tolerances import each_rounded


@pytest.mark.parametrize("decimals", [2, 9])
def test_an_array_rounds_as_python_does_also_at_halves(decimals):
    draw = random.Random(decimals)
    wholes = [draw.randrange(-(10**size), 10**size) for size in range(1, 19) for _ in range(200)]
    halves = np.array([(whole + 0.5) / 10**decimals for whole in wholes])
    near = [np.nextafter(halves, side) for side in (-np.inf, np.inf)]
    values = np.concatenate([halves, *near, halves / 3, [1e308, -np.inf, -1e-20]])
    due = [repr(round(value, decimals) + 0.0) for value in values.tolist()]
    assert list(map(repr, each_rounded(values, decimals).tolist())) == due


def test_prices_round_to_the_fen_and_mw_down_to_the_kw():
    draw = random.Random(0)

    def step():
        mw = draw.choice([0.0, 0.0009, draw.uniform(0, 50), draw.randrange(9999) / 1000, 1e12])
        return draw.choice([draw.uniform(-9, 900), draw.randrange(-99, 99_999) / 200]), mw

    for _ in range(300):
        periods = [[step() for _ in range(draw.randint(0, 5))] for _ in range(draw.randint(0, 3))]
        kept = [[(price, mw) for price, mw in steps if mw >= 0.001] for steps in periods]
        mw = [[math.floor(mw * 1000) / 1000 for _, mw in steps] for steps in kept]
        prices = [[round(price, 2) for price, _ in steps] for steps in kept]
        found = [(o.mw, o.price_yuan_per_mwh) for o in order_curve("a", "A", "buy", periods)]
        assert found == ([(mw, prices)] if any(kept) else [])
