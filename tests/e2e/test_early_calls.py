"""Calls that are solved ahead of market time leave the log as a run in process writes it."""

import re

import pytest
from redis import Redis

from tests.support.processes import eventually
from tests.support.runs import background, events, freeze_solvers, gone, tables
from tieline.clock import foresight
from tieline.clock.call_graph import CallGraph
from tieline.clock.journal import Journal
from tieline.runner.options import RunOptions
from tieline.runner.plan import plan_run
from tieline.scenario.synthetic.generate import generate_scenario
from tieline_shared.schema import streams
from tieline_shared.schema.stages import SERVICES

DAYS = ["--days", 4]
FAULTS = """
[[fault]]
kind = "delay"
step = "day-ahead"
province = "P1"
minutes = 150
[[fault]]
kind = "drop"
step = "ancillary"
day = {second_day}
[[fault]]
kind = "alter"
step = "second-forecast"
message = "forecast"
field = "load_mw"
multiply = 1.02
[[fault]]
kind = "repeat"
step = "d2-clearing"
"""


@pytest.fixture(scope="module")
def scenario(tmp_path_factory):
    folder = tmp_path_factory.mktemp("early") / "scenario"
    return generate_scenario(folder, provinces=2, buses=4, units=8, seed=2, periods=4)


@pytest.fixture(scope="module")
def in_process(scenario, tieline):
    return finished(tieline, scenario, scenario.with_name("in-process"), "--in-process")


def finished(tieline, scenario, out, *flags):
    done = tieline("run", scenario, *DAYS, "--out", out, *flags)
    assert done.returncode == 0, done.stderr
    return out


def timeless_log(folder):
    text = (folder / "events.jsonl").read_text(encoding="utf-8")
    return re.sub(r'"timing":\{[^}]*\}|run-[0-9a-f]{12}', "", text).splitlines()


def solved(folder):
    """The ids of the calls that replicas answered."""
    return re.findall(r'"answered (\S+) of run', (folder / "services.log").read_text())


def service_calls(folder):
    return [e["id"] for e in events(folder, "call") if e["payload"]["service"] in SERVICES]


def test_the_graph_knows_every_call_and_where_its_inputs_come_from(scenario, in_process, tmp_path):
    plan = plan_run(RunOptions(scenario, tmp_path, days=4))
    with (tmp_path / "log").open("w+b") as log:
        graph = CallGraph(plan.agenda, ["P1", "P2"], Journal(log, print))
    publisher = {e["id"]: e["causes"][0] for e in events(in_process) if e["causes"]}
    position = {call["id"]: number for number, call in enumerate(events(in_process, "call"))}
    seen_at, most_in_view = {}, 0
    for number, call in enumerate(events(in_process, "call")):
        seen_at |= {each: number for each in graph.calls if each not in seen_at}
        most_in_view = max(most_in_view, len(graph.calls))
        coming = next(iter(graph.calls.values()))
        publishers = {publisher[cause] for cause in call["causes"] if cause != "system"}
        assert coming.id == call["id"]
        assert {p for p in publishers if position[p] >= seen_at[coming.id]} <= set(coming.sources)
        graph.close(coming.id)
    assert (graph.calls, most_in_view < len(position)) == ({}, True)


def test_each_call_is_solved_once_and_some_early(scenario, in_process, tieline, tmp_path):
    out = finished(tieline, scenario, tmp_path, "--replicas", 2)
    assert timeless_log(out) == timeless_log(in_process)
    assert sorted(each.split("/early-")[0] for each in solved(out)) == sorted(service_calls(out))
    assert any("/early-" in each for each in solved(out))


@pytest.mark.long
def test_faults_strike_as_they_do_in_process(scenario, in_process, tieline, tmp_path):
    days = sorted({event["day"] for event in events(in_process, "forecast")})
    (tmp_path / "faults.toml").write_text(FAULTS.format(second_day=days[1]))
    faults = ["--faults", tmp_path / "faults.toml"]
    expected = finished(tieline, scenario, tmp_path / "expected", *faults, "--in-process")
    out = finished(tieline, scenario, tmp_path / "out", *faults)
    assert timeless_log(out) == timeless_log(expected)
    assert tables(out) != tables(in_process)
    assert any("/early-" in each for each in solved(out))


@pytest.mark.long
def test_an_answer_to_other_inputs_is_never_used(
    scenario, in_process, tieline, tmp_path, monkeypatch
):
    as_logged = foresight._as_logged

    def with_other_loads(source, answered):
        return [
            result._replace(text=re.sub(rb'("load_mw":\{"\w+":\[)', rb"\g<1>1", result.text))
            for result in as_logged(source, answered)
        ]

    monkeypatch.setattr(foresight, "_as_logged", with_other_loads)
    out = finished(tieline, scenario, tmp_path)
    assert timeless_log(out) == timeless_log(in_process)
    assert len(solved(out)) > len(service_calls(out))


@pytest.mark.long
def test_later_days_go_on_behind_a_stalled_call_and_a_kill_loses_nothing(
    scenario, in_process, redis_url, tieline, tmp_path
):
    client, out = Redis.from_url(redis_url), tmp_path / "out"
    last_clearing = [each for each in service_calls(in_process) if "d2-clearing" in each][-1]
    with background(out, scenario, *DAYS, "--redis", redis_url, "--replicas", 2) as run:
        freeze_solvers(client, run, ["settlement"], replicas=2)
        eventually(lambda: any(each.startswith(last_clearing) for each in solved(out)))
        assert last_clearing not in service_calls(out)
        family = run.family()
        run.process.kill()
        eventually(lambda: all(map(gone, family)), timeout_s=30)
    finished(tieline, scenario, out, "--resume", "--redis", redis_url)
    assert timeless_log(out) == timeless_log(in_process)
    assert client.exists(*streams.run_keys(run.run_id)) == 0


@pytest.mark.long
def test_a_paced_run_calls_nothing_early(scenario, tieline, tmp_path):
    done = tieline("run", scenario, "--days", 2, "--speed", 1e5, "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    assert solved(tmp_path) != []
    assert [each for each in solved(tmp_path) if "/early-" in each] == []
