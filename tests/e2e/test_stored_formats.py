"""What users stored with format 1 still opens whole. Never regenerate the fixture: migrate."""

import shutil
from importlib import import_module
from pathlib import Path

import pandas as pd
import pytest

import tieline as api
from tests.support.runs import summary

STORED = Path(__file__).parents[1] / "fixtures" / "stored-v1"


def test_a_stored_log_audits_clean_and_gives_its_tables_again(tieline, tmp_path):
    shutil.copy(STORED / "run" / "events.jsonl", tmp_path)
    assert tieline("report", tmp_path).returncode == 0
    for name in ("ledger.csv", "prices.csv"):
        then, now = (pd.read_csv(folder / name) for folder in (STORED / "run", tmp_path))
        pd.testing.assert_frame_equal(now[then.columns], then)
    assert summary(STORED / "run").items() <= summary(tmp_path).items()
    assert api.open_run(STORED / "run").audit().violations == []


def test_a_stored_scenario_and_fault_file_still_run(tmp_path):
    run = api.run(STORED / "scenario", tmp_path, faults=STORED / "faults.toml", in_process=True)
    for key in ("status", "stages", "load_mwh", "violations"):
        assert run.summary[key] == summary(STORED / "run")[key]


@pytest.mark.parametrize("share", [0.1, 0.25, 0.45, 0.8])
def test_a_stored_run_that_was_interrupted_resumes(tmp_path, share):
    log = (STORED / "run" / "events.jsonl").read_bytes()
    kept = log[: int(share * len(log))]
    (tmp_path / "events.jsonl").write_bytes(kept)
    options = {"faults": STORED / "faults.toml", "resume": True, "in_process": True}
    told = []
    run = api.run(STORED / "scenario", tmp_path, progress=told.append, **options)
    for key in ("status", "stages", "load_mwh", "violations"):
        assert run.summary[key] == summary(STORED / "run")[key]
    closed = kept[: kept.rindex(b'"kind":"call-closed"')]
    assert (tmp_path / "events.jsonl").read_bytes().startswith(closed)
    assert any("CHANGELOG" in line for line in told)
    # The markets that are left follow the corrected rules.
    if b'"interprovincial-spot/2026-07-01/stage-closed"' in kept:
        assert run.summary["purchase_cost_yuan"] == summary(STORED / "run")["purchase_cost_yuan"]


@pytest.mark.parametrize("names", ["schema-names-v1.txt", "stored-6601b0f/schema-names.txt"])
def test_every_released_name_of_the_schema_can_be_imported(names):
    for line in (STORED.parent / names).read_text(encoding="utf-8").splitlines():
        module, *names = line.split()
        found = vars(import_module(f"tieline_shared.schema.{module}"))
        assert [name for name in names if name not in found] == []
