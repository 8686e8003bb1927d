"""`[timeline.STAGE]`: reading times, and the orders that are refused."""

from datetime import date, timedelta
from itertools import permutations

import pytest

from tests.support.scenario import SETTINGS, places, problems_of, small, write_scenario
from tieline.clock.agenda import make_agenda
from tieline.scenario.load import load_scenario
from tieline_shared.schema.stage_times import StageTimes, read_time, write_time
from tieline_shared.schema.stages import STAGES, UnknownStageError
from tieline_shared.schema.timeline import Timeline


def move(stage, opens, due):
    return f"timeline.{stage}.opens={opens}", f"timeline.{stage}.due={due}"


SWAP = (
    *move("ancillary", "D-1 11:00", "D-1 12:30"),
    *move("interprovincial-spot", "D-1 12:30", "D-1 14:30"),
)


def test_stages_run_in_the_order_of_their_times(tmp_path):
    scenario = small(tmp_path, *SWAP)
    assert scenario.stages[3:7] == [
        "pre-clearing",
        "ancillary",
        "interprovincial-spot",
        "day-ahead",
    ]
    held = scenario.system.stages.held(scenario.stages).values()
    ancillary = make_agenda([date(2026, 3, 1)], held)[4]
    assert (ancillary.stage.name, str(ancillary.due)) == ("ancillary", "2026-02-28 12:30:00+08:00")
    markets = [market.name for market in scenario.system.stages.markets]
    assert markets[-4:] == ["peak-regulation", "reserve", "interprovincial", "make-up"]


def test_the_usual_timeline_has_no_conflict_and_every_time_reads_back():
    assert Timeline().conflicts(STAGES, days=31) == []
    for stage in STAGES.values():
        for offset in (stage.opens, stage.due):
            assert read_time(stage, write_time(stage, offset)) == offset


@pytest.mark.parametrize(
    ("stage", "text", "hours"),
    [
        ("real-time", "D 24:00", 24),
        ("real-time", "d+1 0:30", 24.5),
        ("d2-bids", " D-2  9:15 ", -38.75),
        ("agent-plan", "M-10d 12:00", -228),
        ("monthly-settlement", "M+2d 06:00", 30),
    ],
)
def test_a_time_counts_from_the_stages_own_midnight(stage, text, hours):
    assert read_time(STAGES[stage], text) == timedelta(hours=hours)


@pytest.mark.parametrize(
    "text", ["11:00", "D-1", "D-1 25:00", "D-1 11:60", "D-1 11", "M-1d 11:00", "D-99 11:00", ""]
)
def test_a_time_that_cannot_be_read_is_refused_where_it_stands(tmp_path, text):
    settings = f'{SETTINGS}[timeline.ancillary]\nopens = "{text}"\n'
    [problem] = problems_of(tmp_path, settings=settings)
    assert places([problem]) == [("scenario.toml", 15, "timeline.ancillary.opens")]


def test_a_misspelt_stage_or_key_is_refused(tmp_path):
    found = problems_of(tmp_path, "timeline.ancilary.due=D-1 14:00", "timeline.day-ahead.open=x")
    assert "did you mean 'ancillary'" in str(found)
    assert "did you mean 'opens'" in str(found)
    with pytest.raises(UnknownStageError):
        Timeline({"ancilary": StageTimes()})


@pytest.mark.parametrize(
    ("moved", "other", "days"),
    [
        (("ancillary", "D-1 07:00", "D-1 08:00"), "pre-clearing", 1),
        (("d2-clearing", "D-2 12:00", "D-2 13:00"), "d2-bids", 1),
        (("interprovincial-spot", "D-1 18:00", "D-1 19:00"), "day-ahead", 1),
        (("ancillary", "D-1 12:00", "D-1 14:30"), "interprovincial-spot", 1),
        (("daily-settlement", "D 10:00", "D 12:00"), "real-time", 1),
        (("day-ahead", "D-1 14:30", "D 02:00"), "real-time", 1),
        (("real-time", "D 00:00", "D 24:00"), "day-ahead", 1),
        (("monthly-auction", "M-1d 09:00", "M-1d 17:00"), "national-plan", 1),
        (("daily-settlement", "D+2 09:00", "D+2 12:00"), "monthly-settlement", 1),
    ],
)
def test_an_order_that_inputs_forbid_is_refused_naming_both(tmp_path, moved, other, days):
    found = problems_of(tmp_path, *move(*moved), days=days, settings=SETTINGS + "[monthly]\n")
    assert any(moved[0] in problem.cause and other in problem.cause for problem in found)


def test_d2_needs_the_pre_clearing_of_the_day_before_only_if_there_is_one(tmp_path):
    early = [
        *move("national-plan", "D-3 14:30", "D-3 15:30"),
        *move("d2-bids", "D-3 15:30", "D-3 16:30"),
        *move("d2-clearing", "D-3 16:30", "D-3 17:30"),
    ]
    assert small(tmp_path, *early, days=1).stages[2] == "d2-clearing"
    [problem] = problems_of(tmp_path, *early, days=2)
    assert "d2-clearing opens at D-3 16:30, before pre-clearing of the day before" in problem.cause


def test_a_window_must_have_a_length(tmp_path):
    [problem] = problems_of(tmp_path, "timeline.day-ahead.due=D-1 14:30")
    assert "not after it opens" in problem.cause


def test_a_skipped_stage_frees_its_window(tmp_path):
    folder, longer = write_scenario(tmp_path), ["timeline.ancillary.opens=D-1 11:00"]
    assert load_scenario(folder, None, longer, skip=["interprovincial-spot"]).system.timeline


def test_only_the_two_markets_of_d_minus_1_may_change_places():
    names = [name for name, stage in STAGES.items() if not stage.monthly][1:7]
    allowed = []
    for order in permutations(names):
        moved = {
            name: StageTimes(opens=f"D-1 {hour}:00", due=f"D-1 {hour}:30")
            for hour, name in enumerate(order, 1)
        }
        allowed += [order[3:5]] if not Timeline(moved).conflicts(names, days=1) else []
    assert allowed == [("interprovincial-spot", "ancillary"), ("ancillary", "interprovincial-spot")]
