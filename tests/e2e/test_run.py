"""The `run` command: folders, failures, faults, pacing and external services."""

import json
import sys
from pathlib import Path

import pytest
from redis import Redis

from tests.support.runs import background, events, process, summary, tables
from tieline_shared.schema.stages import STAGES

EXAMPLE = "three-provinces"
BIDDER = Path(__file__).parents[2] / "examples" / "bidder.py"


def with_faults(tieline, folder, text, *flags):
    (folder / "faults.toml").write_text(text)
    out = folder / "out"
    return tieline(
        "run", EXAMPLE, "--out", out, "--faults", folder / "faults.toml", "--in-process", *flags
    ), out


def missed(folder):
    closings = [event["payload"] for event in events(folder, "call-closed")]
    return [closing for closing in closings if closing["outcome"] == "missed"]


def test_a_day_passes_through_the_daily_stages_in_order(example_run):
    done = summary(example_run(EXAMPLE))
    assert done["status"] == "complete"
    assert done["stages"] == [name for name, stage in STAGES.items() if not stage.monthly]


def test_the_first_stages_can_be_skipped(tieline, tmp_path):
    skipped = ["national-plan", "d2-bids", "d2-clearing"]
    done = tieline(
        "run", EXAMPLE, "--out", tmp_path, "--in-process", *(f"--skip={name}" for name in skipped)
    )
    assert done.returncode == 0, done.stderr
    assert [event["stage"] for event in events(tmp_path, "forecast")] == ["pre-clearing"]
    assert summary(tmp_path)["days_settled"] == 1


def test_a_folder_with_files_is_never_overwritten(tieline, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    for flags in ([], ["--resume"]):
        done = tieline("run", EXAMPLE, "--out", tmp_path, *flags)
        assert (done.returncode, "not empty" in done.stderr) == (2, True)
    assert [path.name for path in tmp_path.iterdir()] == ["notes.txt"]


def test_wrong_flags_are_all_listed_before_anything_starts(tieline, tmp_path):
    flags = ["--skip", "d3", "--external", "bank", "--replicas", "0", "--speed", "nan"]
    done = tieline("run", EXAMPLE, "--out", tmp_path / "out", *flags)
    assert (done.returncode, done.stderr.count("error:")) == (2, 4)
    assert not (tmp_path / "out").exists()


def test_a_failed_stage_ends_the_run_with_its_cause(tieline, tmp_path):
    done = tieline("run", EXAMPLE, "--out", tmp_path, "--solve-timeout", "0.001", "--json")
    assert done.returncode == 1
    assert json.loads(done.stdout)["status"] == "failed"
    assert "no result within the time limit" in done.stderr


def test_late_bids_are_refused_and_a_lost_clearing_keeps_the_plan(tieline, tmp_path):
    faults = """
        [[fault]]
        kind = "delay"
        step = "agent-bids"
        minutes = 61
        [[fault]]
        kind = "delay"
        step = "participant-bids"
        minutes = 60
        [[fault]]
        kind = "drop"
        stage = "d2-clearing"
    """
    done, out = with_faults(tieline, tmp_path, faults)
    assert done.returncode == 0, done.stderr
    assert summary(out)["status"] == "degraded"
    assert [closing["step"] for closing in missed(out)] == ["agent-bids", "d2-clearing"]
    (refusal,) = events(out, "refusal")
    assert "16:31, after the gate closed" in refusal["payload"]["reason"]
    assert {event["producer"] for event in events(out, "order-curve")} == {"participants"}
    schedules = [event["payload"] for event in events(out, "schedule")]
    assert {mw for schedule in schedules for mw in schedule["import_mw"]} == {0}


def test_an_altered_price_is_caught_by_the_auditor(tieline, tmp_path):
    fault = """
        [[fault]]
        kind = "alter"
        message = "d2-result"
        field = "prices.*.price_yuan_per_mwh"
        add = 5
    """
    done, out = with_faults(tieline, tmp_path, fault)
    assert (done.returncode, summary(out)["status"]) == (1, "degraded")
    assert "rule broken" in done.stderr


@pytest.mark.long
def test_every_step_has_a_fallback_that_works(tieline, tmp_path):
    """Each step is lost on a day of its own."""
    daily = [step for stage in STAGES.values() if not stage.monthly for step in stage.steps]
    steps = [step.name for step in daily if step.fallback]
    faults = "".join(
        f'[[fault]]\nkind = "drop"\nstep = "{step}"\nday = 2026-03-{day:02}\n'
        for day, step in enumerate(steps, 1)
    )
    days = ["--set", "first_day=2026-03-01", "--set", "periods=4", "--days", len(steps)]
    done, out = with_faults(tieline, tmp_path, faults, *days)
    assert done.returncode == 0, done.stderr
    assert {closing["step"] for closing in missed(out)} == set(steps)


@pytest.mark.long
def test_in_a_paced_run_an_absent_service_misses_its_deadline(tieline, tmp_path):
    done = tieline("run", EXAMPLE, "--out", tmp_path, "--speed", 36000, "--external", "agent")
    assert done.returncode == 0, done.stderr
    assert summary(tmp_path)["status"] == "degraded"
    assert "agent-bids" in [closing["step"] for closing in missed(tmp_path)]


def test_waiting_for_an_external_service_says_so_and_times_out(tieline, tmp_path):
    done = tieline("run", EXAMPLE, "--out", tmp_path, "--external", "all", "--timeout", 2)
    assert done.returncode == 1
    assert "waiting for the external national to answer dc-plan" in done.stderr
    assert "timed out" in summary(tmp_path)["cause"]


@pytest.mark.long
def test_two_runs_share_a_server_and_one_has_the_example_bidder(example_run, redis_url, tmp_path):
    shared = [EXAMPLE, "--redis", redis_url]
    with (
        process([sys.executable, BIDDER, redis_url]),
        background(tmp_path / "theirs", *shared, "--external", "agent") as theirs,
        background(tmp_path / "ours", *shared) as ours,
    ):
        theirs.finish()
        ours.finish()
    assert tables(ours.folder) == tables(example_run(EXAMPLE))
    (bid,) = [
        e["payload"] for e in events(theirs.folder, "order-curve") if e["producer"] == "agent"
    ]
    assert {price for prices in bid["price_yuan_per_mwh"] for price in prices} == {600}
    assert not Redis.from_url(redis_url).keys(f"*{ours.run_id}*")


@pytest.mark.parametrize("url", ["redis://:s3cret@127.0.0.1:port/0", "http://:s3cret@127.0.0.1"])
def test_a_bad_url_is_refused_without_its_password(url, tieline, tmp_path):
    done = tieline("run", EXAMPLE, "--out", tmp_path, "--redis", url)
    assert done.returncode == 2
    assert "s3cret" not in done.stderr
