"""The plug-ins, runs, studies and backtests of release 6601b0f. Never regenerate the fixture."""

import gzip
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import tieline as api
from tests.support.runs import summary

STORED = Path(__file__).parents[1] / "fixtures" / "stored-6601b0f"
AS_RUN = {
    "days": 2,
    "overrides": ["region.price_rule=last-bid"],
    "plugins": [STORED / "mine.py"],
    "in_process": True,
}


def assert_table_kept(then_path, now_path):
    then = pd.read_csv(then_path)
    pd.testing.assert_frame_equal(pd.read_csv(now_path)[then.columns], then)


def test_its_log_audits_clean_and_gives_its_tables_again(tieline, tmp_path):
    for name in ("events.jsonl", "joint.json"):
        shutil.copy(STORED / "run" / name, tmp_path)
    assert tieline("report", tmp_path, "--plugin", STORED / "mine.py").returncode == 0
    for name in ("ledger.csv", "prices.csv", "d2_prices.csv"):
        assert_table_kept(STORED / "run" / name, tmp_path / name)
    assert summary(STORED / "run").items() <= summary(tmp_path).items()
    assert "One regional market" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("share", [0, 0.2, 0.6])
def test_its_run_resumes_with_its_plugins(tmp_path, share):
    log = (STORED / "run" / "events.jsonl").read_bytes()
    (tmp_path / "events.jsonl").write_bytes(log[: int(share * len(log))])
    run = api.run(STORED / "scenario", tmp_path, resume=True, **AS_RUN)
    for key in ("status", "stages", "load_mwh", "violations"):
        assert run.summary[key] == summary(STORED / "run")[key]
    prices = run.table("d2_prices").dropna()
    assert len(prices) and (prices.price == prices.last_bid).all()


@pytest.mark.parametrize("in_process", [True, False])
def test_its_study_resumes(tmp_path, in_process):
    out = shutil.copytree(STORED / "study", tmp_path / "study")
    cut = out / "runs" / "base" / "seed-2"
    log = gzip.decompress((cut / "events.jsonl.gz").read_bytes())
    shutil.rmtree(cut)
    cut.mkdir()
    (cut / "events.jsonl").write_bytes(log[: -len(log) // 20])
    options = {"plugins": STORED / "mine.py", "resume": True, "in_process": in_process}
    api.study(STORED / "study.toml", out, **options)
    for name in ("runs.csv", "effects.csv", "gains.csv"):
        assert_table_kept(STORED / "study" / name, out / name)


def test_its_backtest_keeps_its_keys_and_its_scenario_runs(tmp_path):
    then = json.loads((STORED / "backtest" / "backtest.json").read_text(encoding="utf-8"))
    now = api.backtest(STORED / "history.csv", tmp_path / "new", first_day="2026-03-08").summary
    assert then.keys() <= now.keys()
    run = api.run(STORED / "backtest" / "scenario", tmp_path / "run", in_process=True)
    prices = run.table("prices").query("stage == 'day-ahead'").price
    simulated = pd.read_csv(STORED / "backtest" / "backtest.csv").simulated
    assert list(prices) == pytest.approx(list(simulated))
