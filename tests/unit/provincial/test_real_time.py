import numpy as np
import pytest

from tests.support.engine import OFF, day_ahead, day_of, outage, real_time, running, slack, unit
from tests.support.units import check_unit
from tieline.auditor.expected.units import UnitLimits
from tieline.provincial.neighbours import Estimate
from tieline.provincial.real_time import clear_real_time
from tieline_shared.clearing.midnight import Midnight
from tieline_shared.schema.system import SolverSettings

BASE = unit("base", 100, 200)
SLOW = [unit("slow", 200, 100, ramp_mw_per_h=40), unit("fast", 300, [300, 500])]


def test_a_day_that_goes_as_forecast_repeats_the_day_ahead_result():
    day = day_of([100, 150, 220, 260] * 6, SLOW)
    planned = day_ahead(day)
    # With no schedule to follow, it commits afresh.
    actual = clear_real_time(day, day, "A", Midnight(), Estimate())
    assert actual.units == planned.units
    assert actual.solve.objective_yuan == pytest.approx(planned.solve.objective_yuan)


def test_it_cannot_see_a_later_hours_load():
    day = day_of([200] * 24, SLOW)
    surprised = real_time(day, load_mw={"A": [200] * 12 + [100] * 12})
    assert surprised.units["slow"].mw[:14] == [200] * 12 + [160, 120]
    assert slack(surprised) == {("surplus", "1", 13): 60, ("surplus", "1", 14): 20}


def test_it_cannot_see_a_failure_coming_even_within_the_hour():
    units = [unit("cheap", 100, 100), unit("slow", 100, 300, ramp_mw_per_h=160)]
    schedule = real_time(day_of([90] * 96, units), outages=[outage("unit", "cheap", 7, 10)])
    assert schedule.units["slow"].mw[4:12] == [0, 0, 40, 80, 90, 90, 50, 10]
    assert slack(schedule) == {("shortage", "1", 7): 50, ("shortage", "1", 8): 10}


def test_a_planned_stop_waits_until_the_ramp_can_reach_it():
    dear = unit("dear", 100, 900, min_mw=20, ramp_mw_per_h=30, initial=running(20))
    schedule = real_time(day_of([90] * 24, [BASE, dear]), Midnight({"dear": running(100)}))
    assert schedule.units["dear"].mw[:4] == [70, 40, 20, 0]


def test_a_planned_run_waits_for_the_real_minimum_down_time():
    cheap = unit("cheap", 100, 100, min_mw=20, min_down_h=4, initial=running(90))
    tripped = Midnight({"cheap": OFF.model_copy(update={"hours": 1.5})})
    schedule = real_time(day_of([90] * 24, [BASE, cheap]), tripped)
    assert schedule.units["cheap"].mw[:5] == [0, 0, 0, 90, 90]


def test_only_a_quick_unit_starts_and_only_against_a_shortage():
    idle = {"start": 100, "min_mw": 10, "min_down_h": 8, "initial": OFF}
    units = [BASE, unit("coal", 50, 300, **idle), unit("gas", 50, 600, fuel="gas", **idle)]
    schedule = real_time(day_of([90] * 24, units), load_mw={"A": [90] * 5 + [130] + [90] * 18})
    assert schedule.units["gas"].mw[:6] == [0] * 5 + [30]
    assert not any(schedule.units["coal"].on) and not schedule.units["gas"].on[-1]
    assert not schedule.shortfalls


def random_unit(rng, name):
    return unit(
        name,
        100,
        np.sort(rng.uniform(100, 600, 2)),
        start=rng.uniform(0, 3000),
        min_mw=rng.uniform(10, 50),
        ramp_mw_per_h=rng.uniform(15, 120),
        min_up_h=rng.choice([0, 1.3, 5]),
        min_down_h=rng.choice([0, 1.3, 5]),
        initial=running(rng.uniform(50, 100), 0.5) if rng.random() < 0.6 else OFF,
    )


@pytest.mark.parametrize(("seed", "periods"), [(0, 24), (1, 24), (2, 24), (3, 48)])
def test_random_days_pass_the_independent_checker(seed, periods):
    rng = np.random.default_rng(seed)
    units = [random_unit(rng, name) for name in "abcd"]
    load_mw = 200 + 110 * np.sin(np.linspace(0, 12, periods) + seed)
    known, failure = (outage("unit", n, t, t + 2) for n, t in zip("ab", (6, 15), strict=True))
    day = day_of(load_mw, units, system={"solver": SolverSettings(gap=0.02)}, outages=[known])
    actual_mw = (load_mw * rng.uniform(0.9, 1.1, periods)).tolist()
    actual = real_time(day, load_mw={"A": actual_mw}, outages=[known, failure])
    for schedule, outages in ((day_ahead(day), [known]), (actual, [known, failure])):
        supplied_mw = np.sum([each.mw for each in schedule.units.values()], axis=0)
        for (what, _, period), mw in slack(schedule).items():
            supplied_mw[period - 1] += {"shortage": mw, "surplus": -mw}.get(what, 0)
        assert supplied_mw == pytest.approx(schedule.load_mw, abs=1e-4)
        for each, _ in units:
            out = np.zeros(periods, dtype=bool)
            for o in outages:
                out[o.first_period - 1 : o.last_period] |= o.name == each.name
            ramp_mw = each.ramp_mw_per_h * 24 / periods
            ramps = [ramp_mw] * 2 + [max(ramp_mw, each.min_mw)] * 2
            times = (each.min_up_h, each.min_down_h, False, each.initial, out)
            limits = UnitLimits(each.name, each.min_mw, 100 * ~out, *ramps, *times)
            ran = schedule.units[each.name]
            assert check_unit(limits, ran.on, ran.mw, 24 / periods) == []
