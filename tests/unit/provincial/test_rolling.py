from dataclasses import replace

import numpy as np
import pytest

from tests.support.engine import day_ahead
from tests.support.random_provinces import as_it_happened, random_day, whole_day_problem
from tieline.provincial.neighbours import Estimate
from tieline.provincial.real_time import clear_real_time
from tieline.provincial.rolling import RollingMarket
from tieline_shared.clearing.market import Market
from tieline_shared.clearing.midnight import Midnight
from tieline_shared.formulation.problem import Area, Water


def assert_same(found, fresh):
    np.testing.assert_equal(vars(found), vars(fresh))


@pytest.mark.parametrize(("seed", "periods"), [(0, 24), (1, 24), (2, 48), (3, 48)])
def test_every_window_of_real_time_equals_a_fresh_model(seed, periods, monkeypatch):
    clear, reused = RollingMarket.clear, []

    def compared(market, problem, constraints):
        builds, found = market.builds, clear(market, problem, constraints)
        assert_same(found, Market(problem).clear())
        reused.append(market.builds == builds)
        return found

    monkeypatch.setattr(RollingMarket, "clear", compared)
    day = random_day(seed, periods, gap=0.05)
    setting = ("A", Midnight(), Estimate(), day_ahead(day))
    schedule = clear_real_time(as_it_happened(day, seed), day, *setting)
    assert sum(reused) > len(reused) / 2
    assert schedule.congestion and any(each.what == "shortage" for each in schedule.shortfalls)


def settled_problem():
    problem = whole_day_problem(random_day(0, periods=12))
    plants = [replace(p, optional=False, must_run=~p.out) for p in problem.plants]
    area = problem.areas["A"]
    return replace(problem, plants=plants, areas={"A": Area(area.buses, area.import_mw)})


def with_plant(problem, name, **changes):
    plants = [replace(p, **changes) if p.name == name else p for p in problem.plants]
    return replace(problem, plants=plants)


def with_store(problem, **changes):
    return replace(problem, stores=[replace(problem.stores[0], **changes), problem.stores[1]])


@pytest.mark.parametrize(
    "changed",
    [
        lambda p: with_plant(p, "wind", segments=[(700, 60)]),
        lambda p: with_plant(p, "wind", bus=0),
        lambda p: with_plant(p, "b", min_mw=9),
        lambda p: with_plant(p, "b", running_cost_per_h=1),
        lambda p: with_plant(p, "b", ramp_up_mw=3, ramp_down_mw=3),
        lambda p: with_plant(p, "a", start_costs=((0, 1.0),)),
        lambda p: with_plant(p, "b", optional=True, must_run=p.plants[1].out),
        lambda p: with_plant(p, "hydro", water=Water(200, [(900, 50)])),
        lambda p: with_store(p, missed_cost_per_mwh=-1),
        lambda p: with_store(p, opening_mwh=1, closing_mwh=55),
        lambda p: replace(p, period_h=1),
        lambda p: replace(p, areas={"A": replace(p.areas["A"], up_reserve_mw=np.full(12, 300))}),
    ],
)
def test_nothing_of_the_last_problem_is_kept_by_mistake(changed):
    first, market = settled_problem(), RollingMarket()
    before, after = market.clear(first), market.clear(changed(first))
    assert after.solve != before.solve
    assert_same(after, Market(changed(first)).clear())
