import json
from dataclasses import replace

import pytest

from tests.support.redis_servers import own_server, port_of
from tieline.loadtest import whole_runs
from tieline.loadtest.trial import Sample
from tieline.runner.launcher import in_process
from tieline.runner.options import RunOptions
from tieline.runner.plan import plan_run
from tieline.scenario.synthetic.generate import generate_scenario
from tieline_shared.schema import streams
from tieline_shared.schema.stages import STAGES


@pytest.mark.long
def test_every_target_answers_each_message_once(tieline, tmp_path):
    flags = ["--size", 6, "--rate", 4, "--duration", 1, "--drain", 300]
    done = tieline("loadtest", *flags, "--out", tmp_path, "--json")
    assert done.returncode == 0, done.stderr
    trials = json.loads(done.stdout)["trials"]
    targets = ["bids", "regional", "provincial", "national", "settlement", "agent"]
    assert [trial["target"] for trial in trials] == targets
    for trial in trials:
        counts = [trial[key] for key in ("sent", "answered", "lost", "repeated", "failed")]
        assert counts == [4, 4, 0, 0, 0]
        assert trial["latency_s"]["p99"] >= trial["solving_s"]["p99"]
    assert (tmp_path / "loadtest.html").is_file()


@pytest.mark.long
def test_whole_runs_share_the_services_and_leave_nothing_behind(tieline, tmp_path):
    scenario = generate_scenario(tmp_path / "region", provinces=2, buses=4, units=8, periods=4)
    flags = ["--target", "runs", "--scenario", scenario, "--rate", 6, "--duration", 1, "--json"]
    with own_server(tmp_path / "server") as admin:
        flags += ["--redis", f"redis://127.0.0.1:{port_of(admin)}"]
        drained = tieline("loadtest", *flags, "--drain", 300, "--out", tmp_path / "drained")
        cut_short = tieline("loadtest", *flags, "--drain", 0.01, "--out", tmp_path / "cut")
        assert admin.keys("tieline:run:*") == []
        assert admin.xlen(streams.calls("provincial")) == 0
    assert (drained.returncode, cut_short.returncode) == (0, 0), drained.stderr + cut_short.stderr
    assert "already use this server" not in cut_short.stderr
    (whole,), (cut,) = (json.loads(done.stdout)["trials"] for done in (drained, cut_short))
    assert [whole[key] for key in ("sent", "answered", "failed", "unfinished")] == [6, 6, 0, 0]
    assert 0 < whole["solving_s"]["p50"] < whole["latency_s"]["p50"]
    assert (cut["unfinished"] > 0, cut["answered"] + cut["unfinished"]) == (True, 6)


def test_a_run_with_other_results_than_the_first_has_failed(monkeypatch, tmp_path):
    scenario = generate_scenario(tmp_path / "region", provinces=1, buses=2, units=4, periods=2)
    only_pre_clearing = [stage for stage in STAGES if stage != "pre-clearing"]
    plan = plan_run(RunOptions(scenario, tmp_path, skip=only_pre_clearing))
    other = plan_run(replace(plan.options, overrides=["uncertainty.load_error=0.05"]))
    monkeypatch.setattr(whole_runs, "shared_transport", lambda plan, *_: in_process(plan))
    arrivals = whole_runs.RunArrivals(plan, "", 1, lambda at_s, n: Sample(at_s, n, None, None))
    assert [job.failed for job in arrivals.attempt(100, 0.02, 60).jobs] == [False, False]
    monkeypatch.setattr(arrivals, "_plan", other)
    assert [job.failed for job in arrivals.attempt(100, 0.01, 60).jobs] == [True]


def test_the_load_is_bounded(tieline, tmp_path):
    runs = tieline("loadtest", "--target", "runs", "--rate", 50, "--out", tmp_path)
    assert (runs.returncode, "2,000 runs" in runs.stderr) == (2, True)
    done = tieline("loadtest", "--rate", 1e6, "--duration", 60, "--out", tmp_path)
    assert (done.returncode, "at most 200,000" in done.stderr) == (2, True)
