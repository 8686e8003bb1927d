"""Seeded provinces with ramps, outages, storage, hydro, congestion and shortage."""

from dataclasses import replace

import numpy as np

from tests.support.engine import OFF, day_of, line, network, outage, running, unit
from tieline.provincial.neighbours import Estimate, province_problem
from tieline_shared.clearing.midnight import Midnight
from tieline_shared.grid.topology import Grid
from tieline_shared.schema.assets import Storage
from tieline_shared.schema.system import SolverSettings


def _thermal(rng, name):
    max_mw = rng.uniform(60, 140)
    return unit(
        name,
        max_mw,
        np.sort(rng.uniform(100, 600, rng.integers(1, 4))),
        start=rng.uniform(0, 9000),
        no_load=rng.uniform(0, 2000),
        bus=str(rng.integers(1, 4)),
        min_mw=rng.uniform(10, 50),
        ramp_mw_per_h=rng.uniform(25, 200),
        min_up_h=rng.choice([0, 1.3, 5]),
        min_down_h=rng.choice([0, 1.3, 5]),
        initial=running(rng.uniform(50, max_mw), 0.5) if rng.random() < 0.6 else OFF,
    )


def random_day(seed, periods=24, gap=0.02):
    """The day as it was forecast."""
    rng = np.random.default_rng(seed)
    units = [_thermal(rng, name) for name in "abcd"]
    units.append(unit("hydro", 50, 40, bus="2", fuel="hydro", daily_energy_mwh=300))
    units.append(unit("wind", 60, 0, bus="3", fuel="wind"))
    lines = line(1, 2, rng.uniform(15, 35)), line(2, 3, 90), line(1, 3, 120)
    size = {"province": "A", "power_mw": 15, "energy_mwh": 60, "initial_mwh": 30}
    storages = [Storage(name="free", bus="1", **size), Storage(name="planned", bus="3", **size)]
    wave = np.sin(np.linspace(0, 12, periods) + seed)
    return day_of(
        220 + 110 * wave,
        units,
        network([0.5, 0.3, 0.2], *lines),
        rules={"up_reserve_share": 0.1, "down_reserve_share": 0.05},
        system={"solver": SolverSettings(gap=gap), "storages": storages},
        outages=[outage("unit", "a", 6, 8)],
        available_mw={"wind": rng.uniform(0, 60, periods).tolist()},
        storage_mw={"planned": (5 * wave).tolist()},
    )


def as_it_happened(day, seed):
    """With other load and wind, an hour of shortage, and a unit and a line that fail."""
    rng, periods = np.random.default_rng(seed), day.system.periods
    load_mw = day.load_mw("A") * rng.uniform(0.9, 1.1, periods)
    load_mw[periods // 3] += 500
    failures = [outage("unit", "b", 15, 17), outage("line", "2-3", 19, 20)]
    happened = {
        "load_mw": {"A": load_mw.tolist()},
        "available_mw": {"wind": rng.uniform(0, 60, periods).tolist()},
        "outages": [*day.conditions.outages, *failures],
    }
    return replace(day, conditions=day.conditions.model_copy(update=happened))


def whole_day_problem(day):
    return province_problem(day, Grid(day.system.network), "A", Midnight(), Estimate())
