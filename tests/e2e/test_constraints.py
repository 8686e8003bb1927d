"""A user's constraints through the whole timeline."""

import shutil

import pandas as pd
import pytest
from pytest import approx

import tieline as api
from tests.support.open_models import needs_scip, optimum
from tests.support.runs import summary, tables

RULES = """
import tieline


@tieline.constraint("import-cap", step="d2-clearing")
def import_cap(model, view):
    for t in model.periods:
        yield model.import_mw["C", t] <= view.parameters["mw"]


@tieline.constraint("floor", step=["roles", "pre-clearing", "day-ahead", "real-time"])
def floor(model, view):
    if "G21" in model.units:
        yield view.period_h * sum(model.mw["G21", t] for t in model.periods) >= 5500
"""
SETTINGS = [
    'constraints=["import-cap", "floor"]',
    "parameters.import-cap.mw=80",
    "region.price_rule=by-province",
    "uncertainty.load_error=0.02",
]


@pytest.fixture(scope="module")
def rules(tmp_path_factory):
    path = tmp_path_factory.mktemp("plugins") / "rules.py"
    path.write_text(RULES)
    return path


def constrained(folder, rules, *more, **options):
    return api.run(
        "three-provinces", folder, overrides=[*SETTINGS, *more], plugins=rules, **options
    )


@pytest.fixture(scope="module")
def run(rules, tmp_path_factory):
    """Through Redis."""
    return constrained(tmp_path_factory.mktemp("constrained") / "run", rules)


def test_the_run_keeps_both_rules_and_audits_clean(run):
    assert (run.summary["status"], run.audit().violations) == ("complete", [])
    plans = run.table("tie_line_plans").query("stage == 'd2-clearing' and province == 'C'")
    assert plans.import_mw.max() == approx(80)
    energy_mwh = run.table("dispatch").query("unit == 'G21'").groupby("stage").mw.sum()
    assert list(energy_mwh[["pre-clearing", "day-ahead", "real-time"]]) == approx([5500] * 3)


def test_shadow_prices_are_in_the_table_and_the_report(run):
    prices = pd.read_csv(run.folder / "shadow_prices.csv")
    by_rule = prices.groupby("constraint").stage.unique()
    assert list(by_rule["import-cap"]) == ["d2-clearing"]
    assert list(by_rule["floor"]) == ["d2-bids", "pre-clearing", "day-ahead", "real-time"]
    assert (prices.shadow_price > 0).all()
    page = run.report.read_text(encoding="utf-8")
    assert "Your constraints" in page and "自定义约束" in page


def test_a_resumed_run_in_process_gives_the_same_tables(run, rules, tmp_path):
    log = (run.folder / "events.jsonl").read_bytes()
    (tmp_path / "events.jsonl").write_bytes(log[: len(log) // 4])
    constrained(tmp_path, rules, resume=True, in_process=True)
    assert tables(tmp_path) == tables(run.folder)


def test_the_exported_model_has_the_constraint(run, rules, tmp_path):
    with pytest.raises(api.InputError, match="not loaded: floor, import-cap"):
        api.open_run(run.folder).model("d2-clearing")
    model, [result] = run.model("d2-clearing"), run.events("d2-result")
    assert len(model.user_constraint) == 24
    assert optimum(model, tmp_path) == approx(result.payload.solve.objective_yuan)
    changed = tmp_path / "changed.py"
    changed.write_text(RULES.replace('["mw"]', '["mw"] / 2'))
    with pytest.warns(UserWarning, match="a plug-in have changed since"):
        run.model("d2-clearing", plugins=changed)


def test_the_auditor_needs_the_published_costs_to_accept_the_prices(run, tmp_path):
    shutil.copy(run.folder / "events.jsonl", tmp_path)
    lines = []
    for event in api.open_run(tmp_path).events():
        silent = {"schedule": "constraint_cost_yuan_per_mwh", "d2-result": "constrained_periods"}
        if field := silent.get(event.payload.kind):
            event = event.model_copy(
                update={"payload": event.payload.model_copy(update={field: {}})}
            )
        lines.append(event.model_dump_json() + "\n")
    (tmp_path / "events.jsonl").write_text("".join(lines), encoding="utf-8")
    assert {"marginal-prices", "d2-price"} <= {
        v.rule for v in api.open_run(tmp_path).audit().violations
    }


def test_a_rule_that_cannot_be_met_fails_the_run(tieline, rules, tmp_path):
    settings = ("--set", 'constraints=["import-cap"]', "--set", "parameters.import-cap.mw=-5")
    done = tieline(
        "run", "three-provinces", "--in-process", "--out", tmp_path, "--plugin", rules, *settings
    )
    assert done.returncode == 1 and "Traceback" not in done.stderr
    cause = "'import-cap' cannot be met for d2-clearing on 2026-07-15, period 1 (relation 1)"
    assert cause in summary(tmp_path)["cause"] and cause in done.stdout + done.stderr


def test_a_missing_solver_stops_the_run_before_it_starts(tieline, tmp_path):
    done = tieline("run", "three-provinces", "--out", tmp_path / "run", "--set", "solver.name=nope")
    assert (done.returncode, (tmp_path / "run").exists()) == (2, False)
    assert "solver.name: Pyomo finds no solver 'nope'" in done.stderr


@needs_scip
def test_the_services_search_with_another_solver(run, rules, tmp_path):
    other = constrained(tmp_path, rules, "solver.name=scip")
    assert (other.summary["status"], other.audit().violations) == ("complete", [])
    assert other.table("solver_gaps").gap.max() <= 0.001
    ours, theirs = (each.table("d2_prices") for each in (run, other))
    assert list(theirs.traded_mw) == approx(list(ours.traded_mw))
