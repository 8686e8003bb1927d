"""At a time limit the best result found is used, and its gap is told."""

import asyncio
import json
import sys
from dataclasses import asdict

import pytest

import tieline as api
from benchmarks.pglib_checker import faults
from tests.support.hard_auction import hard_orders, write_hard_orders
from tests.unit.cases.test_pglib import instance
from tieline.cases.pglib_file import Instance
from tieline_shared.bus.worker.solver_process import SolverProcess
from tieline_shared.schema.events import Reply
from tieline_shared.solve.time_limit import TimeLimit

SERVICE = """
from tests.support.hard_auction import hard_orders
from tieline import clear_auction
from tieline_shared.bus.worker.solver_process import answer_call, serve
from tieline_shared.schema.cards import Card
from tieline_shared.plugins import Plugins
import tieline.regional.monthly.selection

def step(inputs):
    clear_auction(hard_orders())
    return []

serve(lambda: (Card(), lambda frames: answer_call({"monthly-auction": step}, Plugins(), frames)))
"""
CALL = {
    "run": "r",
    "id": "c",
    "market_time": "2026-01-01T00:00+08:00",
    "stage": "monthly-auction",
    "day": "2026-02-01",
    "producer": "clock",
    "payload": {
        "kind": "call",
        "step": "monthly-auction",
        "service": "regional",
        "deadline": "2026-01-01T00:00+08:00",
    },
}


@pytest.fixture
def no_time_to_search(monkeypatch):
    """Every limit is reached at once, and none of the grace is used up."""
    left = property(lambda limit: limit.seconds if limit.seconds == float("inf") else 0.0)
    monkeypatch.setattr(TimeLimit, "search_left_s", left)


def test_a_stopped_auction_keeps_every_rule_and_states_its_gap(tieline, tmp_path):
    done = tieline("auction", write_hard_orders(tmp_path / "o.csv"), "--time-limit=0.5", "--json")
    result, orders = json.loads(done.stdout), hard_orders()
    assert (done.returncode, result["time_limited"]) == (0, True)
    assert "stopped at the time limit of 0.5 s" in done.stderr
    mwh = [result["accepted"][order.participant] for order in orders]
    assert all(got in (0, order.mwh) for got, order in zip(mwh[2:], orders[2:], strict=True))
    assert sum(mwh[::2]) == pytest.approx(sum(mwh[1::2]))
    assert result["welfare"] == pytest.approx(100 * sum(mwh[::2]))
    assert result["welfare"] >= 100 * 1000
    most_yuan = 100 * min(sum(order.mwh for order in orders[side::2]) for side in (0, 1))
    assert 0 < result["gap"] <= 1 - result["welfare"] / most_yuan + 1e-9


@pytest.mark.usefixtures("no_time_to_search")
def test_a_stopped_commitment_is_feasible_and_brackets_the_optimum():
    data = instance(1, units=4, periods=8)
    best = api.commit_instance(Instance.model_validate(data), 0)
    found = api.commit_instance(Instance.model_validate(data), 0, time_limit_s=600)
    assert (best.time_limited, found.time_limited) == (False, True)
    assert faults(data, asdict(found)) == []
    assert found.bound <= best.objective <= found.objective
    assert found.gap == pytest.approx(1 - found.bound / found.objective, abs=1e-8)


def test_with_no_schedule_in_time_there_is_no_result():
    data = Instance.model_validate(instance(1, units=4, periods=8))
    with pytest.raises(api.RunError, match="no result within the time limit"):
        api.commit_instance(data, time_limit_s=1e-9)
    with pytest.raises(api.InputError, match="above 0"):
        api.commit_instance(data, time_limit_s=0)


def test_a_solver_process_answers_at_its_limit_and_is_not_killed():
    async def ask():
        solver = SolverProcess([sys.executable, "-c", SERVICE], 1.0)
        try:
            await solver.start()
            return await solver.answer(json.dumps(CALL).encode(), [], 0)
        finally:
            await solver.stop()

    (reply,) = map(Reply.model_validate_json, asyncio.run(ask()))
    assert (reply.error, reply.time_limit.limit_s) == (None, 1)
    assert 0 < reply.time_limit.gap <= 1


@pytest.mark.usefixtures("no_time_to_search")
def test_a_run_uses_the_best_schedules_and_says_so(tieline, tmp_path):
    region, out = tmp_path / "region", tmp_path / "out"
    tieline(
        "generate", region, "--provinces=2", "--buses=4", "--units=8", "--seed=2", "--periods=24"
    )
    done = tieline("run", region, "--in-process", "--days=1", "--out", out, "--solve-timeout=600")
    run = api.open_run(out)
    assert (done.returncode, run.summary["status"], run.summary["violations"]) == (0, "degraded", 0)
    assert run.summary["days_settled"] == 1
    assert "time-limited (it reached the time limit of 600 s at a gap of" in done.stdout
    assert {row["outcome"] for row in run.summary["listed"]["fallbacks"]} == {"time-limited"}
    events = {event.id: event for event in run.events()}
    stopped = [e for e in events.values() if getattr(e.payload, "time_limit", None)]
    assert len(stopped) == run.summary["fallbacks"]
    # A role holds the outlook of a clearing, and not its gap.
    for closed in (each for each in stopped if each.payload.step != "roles"):
        results = (events[cause].payload for cause in closed.causes)
        gaps = [result.solve.gap for result in results if hasattr(result, "solve")]
        assert closed.payload.time_limit.gap == max(gaps)


def test_a_run_in_process_fails_if_a_step_has_no_result_in_time(tmp_path):
    with pytest.raises(api.RunError, match="no result within the time limit of 1e-09 s"):
        api.run("three-provinces", tmp_path, in_process=True, solve_timeout=1e-9)
