from itertools import product

import numpy as np
import pytest
from scipy import sparse

from tests.support.random_provinces import random_day, whole_day_problem
from tieline_shared.clearing.market import Market
from tieline_shared.solve.arrays.model import ArrayModel
from tieline_shared.solve.matrix import Goal
from tieline_shared.solve.program import Program
from tieline_shared.solve.search import commitment as search
from tieline_shared.solve.search.reduced_costs import ReducedCosts
from tieline_shared.solve.search.rounding import CapacityCuts


def need_for_capacity(sizes_mw, needed_mw, costs, storage_mw):
    """Whole plants, discharge and charge meet one need."""
    model = ArrayModel([1, 2, 3])
    on = model.variables("on", (), 0, np.ones(len(sizes_mw)), integer=True)
    storage = model.variables("storage", (), 0, [storage_mw] * 2)
    model.require("need", (), [on.total(sizes_mw) + storage.total([1, -1]) >= needed_mw])
    model.aim(Goal("cost"), [on.total(costs[2:]) + storage.total(costs[:2])])
    program = Program(model)
    cuts = CapacityCuts(program, sparse.csr_array(program.coefficients), np.array([needed_mw]))
    program.solve(relaxed=True)
    while cuts.add_violated():
        program.solve(relaxed=True)
    return program, cuts, program.columns(on)


def test_a_cut_asks_for_a_whole_plant_or_for_storage_in_its_place():
    # 1.3 plants would cost 1,300. One and 30 MW of storage cost 1,600, and two cost 2,000.
    program, cuts, _ = need_for_capacity([100, 100], 130, [20, 0, 1000, 1000], 50)
    assert program.solve(relaxed=True).objective == pytest.approx(1600)
    cuts.release()
    assert program.solve(relaxed=True).objective == pytest.approx(1300)


@pytest.mark.parametrize(
    ("best", "enough", "upper", "least"),
    [
        ([1, 0, 0], 900, [1, 1, 0], 3500),
        ([1, 0, 0], 600, [1, 0, 0], 700),
        ([0, 1, 0], 600, [1, 1, 0], 3500),
        ([1, 0, 0], 4000, [1, 1, 1], np.inf),
    ],
)
def test_reduced_costs_rule_out_dear_plants_but_never_the_best(best, enough, upper, least):
    # Half of the first plant costs 500. A whole second adds 200 to that, and a third 3,000.
    model = ArrayModel([1, 2, 3])
    on = model.variables("on", (), 0, np.ones(3), integer=True)
    model.require("need", (), [on.total([100, 100, 100]) >= 50])
    model.aim(Goal("cost"), [on.total([1000, 1200, 4000])])
    program = Program(model)
    reduced = ReducedCosts(program, program.solve(relaxed=True).objective)
    with reduced.fixed(np.array(best), enough) as left_out:
        assert (program.upper.tolist(), left_out) == (upper, pytest.approx(least))
    assert program.upper.tolist() == [1, 1, 1]


def test_cuts_change_the_cost_of_no_commitment():
    count = 0
    for rng in map(np.random.default_rng, range(25)):
        sizes_mw = rng.uniform(30, 100, 3) * rng.choice([1, 1, -1], 3)
        needed_mw = rng.uniform(np.minimum(sizes_mw, 0).sum(), np.maximum(sizes_mw, 0).sum())
        prices = [rng.uniform(5, 30), -rng.uniform(0, 12)]
        costs = np.array([*prices, *(sizes_mw * rng.uniform(5, 15, 3))])
        program, cuts, columns = need_for_capacity(sizes_mw, needed_mw, costs, 40)
        count += len(cuts.rows)
        allowed = [on for on in product((0, 1), repeat=3) if sizes_mw @ on + 40 >= needed_mw]
        found = []
        for _ in range(2):
            for on in allowed:
                program.set_bounds(columns, on, on)
                found.append(program.solve(relaxed=True).objective)
            cuts.release()
        assert found[: len(allowed)] == pytest.approx(found[len(allowed) :])
    assert count > 15


@pytest.mark.parametrize(("seed", "gap"), [(0, 0.002), (1, 0.01), (2, 0.002), (5, 0.01)])
def test_the_search_by_counts_brackets_the_exact_optimum(seed, gap, monkeypatch):
    problem = whole_day_problem(random_day(seed))
    best_yuan = Market(problem).commit(0).objective
    for other_step in ("dive", "everything"):
        monkeypatch.setattr(search._Search, other_step, lambda *_: None)
    monkeypatch.setattr(search, "_TREE_SOLVES", 1000)
    found = Market(problem).commit(gap)
    assert found.bound - 1e-3 <= best_yuan <= found.objective + 1e-3
    assert found.gap <= gap


def test_the_search_leaves_the_prices_of_its_commitment():
    problem = whole_day_problem(random_day(0))
    found, fixed = Market(problem).clear(0.002), Market(problem)
    for name, v in fixed.plants.items():
        if not v.settled:
            fixed.program.set_bounds(fixed.program.columns(v.on), found.on[name], found.on[name])
    assert found.price_yuan_per_mwh == pytest.approx(fixed.clear().price_yuan_per_mwh)
