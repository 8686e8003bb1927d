"""PGLib-UC instances against brute force over every commitment."""

import json
from dataclasses import asdict
from itertools import groupby, product

import numpy as np
import pytest
from scipy.optimize import linprog

from benchmarks.pglib_checker import faults
from tieline.cases import pglib
from tieline.cases.pglib import commit_instance
from tieline.cases.pglib_file import Instance, read_instance
from tieline_shared.errors import InputError
from tieline_shared.solve.search import commitment as search


def thermal(rng, max_mw):
    low, on = int(rng.integers(10, 30)), int(rng.integers(2))
    points = np.linspace(low, max_mw, 3)
    costs = np.cumsum([rng.uniform(200, 900), *np.sort(rng.uniform(10, 40, 2)) * np.diff(points)])
    return {
        "must_run": 0,
        "power_output_minimum": low,
        "power_output_maximum": max_mw,
        **{f"ramp_{way}_limit": int(rng.integers(15, 60)) for way in ("up", "down")},
        **{f"ramp_{at}_limit": low + int(rng.integers(50)) for at in ("startup", "shutdown")},
        **{f"time_{way}_minimum": int(rng.integers(1, 4)) for way in ("up", "down")},
        "unit_on_t0": on,
        "power_output_t0": on * (low + 20),
        "time_up_t0": 2 * on,
        "time_down_t0": 2 - 2 * on,
        "startup": [{"lag": 1, "cost": 20}, {"lag": 2, "cost": 90}, {"lag": 4, "cost": 400}],
        "piecewise_production": [{"mw": a, "cost": b} for a, b in zip(points, costs, strict=True)],
    }


def instance(seed, units=2, periods=5):
    """The renewable is large enough to make most instances feasible, in some periods."""
    rng = np.random.default_rng(seed)
    demand = rng.uniform(35, 60, periods) * units
    wind = {"power_output_minimum": [2] * periods}
    wind["power_output_maximum"] = (demand * rng.choice([0.5, 0.8, 1.2], periods)).tolist()
    return {
        "time_periods": periods,
        "demand": demand.tolist(),
        "reserves": (rng.choice([0, 4], periods) * (seed % 2)).tolist(),
        "thermal_generators": {f"g{i}": thermal(rng, 80) for i in range(units)},
        "renewable_generators": {"wind": wind},
    }


def start_costs(unit, on):
    """None if the commitment breaks a minimum time."""
    history = [unit["unit_on_t0"]] * 2 + list(on)
    spells = [(state, len(list(run))) for state, run in groupby(history)][:-1]
    if any(n < unit["time_up_minimum" if state else "time_down_minimum"] for state, n in spells):
        return None
    return sum(
        max(s["cost"] for s in unit["startup"] if s["lag"] <= n) for state, n in spells if not state
    )


def dispatch_cost(data, commitment):
    """PGLib-UC's equations 2, 3, 8 to 10 and 17 to 24, with the commitment given."""
    periods, units = data["time_periods"], list(data["thermal_generators"].values())
    x = np.eye(len(units) * periods * 3).reshape(len(units), periods, 3, -1)
    above, reserve = x[:, :, 0] + x[:, :, 1], x[:, :, 2]
    cost, fixed, rows, net_mw = 0, 0, [], np.array(data["demand"])
    for g, (unit, on) in enumerate(zip(units, commitment, strict=True)):
        low, points = unit["power_output_minimum"], unit["piecewise_production"]
        span, state = unit["power_output_maximum"] - low, [unit["unit_on_t0"], *on, 1]
        first_mw = state[0] * (unit["power_output_t0"] - low)
        if state[0] and not on[0] and first_mw + low > unit["ramp_shutdown_limit"]:
            return np.inf
        net_mw, fixed = net_mw - low * np.array(on), fixed + points[0]["cost"] * sum(on)
        for t in range(periods):
            for s in (0, 1):
                cost = cost + x[g, t, s] * (points[s + 1]["cost"] - points[s]["cost"]) / (span / 2)
                rows.append((x[g, t, s], span / 2))
            room = [span, np.inf if state[t] else unit["ramp_startup_limit"] - low]
            room.append(np.inf if state[t + 2] else unit["ramp_shutdown_limit"] - low)
            rows.append((above[g, t] + reserve[g, t], min(room) * on[t]))
            rise, before = (above[g, t] - above[g, t - 1], 0) if t else (above[g, t], first_mw)
            rows.append((rise + reserve[g, t], unit["ramp_up_limit"] + before))
            rows.append((-rise, unit["ramp_down_limit"] - before))
    for t, wind_mw in enumerate(data["renewable_generators"]["wind"]["power_output_maximum"]):
        total = above[:, t].sum(axis=0)
        rows += [(total, net_mw[t] - 2), (-total, wind_mw - net_mw[t])]
        rows.append((-reserve[:, t].sum(axis=0), -data["reserves"][t]))
    result = linprog(cost, *map(np.array, zip(*rows, strict=True)))
    return fixed + result.fun if result.success else np.inf


def brute_force(data):
    patterns = list(product((0, 1), repeat=data["time_periods"]))
    choices = [
        [(on, cost) for on in patterns if (cost := start_costs(unit, on)) is not None]
        for unit in data["thermal_generators"].values()
    ]
    wind_mw = data["renewable_generators"]["wind"]["power_output_maximum"]
    needed = np.greater(data["demand"], wind_mw)
    return min(
        dispatch_cost(data, (a, b)) + start_a + start_b
        for (a, start_a), (b, start_b) in product(*choices)
        if (np.add(a, b) >= needed).all()
    )


@pytest.mark.parametrize("seed", range(10))
def test_the_optimum_is_that_of_brute_force(seed):
    data = instance(seed)
    result = commit_instance(Instance.model_validate(data), 0)
    assert result.objective == pytest.approx(brute_force(data), rel=1e-7)
    assert np.sum(list(result.dispatch.values()), axis=0) == pytest.approx(data["demand"])


@pytest.mark.parametrize("seed", [1, 3, 5])
def test_both_forms_of_reserve_have_one_optimum(seed, monkeypatch):
    case = Instance.model_validate(instance(seed, units=4, periods=6))
    with_output = commit_instance(case, 0)
    monkeypatch.setattr(pglib, "_FEW_UNITS", 0)
    assert commit_instance(case, 0).objective == pytest.approx(with_output.objective, rel=1e-7)


@pytest.mark.parametrize("seed", range(4))
def test_the_searches_for_large_problems_bracket_the_optimum(seed, monkeypatch):
    case = Instance.model_validate(instance(seed, units=7, periods=10))
    with monkeypatch.context() as plain:
        plain.setattr(search, "ReducedCosts", lambda *_: None)
        best = commit_instance(case, 0).objective
    monkeypatch.setattr(search, "_SOME_CHOICES", 0)
    monkeypatch.setattr(search, "_FEW_PLANTS_CHOICES", 0)
    found = commit_instance(case, 0.002)
    assert found.bound - 1e-3 <= best <= found.objective + 1e-3
    assert found.gap <= 0.002


@pytest.mark.parametrize("seed", range(2))
def test_a_shortened_search_reports_a_true_bound_and_a_true_cost(seed):
    data = instance(seed, units=7, periods=10)
    exact, quick = (commit_instance(Instance.model_validate(data), gap) for gap in (0, 0.05))
    assert quick.bound <= exact.objective + 1e-6 <= quick.objective + 2e-6
    assert quick.objective - quick.bound <= 0.05 * quick.objective
    on = list(quick.commitment.values())
    starts = sum(map(start_costs, data["thermal_generators"].values(), on))
    assert quick.objective == pytest.approx(dispatch_cost(data, on) + starts)


@pytest.mark.parametrize(
    ("limit", "fault"),
    [
        ({"power_output_minimum": 79}, "minimum output"),
        ({"ramp_up_limit": -1}, "ramp up"),
        ({"ramp_down_limit": -1}, "ramp down"),
        ({"time_up_minimum": 99, "time_down_minimum": 99}, "up or down time"),
        ({"must_run": 1}, "must run"),
        ({"startup": [{"lag": 1, "cost": 5000}]}, "objective"),
    ],
)
def test_the_benchmarks_checker_passes_a_schedule_until_a_limit_tightens(limit, fault):
    data = instance(1, units=4, periods=8)
    answer = asdict(commit_instance(Instance.model_validate(data), 0))
    assert faults(data, answer) == []
    for unit in data["thermal_generators"].values():
        unit.update(limit)
    assert any(fault in found for found in faults(data, answer))


def test_a_bad_instance_names_each_field(tmp_path):
    data = instance(0)
    data["thermal_generators"]["g0"]["ramp_up_limit"] = "fast"
    data["thermal_generators"]["g1"]["power_output_maximum"] = 1
    (tmp_path / "uc.json").write_text(json.dumps(data))
    with pytest.raises(InputError, match=r"(?s)g0\.ramp_up_limit.*g1: its minimum output is above"):
        read_instance(tmp_path / "uc.json")
