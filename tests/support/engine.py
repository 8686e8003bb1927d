"""Small provinces and MATPOWER cases for tests of the clearing."""

from dataclasses import replace

import numpy as np

from tieline.provincial.day_ahead import clear_day
from tieline.provincial.neighbours import Estimate
from tieline.provincial.real_time import clear_real_time
from tieline_shared.clearing.midnight import Midnight
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.schema.assets import Consumer, Unit, UnitState
from tieline_shared.schema.feed import Forecast, OfferSegment, Outage, UnitOffer
from tieline_shared.schema.network import Bus, Line, Network
from tieline_shared.schema.plans import TiePlan
from tieline_shared.schema.system import Province, SolverSettings, System

OFF = UnitState(on=False, hours=100)
ONE_BUS = Network(buses=[Bus(name="1", province="A", load_share=1)])


def running(mw, hours=100):
    return UnitState(on=True, hours=hours, mw=mw)


def unit(name, max_mw, price, start=0, no_load=0, **fields):
    """A unit and its offer. `price` may be several, for segments of equal width."""
    prices = np.atleast_1d(price).tolist()
    segments = [OfferSegment(mw=max_mw / len(prices), price_yuan_per_mwh=p) for p in prices]
    offer = UnitOffer(segments=segments, start_cost_yuan=start, no_load_yuan_per_h=no_load)
    return Unit(**{"name": name, "province": "A", "bus": "1", "max_mw": max_mw} | fields), offer


def line(a, b, limit_mw=None, name=None, reactance_pu=0.1, **fields):
    ends = {"name": name or f"{a}-{b}", "from_bus": str(a), "to_bus": str(b)}
    return Line(**ends, reactance_pu=reactance_pu, limit_mw=limit_mw, **fields)


def network(shares, *lines, provinces=None, **fields):
    """Buses 1, 2, ... with these load shares."""
    places = enumerate(zip(provinces or "A" * len(shares), shares, strict=True), 1)
    buses = [Bus(name=str(i), province=p, load_share=share) for i, (p, share) in places]
    return Network(buses=buses, lines=list(lines), **fields)


def outage(element, name, first, last):
    return Outage(element=element, name=name, first_period=first, last_period=last)


def day_of(load_mw, units, grid=ONE_BUS, rules=None, plan=None, system=None, **conditions):
    """Province A has this load, unless it is given by province. No reserve unless `rules` ask."""
    loads = load_mw if isinstance(load_mw, dict) else {"A": list(load_mw)}
    rules = {"up_reserve_share": 0, "down_reserve_share": 0} | (rules or {})
    built = System(
        periods=len(loads["A"]),
        network=grid,
        provinces=[Province(name=name, **rules) for name in loads],
        units=[each for each, _ in units],
        consumers=[
            Consumer(name=f"{n} grid", province=n, kind="grid", load_share=1) for n in loads
        ],
        **{"solver": SolverSettings(gap=0)} | (system or {}),
    )
    offers = {each.name: offer for each, offer in units}
    return OperatingDay(built, Forecast(load_mw=loads, **conditions), plan or TiePlan(), offers)


def day_ahead(day, midnight=None, others=None):
    return clear_day(day, "A", midnight or Midnight(), others or Estimate())


def real_time(day, midnight=None, **happened):
    """The day is planned from the scenario's initial state, and run from `midnight`."""
    actual = replace(day, conditions=day.conditions.model_copy(update=happened))
    return clear_real_time(actual, day, "A", midnight or Midnight(), Estimate(), day_ahead(day))


def slack(schedule):
    return {(s.what, s.place, s.period): s.mw for s in schedule.shortfalls}


def random_case(seed, count=12):
    """A meshed MATPOWER case with taps, shifters, shunts, dead branches and scattered numbers."""
    rng = np.random.default_rng(seed)
    numbers = rng.choice(np.arange(1, 900), count, replace=False)
    bus = np.tile([0, 1, 0, 0, 0, 0, 1, 1, 0, 220, 1, 1.1, 0.9], (count, 1))
    bus[:, 0], bus[:, 2], bus[:, 4] = numbers, rng.uniform(-10, 80, count), rng.uniform(0, 2, count)
    bus[0, 1] = 3
    ends = [(i, rng.integers(i)) for i in range(1, count)]
    ends += [rng.choice(count, 2, replace=False) for _ in range(count)]
    branch = np.tile([0.0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, -360, 360], (len(ends), 1))
    branch[:, :2], branch[:, 3] = numbers[np.array(ends)], rng.uniform(0.05, 0.3, len(ends))
    branch[:, 5] = rng.choice([0, 20, 35], len(ends))
    branch[:, 8], branch[:, 9] = rng.choice([0, 0.95], len(ends)), rng.choice([0, 0, 2], len(ends))
    branch[-1, 10], branch[-2, 3] = 0, -2
    gen = np.tile([0.0, 0, 0, 0, 0, 1, 100, 1, 150, 0, *[0] * 11], (count, 1))
    gen[:, 0], gen[0, 9], gen[1, 7] = numbers, -20, 0
    gencost = np.tile([2.0, 0, 0, 3, 0, 0, 7], (count, 1))
    gencost[:, 4], gencost[:, 5] = (
        rng.uniform(0, 0.1, count) * (seed % 2),
        rng.uniform(9, 60, count),
    )
    return {"baseMVA": 100.0, "bus": bus, "gen": gen, "branch": branch, "gencost": gencost}


def write_case(path, case):
    text = f"function mpc = case\nmpc.version = '2';\nmpc.baseMVA = {case['baseMVA']};\n"
    for name in ("bus", "gen", "branch", "gencost"):
        rows = ";\n".join("\t".join(map(repr, row)) for row in np.asarray(case[name]).tolist())
        text += f"mpc.{name} = [\n{rows}\n];\n"
    path.write_text(text)
    return path
