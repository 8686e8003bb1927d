from datetime import date, timedelta

import numpy as np
import pytest

from tests.support.scenario import small
from tieline.participants import conditions
from tieline.participants.conditions import actuals
from tieline.participants.draws import drifting_error
from tieline.scenario.load import load_scenario
from tieline_shared.schema.stages import STAGES

DAY = date(2026, 3, 10)
OUTAGES = "element,name,kind,start_day,start_hour,end_day,end_hour\n"


def forecast(scenario, day, lead):
    return conditions.forecast(scenario, day, STAGES[{2: "national-plan", 1: "pre-clearing"}[lead]])


def spans(known):
    return [(o.name, o.first_period, o.last_period) for o in known.outages]


def days(count):
    return [DAY + timedelta(days=n) for n in range(count)]


def test_an_outage_over_midnight_takes_every_period_that_it_touches(tmp_path):
    rows = "unit,base,planned,2026-03-10,22.4,2026-03-11,2\n"
    scenario = small(tmp_path, "periods=96", outages=OUTAGES + rows)
    # 22:24 lies in period 90, and period 8 ends at 02:00.
    expected = [[("base", 90, 96)], [("base", 1, 8)], []]
    assert [spans(actuals(scenario, day)) for day in days(3)] == expected
    assert [spans(forecast(scenario, day, 2)) for day in days(3)] == expected


@pytest.mark.parametrize(
    ("start", "known"),
    [
        ("2026-03-08,14", [True, True]),
        ("2026-03-08,15", [False, True]),  # The first forecast is made at 14:30 on D-2,
        ("2026-03-09,9.5", [False, False]),  # and the second at 09:00 on D-1.
    ],
)
def test_a_forecast_knows_an_unforeseen_outage_only_once_it_has_begun(tmp_path, start, known):
    scenario = small(tmp_path, outages=OUTAGES + f"line,tie,unforeseen,{start},,\n")
    assert [bool(forecast(scenario, DAY, lead).outages) for lead in (2, 1)] == known
    assert spans(actuals(scenario, DAY)) == [("tie", 1, 4)]


def test_drawn_outages_come_at_their_rate_and_are_not_foreseen(tmp_path):
    rates = ("uncertainty.unit_outages_per_year=36.5", "uncertainty.mean_outage_h=1")
    scenario = small(tmp_path, "periods=96", *rates)
    begun = [o for day in days(400) for o in actuals(scenario, day).outages if o.first_period > 1]
    # Three units, 400 days and a chance of 0.1: 120, with a deviation of 10.4.
    assert 89 < len(begun) < 151
    assert not any(forecast(scenario, day, 1).outages for day in days(100))


def test_a_day_does_not_depend_on_the_run_around_it():
    drawn = "uncertainty.unit_outages_per_year=20"
    long = load_scenario("east-china", 9, [drawn])
    short = load_scenario("east-china", 1, [drawn, "first_day=2026-09-02"])
    day = short.first_day
    forecast(long, day - timedelta(days=1), 2)
    assert forecast(long, day, 2) == forecast(short, day, 2)
    assert actuals(long, day) == actuals(short, day)
    assert forecast(long.model_copy(update={"seed": 2}), day, 2) != forecast(long, day, 2)


def test_forecast_error_has_the_stated_size_and_shrinks_with_lead(tmp_path):
    scenario = small(tmp_path, "uncertainty.load_error=0.02")
    true = np.array(actuals(scenario, DAY).load_mw["N"])
    for lead, deviation in ((1, 0.02), (2, 0.02 * 2**0.5)):
        errors = (
            np.array([forecast(scenario, day, lead).load_mw["N"] for day in days(300)]) / true - 1
        )
        assert errors.std() == pytest.approx(deviation, rel=0.1)
        assert abs(errors.mean()) < 0.15 * deviation


def test_an_error_has_no_jump_at_midnight():
    curve = np.concatenate([drifting_error(1, day, 96, "load") for day in days(30)])
    steps = np.abs(np.diff(curve))
    assert steps[95::96].max() < 0.3


def test_a_supplied_forecast_replaces_the_drawn_one(tmp_path):
    scenario = small(tmp_path, "uncertainty.load_error=0.1", "provinces.N.load_forecast=south")
    assert forecast(scenario, DAY, 2).load_mw["N"] == [100, 160, 200, 215]
    assert actuals(scenario, DAY).load_mw["N"] == [100, 120, 140, 120]


def test_a_day_of_east_china_is_coherent():
    scenario = load_scenario("east-china", 1, ["uncertainty.wind_error=0.5"])
    expected, happened = forecast(scenario, DAY, 2), actuals(scenario, DAY)
    assert np.abs(np.sum(list(expected.base_import_mw.values()), axis=0)).max() < 1e-6
    for name, curve in expected.available_mw.items():
        assert 0 <= min(curve) <= max(curve) <= scenario.system.unit_by_name[name].max_mw
    for province in scenario.system.provinces:
        names = [c.name for c in scenario.system.consumers if c.province == province.name]
        assert sum(happened.metered_share[name] for name in names) == pytest.approx(1)


def test_links_and_exchanges_reach_the_forecast(tmp_path):
    links = "name,from_node,to_node,to_bus,max_mw,contract_mwh,mw_curve\n"
    links += "planned,West,S,s1,50,600,\nsupplied,West,N,n1,150,,north\n"
    exchanges = "from_province,to_province,mw\nN,S,30\nS,N,5\n"
    expected = forecast(small(tmp_path, links=links, exchanges=exchanges), DAY, 2)
    assert expected.link_contract_mwh == {"planned": 600}
    assert expected.link_fixed_mw == {"supplied": [100, 120, 140, 120]}
    assert expected.base_import_mw == {"S": [25] * 4, "N": [-25] * 4}
