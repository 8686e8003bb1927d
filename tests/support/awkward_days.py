"""Random days of two provinces, on which the D-2 search needs each of its steps."""

import random
from dataclasses import replace

import numpy as np

from tests.support.regional import bid, day_of, line, offer, outage, sell, unit
from tieline_shared.schema.assets import Storage, UnitState
from tieline_shared.schema.system import Region, SolverSettings

PERIODS = 12
IDLE = UnitState(on=False, hours=48)
STANDS = {"a1": "a", "a2": "ax", "a3": "a", "b1": "b", "b2": "bx", "b3": "b"}


def awkward_unit(rng, name, bus):
    on, min_mw = rng.random() < 0.6, rng.uniform(10, 50)
    state = UnitState(on=on, hours=rng.uniform(1, 9), mw=rng.uniform(min_mw, 100) * on)
    return unit(
        name,
        rng.uniform(100, 160),
        bus=bus,
        min_mw=min_mw,
        ramp_mw_per_h=rng.choice([None, 8, 20]),
        min_up_h=rng.choice([0, 6, 9]),
        min_down_h=rng.choice([0, 6, 9]),
        initial=rng.choice([None, state, state]),
        daily_energy_mwh=rng.choice([None, None, None, 900, 150]),
    )


def awkward_day(seed):
    """Its periods last two hours. Outages and minimum times end in the middle of steps."""
    rng = random.Random(seed)
    failures = [("unit", rng.choice(list(STANDS))), ("line", "ax-bx")]
    day = day_of(
        {p: (rng.uniform(90, 200) + np.cumsum(wander(rng))).tolist() for p in "AB"},
        [awkward_unit(rng, name, bus) for name, bus in STANDS.items()],
        [line(ends, rng.uniform(30, 150)) for ends in ("a-ax", "ax-bx", "bx-b", "a-b")],
        offers={name: offer(rng.uniform(200, 600), no_load_yuan_per_h=500) for name in STANDS},
        rules={p: {"up_reserve_share": 0.1, "down_reserve_share": 0.05} for p in "AB"},
        region=Region(loss_rate=0.02),
        storages=[Storage(name="s", province="B", bus="b", power_mw=20, energy_mwh=80)],
        outages=[outage(*each, first := rng.randint(1, 9), first + 2) for each in failures],
    )
    solver = SolverSettings(commitment_step_h=rng.choice([4, 6, 10]))
    system = day.system.model_copy(update={"solver": solver})
    orders = [
        *(sell(n, (rng.uniform(20, 70), rng.uniform(250, 400)), periods=PERIODS) for n in STANDS),
        bid("B", (rng.uniform(10, 40), 500), (rng.uniform(10, 40), 380), periods=PERIODS),
    ]
    return replace(day, system=system), orders


def wander(rng):
    return [rng.uniform(-10, 10) for _ in range(PERIODS)]
