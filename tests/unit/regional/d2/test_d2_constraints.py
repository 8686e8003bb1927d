"""A user's constraints in the D-2 market. Two periods last twelve hours each."""

import random
from dataclasses import replace

import pytest
from pyomo.core import Binary, Var
from pytest import approx

from tests.support.awkward_days import IDLE, STANDS, awkward_day
from tests.support.open_models import exported, in_force, optimum, shadow_prices
from tests.support.regional import bid, day_of, offer, roles, sell, unit
from tieline.regional.d2.clearing import clear_d2
from tieline_shared.clearing.midnight import Midnight
from tieline_shared.errors import RunError
from tieline_shared.schema.system import Region

UNITS = [
    unit("a1", 400),
    unit("a2", 100, min_mw=10, initial=IDLE),
    unit("b1", 300),
    unit("c1", 300),
]
DAY = day_of({p: [200] * 2 for p in "ABC"}, UNITS, offers={"a2": offer(900, 100)})
ORDERS = [
    sell("a1", (100, 300), (100, 350), periods=2),
    bid("B", (40, 400), periods=2),
    bid("C", (60, 500), (60, 450), periods=2),
]


def clear(*functions, day=DAY, orders=ORDERS):
    return clear_d2(day, roles(day), orders, Midnight(), None, in_force("d2-clearing", *functions))


def imports(outcome, province):
    return outcome.plan.import_mw.get(province, [0, 0])


def with_region(**fields):
    return replace(DAY, system=DAY.system.model_copy(update={"region": Region(**fields)}))


def cap(model, view):
    yield model.import_mw["C", 1] <= 50


def test_a_cap_on_imports_costs_the_next_bid_less_the_next_offer():
    # Capped, 90 MW trade, so the next MWh is bid at 500 and offered at 300.
    outcome = clear(cap)
    result = outcome.result
    assert imports(outcome, "C") == approx([50, 120])
    assert shadow_prices(result) == approx({(1, 1): 200 * 12})
    capped, free = 50 * 200 + 40 * 100, 60 * 500 + 60 * 450 + 40 * 400 - 100 * 300 - 60 * 350
    assert result.welfare_yuan == approx(12 * (capped + free))
    assert result.solve.bound_yuan == approx(result.welfare_yuan)
    assert [p.price_yuan_per_mwh for p in result.prices] == [350, 375]


def test_a_capped_province_is_a_price_zone_and_the_rent_is_the_shadow_price():
    outcome = clear(cap, day=with_region(price_rule="by-province"))
    assert outcome.result.prices[0].province_price_yuan_per_mwh == {"A": 300, "B": 300, "C": 500}
    [rent] = [fee.yuan for fee in outcome.trade.fees if fee.cause == "congestion-rent"]
    assert rent == approx([50 * 200 * 12, 0])


def test_a_cap_of_zero_is_priced_by_the_first_mwh():
    def closed(model, view):
        return [model.import_mw["C", t] <= 0 for t in model.periods]

    assert shadow_prices(clear(closed).result) == approx({(1, 1): 2400, (2, 2): 2400})


def test_an_export_counts_its_loss_as_the_plan_does():
    def export_cap(model, view):
        yield model.import_mw["A", 2] >= -50

    outcome = clear(export_cap, day=with_region(loss_rate=0.1))
    assert (imports(outcome, "A")[1], imports(outcome, "C")[1]) == approx((-50, 45))


def test_a_floor_forces_a_trade_out_of_merit():
    def floor(model, view):
        yield model.sold_mw["a1", 1] >= 30

    result = clear(floor, orders=[sell("a1", (99, 450), periods=2), ORDERS[1]]).result
    assert [(p.traded_mw, p.out_of_merit) for p in result.prices] == [(30, True), (0, False)]
    assert shadow_prices(result) == approx({(1, 1): 50 * 12})


def test_the_quick_models_do_not_lose_a_rule_on_status():
    def second_unit(model, view):
        for t in model.periods:
            yield model.sold_mw["a1", t] <= 100 + 100 * model.on["a2", t]
        yield model.on["a2", 1] == 0

    result = clear(second_unit).result
    assert [p.traded_mw for p in result.prices] == approx([100, 160])
    assert result.units["a2"].on == [False, True]
    assert result.solve.gap <= DAY.system.solver.gap


def test_own_integers_give_a_least_size_of_trade():
    def all_or_nothing(model, view):
        model.buys = Var(model.periods, domain=Binary)
        for t, least_mw in ((1, 50), (2, 30)):
            yield model.bought_mw["B", t] >= least_mw * model.buys[t]
            yield model.bought_mw["B", t] <= 1000 * model.buys[t]

    outcome = clear(all_or_nothing)
    assert imports(outcome, "B") == approx([0, 40])
    assert outcome.result.solve.gap == 0


def test_a_floor_above_the_bids_is_named():
    def floor(model, view):
        yield model.import_mw["B", 2] >= 65

    with pytest.raises(RunError, match=r"'floor' .* d2-clearing on 2026-07-15, period 2 .* by 25$"):
        clear(floor)


@pytest.mark.parametrize("seed", [3, 5, 16, 22])
def test_the_search_brackets_a_plain_solve_of_the_exported_model(seed, tmp_path):
    (day, orders), rng = awkward_day(seed), random.Random(seed)
    name, most_mw = rng.choice(list(STANDS)[:3]), rng.uniform(100, 300)

    def rule(model, view):
        yield sum(model.import_mw["B", t] for t in model.periods) <= most_mw
        yield sum(model.on[name, t] for t in model.periods) <= 8
        yield model.mw["b1", 11] <= model.mw["b2", 11] + 20

    outcome, model = exported(lambda: clear(rule, day=day, orders=orders))
    solve = outcome.result.solve
    assert sum(imports(outcome, "B")) <= most_mw + 1e-4
    assert sum(outcome.result.units[name].on) <= 8
    round_off = 1e-7 * abs(solve.objective_yuan) + 0.01
    assert (
        solve.objective_yuan - round_off <= optimum(model, tmp_path) <= solve.bound_yuan + round_off
    )
    assert solve.gap <= day.system.solver.gap
