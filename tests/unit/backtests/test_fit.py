"""The fit of a stack, against brute force and against markets whose offers are known."""

from itertools import combinations_with_replacement

import numpy as np
import pytest
from pytest import approx

from tests.support.history import STEPS, day, made_up, stack_price
from tieline.backtests.fitting.fit import fit_day, price_range
from tieline.backtests.fitting.stack import PriceRange, extended, fit_stack
from tieline.backtests.fitting.unlisted import day_ahead_mw
from tieline.backtests.history.days import Boundary, History, Window
from tieline.backtests.scores import Comparison
from tieline.backtests.yardsticks import last_known, plain_curve

WIDE = PriceRange(-1000, 2000)


def history_of(table):
    table = dict(table)
    price = table.pop("price")
    later = table.pop("real_time_price", np.full(price.shape, np.nan))
    return History(Boundary([day(n) for n in range(len(price))], table), price, later, {}, {})


@pytest.mark.parametrize("seed", range(10))
def test_no_rising_curve_has_less_error(seed):
    rng = np.random.default_rng(seed)
    position, price = rng.integers(0, 6, 14), rng.choice([100.0, 180, 250, 400], 14)
    weight = rng.uniform(0.1, 1, 14)
    curves = combinations_with_replacement(np.unique(price), 6)
    least = min(abs(np.array(curve)[position] - price) @ weight for curve in curves)
    # The ends of the positions that were seen are edges too, so look just inside them.
    inside = np.clip(position, position.min() + 0.01, position.max() - 0.01)
    found = fit_stack(position.astype(float), price, weight, WIDE).price_at(inside)
    assert abs(found - price) @ weight == approx(least)


@pytest.mark.parametrize("seed", range(10))
def test_prices_that_follow_a_curve_give_that_curve_under_any_weights(seed):
    rng = np.random.default_rng(seed)
    position = rng.uniform(0, 8000, 300).round()
    price, weight = stack_price(position), 10 ** rng.uniform(-5, 0, 300)
    stack = fit_stack(position, price, weight, PriceRange(40, 690), keep_spread=True)
    assert stack.price_at(position).tolist() == price.tolist()


@pytest.mark.parametrize("seed", range(10))
def test_a_stack_rises_from_the_floor_to_the_cap(seed):
    rng = np.random.default_rng(seed)
    position, limits = rng.normal(0, 3000, 400), PriceRange(-80, 900)
    price = 300 + position / 20 + rng.normal(0, 200, 400)
    fitted = fit_stack(position, price, rng.uniform(0, 1, 400), limits, keep_spread=True)
    stack = extended(fitted, position, limits)
    assert (stack.prices[0], stack.prices[-1]) == limits
    assert min(np.diff(stack.prices).min(), np.diff(stack.edges).min()) > 0


def test_keeping_the_spread_undoes_most_of_what_noise_flattens():
    rng = np.random.default_rng(1)
    true_mw = rng.normal(0, 1000, 5000)
    seen_mw, price = true_mw + rng.normal(0, 1000, 5000), 300 + true_mw / 10
    flat, kept = (
        fit_stack(seen_mw, price, np.ones(5000), WIDE, keep).price_at(seen_mw).std() / price.std()
        for keep in (False, True)
    )
    # With as much noise as signal, a regression keeps 1 / √2 of the spread.
    assert flat == approx(0.707, abs=0.04)
    assert 0.88 < kept < 1


def test_minimum_output_that_follows_the_days_peak_is_found():
    table = made_up(days=29, seed=3)
    space_mw = history_of(table).boundary.space_mw()
    peak_mw = space_mw.max(axis=1, keepdims=True)
    minimum_mw = 0.6 * (peak_mw - peak_mw[:-1].mean())
    table["price"] = 100 + (space_mw - minimum_mw) / 20
    found_mw = day_ahead_mw(Window.before(history_of(table), 28, 28), WIDE)
    assert np.polyfit(minimum_mw[:, 0], found_mw.mean(axis=1), 1)[0] == approx(1, abs=0.15)


def test_nothing_is_added_to_a_plain_stack():
    table = made_up(days=15, actuals=True)
    history = history_of({name: mw for name, mw in table.items() if name != "real_time_price"})
    fit = fit_day(Window.before(history, 14, 28), price_range(history, 14, None, None))
    assert fit.limits == (40, 690)
    assert [price for _, price in fit.offers["stack 1"]] == [210, 285, 330, 420]
    edges_mw = fit.unlisted_mw[0] + np.cumsum([0, *(mw for mw, _ in fit.offers["stack 1"])])
    seen_mw = history.boundary.space_mw()[:14]
    halfway_mw = [
        (seen_mw[seen_mw <= mw].max() + seen_mw[seen_mw > mw].min()) / 2 for mw, _ in STEPS[:-1]
    ]
    assert edges_mw == approx(halfway_mw) and np.ptp(fit.unlisted_mw) == approx(0, abs=1e-9)
    imports = history.boundary.actual_mw("imports") - history.boundary.forecast_mw("imports")
    assert fit.unlisted_actual_mw - fit.unlisted_mw == approx(imports[14])


def test_real_time_learns_how_much_of_a_surprise_reaches_the_stack():
    table = made_up(days=29, seed=4)
    surprise_mw = np.random.default_rng(4).uniform(0, 1500, (29, 24))
    space_mw = history_of(table).boundary.space_mw()
    table["price"], table["real_time_price"] = (
        100 + mw / 20 for mw in (space_mw, space_mw + surprise_mw / 4)
    )
    table["load_actual"] = table["load"] + surprise_mw
    fit = fit_day(Window.before(history_of(table), 28, 28), WIDE)
    absorbed_mw = fit.unlisted_actual_mw - fit.unlisted_mw
    assert np.polyfit(surprise_mw[28], absorbed_mw, 1)[0] == approx(0.75, abs=0.1)


def test_a_limit_that_is_given_holds_and_the_other_gives_way():
    history = history_of(made_up())
    assert price_range(history, 10, 0, None) == (0, 690)
    assert price_range(history, 10, None, 30) == (30, 30)
    assert price_range(history, 10, 800, None) == (800, 800)


def test_the_yardsticks():
    table = made_up(days=16)
    table["price"] = (
        table["load"] - sum(table[n] for n in ("wind", "solar", "imports", "fixed"))
    ) / 9
    history, today = history_of(table), table["price"][15]
    inside = (today > np.percentile(table["price"], 5)) & (
        today < np.percentile(table["price"], 95)
    )
    assert plain_curve(history, 15)[inside] == approx(today[inside])
    assert last_known(np.array([[1.0], [2], [np.nan], [4]]), 3).tolist() == [2]


def test_scores_by_hand():
    observed = np.repeat([[100.0, 300], [200, 200]], 24, axis=1)
    simulated = observed + np.array([[10], [-30]])
    simulated[1, 0] = 130
    market = Comparison([day(0), day(1)], observed, {"simulated": simulated, "yesterday": observed})
    score = market.score("simulated")
    assert (score.mae, score.bias) == approx((20 + 40 / 96, -10 - 40 / 96), abs=1e-4)
    assert (score.spread, score.period_spread) == (110, 120)
    assert market.better_yardsticks() == ["yesterday"]
