"""Seeded cases on a small, tight mesh, against brute force and a power flow written here."""

import random
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import linprog

from tests.support.regional import (
    bid,
    day_of,
    exchange,
    line,
    offer,
    outage,
    roles,
    schedule,
    sell,
    unit,
)
from tieline.regional.ancillary.clearing import clear_ancillary
from tieline.regional.d2.clearing import clear_d2
from tieline.regional.security.check import check_network
from tieline.regional.security.deviations import RealTime
from tieline.regional.security.execution import execute
from tieline_shared.clearing.midnight import Midnight
from tieline_shared.schema.system import Region

BUSES = ["a", "ax", "b", "bx", "c"]
LINES = ["a-ax", "ax-b", "b-bx", "bx-c", "c-a", "a-b"]
STANDS = {"a1": "a", "a2": "ax", "b1": "b", "b2": "bx", "c1": "c"}
LOSS, RESERVE = 0.02, 0.1


def mesh(rng, periods=1, **more):
    units = [
        unit(name, rng.uniform(130, 200), bus=bus, min_mw=rng.uniform(10, 70), ramp_mw_per_h=8)
        for name, bus in STANDS.items()
    ]
    return day_of(
        {p: [rng.uniform(100, 125) for _ in range(periods)] for p in "ABC"},
        units,
        [line(ends, rng.uniform(15, 90), reactance_pu=rng.uniform(0.05, 0.3)) for ends in LINES],
        offers={name: offer(rng.uniform(200, 600), no_load_yuan_per_h=500) for name in STANDS},
        rules={p: {"up_reserve_share": RESERVE} for p in "ABC"},
        region=Region(loss_rate=LOSS),
        **more,
    )


def factors(day, out=()):
    """Each line's flow for a MW at each bus."""
    lines = day.system.network.lines
    ends = np.array([[(b == k.from_bus) - (b == k.to_bus) for b in BUSES] for k in lines])
    weighted = ends * np.array([[(k.name not in out) / k.reactance_pu] for k in lines])
    return weighted @ np.linalg.pinv(ends.T @ weighted)


def at(bus):
    return np.array([float(bus == each) for each in BUSES])


def best_welfare(day, offers, bids):
    """Over every commitment, or None if none is feasible. Columns: outputs, sent, bought."""
    units, load = day.system.units, {p: mw[0] for p, mw in day.conditions.load_mw.items()}
    inside = np.array([[u.province == p for u in units] for p in "ABC"], dtype=float)
    balance = np.vstack(
        [
            np.hstack([inside, [[-1, -1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]]]),
            [0] * 5 + [1 - LOSS] * 2 + [-1] * 2,
        ]
    )
    injected = [*(at(u.bus) for u in units), *[-LOSS * at("a")] * 2, *[0 * at("a")] * 2]
    flow = factors(day) @ np.column_stack(injected)
    drawn = factors(day) @ sum(mw * at(p.lower()) for p, mw in load.items())
    limit = np.array([k.limit_mw for k in day.system.network.lines])
    generated = np.hstack([-np.eye(2, 5), np.eye(2, 4)])
    rows = np.vstack([flow, -flow, generated, np.hstack([inside, np.zeros((3, 4))])])
    found = []
    for on in product((0, 1), repeat=5):
        spare = inside @ (np.array(on) * [u.max_mw for u in units])
        spare -= RESERVE * np.array(list(load.values()))
        solved = linprog(
            [0] * 5 + [price for _, price in offers] + [-price for _, price in bids],
            rows,
            np.concatenate([limit + drawn, limit - drawn, [0, 0], spare]),
            balance,
            [*load.values(), 0],
            [(u.min_mw * x, u.max_mw * x) for u, x in zip(units, on, strict=True)]
            + [(0, mw) for mw, _ in (*offers, *bids)],
        )
        found += [-24 * solved.fun] if solved.success else []
    return max(found, default=None)


def random_orders(rng):
    offers = [(rng.uniform(20, 120), rng.uniform(250, 450)) for _ in range(2)]
    return offers, [(rng.uniform(20, 100), rng.uniform(350, 600)) for _ in range(2)]


def curves(offers, bids, periods=1):
    return [
        *(sell(n, each, periods=periods) for n, each in zip(("a1", "a2"), offers, strict=True)),
        *(bid(p, each, periods=periods) for p, each in zip("BC", bids, strict=True)),
    ]


@pytest.mark.parametrize("seed", range(15))
def test_welfare_matches_brute_force(seed):
    rng = random.Random(seed)
    day, (offers, bids) = mesh(rng), random_orders(rng)
    result = clear_d2(day, roles(day), curves(offers, bids), Midnight()).result
    expected = best_welfare(day, offers, bids)
    assert (expected is None) == bool(result.shortfalls)
    if expected is not None:
        assert result.welfare_yuan == approx(expected, rel=1e-6, abs=0.1)


@pytest.mark.parametrize("seed", range(15))
def test_a_troubled_day_ends_in_balance_and_reports_its_overloads(seed):
    rng = random.Random(seed)
    day = mesh(rng, 6, blocks=[exchange("base", "base", 6, A=-10, C=10)])
    d2 = clear_d2(day, roles(day), curves(*random_orders(rng), 6), Midnight())
    day = replace(day, plan=d2.plan)
    schedules = {
        p: schedule(
            day,
            p,
            {u.name: d2.result.units[u.name].mw for u in day.system.units_of(p)},
            shortfalls=[each for each in d2.result.shortfalls if each.province == p],
            spare_up_mw=[rng.uniform(-10, 20) for _ in range(6)],
            spare_down_mw=[rng.uniform(-10, 20) for _ in range(6)],
        )
        for p in "ABC"
    }
    day = replace(day, plan=clear_ancillary(day, schedules, [d2.trade]).plan)
    lost = rng.choice(LINES)
    outages = [outage("line", lost, 2, 4), outage("unit", rng.choice(list(STANDS)), 4, 5)]
    day = replace(day, conditions=day.conditions.model_copy(update={"outages": outages}))
    execution, plan = execute(day, schedules)
    day = replace(day, plan=plan)
    check = check_network(day, schedules, Midnight(), RealTime(execution, set()))

    injection = np.zeros((len(BUSES), 6))
    for u in day.system.units:
        planned = schedules[u.province].units[u.name]
        mw = planned.mw + day.curve(check.redispatch_mw, u.name)
        on = np.array(planned.on) & (day.max_mw(u) > 0)
        assert (mw >= u.min_mw * on - 1e-5).all() and (mw <= u.max_mw * on + 1e-5).all()
        assert (np.abs(np.diff(mw))[on[1:] & on[:-1]] <= 8 * 4 + 1e-5).all()
        injection[BUSES.index(u.bus)] += mw
    over = np.zeros((len(LINES), 6))
    for each in check.shortfalls:
        if each.what == "overload":
            over[LINES.index(each.place), each.period - 1] = each.mw
        else:
            sign = 1 if each.what == "shortage" else -1
            injection[BUSES.index(each.place), each.period - 1] += sign * each.mw
    for p in "ABC":
        injection[BUSES.index(p.lower())] -= day.load_mw(p)
        imported = day.import_mw(p) + day.curve(check.unplanned_import_mw, p)
        inside = [bus[0] == p.lower() for bus in BUSES]
        assert injection[inside].sum(axis=0) == approx(-imported, abs=1e-4)
        injection[BUSES.index(p.lower())] -= day.curve(plan.loss_mw, p)
    limit = np.array([k.limit_mw for k in day.system.network.lines])
    for t in range(6):
        flow = factors(day, [lost] if 1 <= t <= 3 else []) @ injection[:, t]
        assert np.maximum(np.abs(flow) - limit, 0) == approx(over[:, t], abs=2e-4)
