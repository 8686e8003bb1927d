"""The plain checks of one unit's or storage's schedule."""

import pytest

from tests.support.units import check_unit
from tieline.auditor.expected.units import UnitLimits, check_storage
from tieline_shared.schema.assets import Storage, UnitState
from tieline_shared.schema.schedules import StorageSchedule

RAMPS = {"ramp_up_mw": 20, "ramp_down_mw": 30, "start_mw": 50, "stop_mw": 60}


def faults(mw, period_h=1, on=None, **limits):
    unit = UnitLimits(**{"name": "g", "min_mw": 40, "max_mw": 100} | limits)
    found = check_unit(unit, on or [value > 0 for value in mw], mw, period_h)
    return [(finding.period, finding.amount) for finding in found]


def was(on, hours=99, mw=None):
    return UnitState(on=on, hours=hours, mw=mw)


def test_a_schedule_on_every_limit_passes():
    mw = [0, 50, 70, 90, 100, 70, 40, 60, 0]
    assert faults(mw, min_up_h=7, min_down_h=3, initial=was(False, 2), **RAMPS) == []


@pytest.mark.parametrize(
    ("mw", "period", "amount"),
    [
        ([101], 1, 1),
        ([38], 1, 2),
        ([50, 73], 2, 3),
        ([90, 56], 2, 4),
        ([0, 55], 2, 5),
        ([66, 0], 2, 6),
    ],
)
def test_each_limit_names_its_period_and_amount(mw, period, amount):
    assert faults(mw, **RAMPS) == [(period, amount)]


def test_a_unit_that_is_off_gives_nothing():
    assert faults([7], on=[False]) == [(1, 7)]


def test_ramps_cross_midnight_unless_the_last_output_is_unknown():
    assert faults([100], initial=was(True, mw=70), **RAMPS) == [(1, 10)]
    assert faults([0], initial=was(True, mw=70), **RAMPS) == [(1, 10)]
    assert faults([100], initial=was(True), **RAMPS) == []


def test_up_and_down_times_count_hours_and_cross_midnight():
    assert faults([50] * 4 + [0], 0.25, min_up_h=4, initial=was(True, 2)) == [(5, 1)]
    assert faults([50] * 8 + [0], 0.25, min_up_h=4, initial=was(True, 2)) == []
    assert faults([50, 0, 50], min_down_h=3) == [(3, 2)]


def test_an_outage_overrides_ramp_up_time_and_must_run_but_not_down_time():
    limits = {"min_up_h": 9, "min_down_h": 2, "must_run": True, "initial": was(True, 1), **RAMPS}
    limits["out"] = [False, True, False, False]
    assert faults([100, 0, 0, 50], **limits) == []
    assert faults([100, 0, 50, 50], **limits) == [(3, 1)]
    assert faults([100, 0, 0, 0], **limits) == [(4, None)]


def test_a_derating_excuses_only_the_fall_that_it_forces():
    assert faults([100, 50], max_mw=[100, 50], **RAMPS) == []
    assert faults([100, 45], max_mw=[100, 50], **RAMPS) == [(2, 25)]


def storage_faults(charge_mw, discharge_mw, energy_mwh):
    storage = Storage(
        name="s",
        province="P",
        bus="b",
        power_mw=10,
        energy_mwh=20,
        charge_efficiency=0.8,
        discharge_efficiency=0.5,
    )
    schedule = StorageSchedule(
        charge_mw=charge_mw, discharge_mw=discharge_mw, energy_mwh=energy_mwh
    )
    return [finding.message for finding in check_storage(storage, schedule, 5, 0.5)]


def test_storage_accounts_for_its_losses_and_never_does_both():
    # Half an hour at 10 MW stores 4 MWh; half an hour giving 6 MW takes 6.
    assert storage_faults([10, 0], [0, 6], [9, 3]) == []
    assert storage_faults([10, 0], [0, 6], [9, 6]) == ["it gains -3 MWh, not -6"]
    assert storage_faults([10], [4], [5]) == ["it charges and discharges 4 MW at once"]
    assert storage_faults([0], [8], [-3]) == ["it holds -3 MWh, under 0"]
