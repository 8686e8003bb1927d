"""Each model that a run solved, written to a file and solved by programs that know no Tieline."""

import json
from pathlib import Path

import pytest
from pyomo.core import ConcreteModel, Objective, maximize, value
from pyomo.environ import SolverFactory
from pytest import approx

import tieline as api
from tests.support.examples import EAST_CHINA_BY_HOUR
from tests.support.open_models import by_highs, by_scip, needs_scip
from tieline.runner.step_model import MODEL_STEPS

FIXTURES = Path(__file__).parents[1] / "fixtures"
ALWAYS = {"roles", "d2-clearing", "pre-clearing", "day-ahead", "real-time"}
# The plain solves only have to overlap the run's own bracket, so they may stop at this gap.
PLAIN_GAP = 0.005


def first_calls(run):
    """The first call of each step and province, with the `solve` that it published, if any."""
    calls, solves = {}, {}
    for event in run.events():
        payload = event.payload
        if payload.kind == "call" and payload.step in MODEL_STEPS:
            calls.setdefault((payload.step, payload.province), event.id)
        elif solve := getattr(payload, "solve", None):
            solves[event.causes[0]] = solve
    return [(step, province, solves.get(call)) for (step, province), call in calls.items()]


def assert_solves_to_the_runs_objective(run, step, province, solve, path):
    model = run.model(step, province=province)
    reached = value(model.run_objective)
    if solve:
        assert reached == approx(solve.objective_yuan, abs=1e-3)
        bound = solve.bound_yuan
    else:
        # An outlook stops at the scenario's gap. The other steps are solved exactly.
        gap = next(run.events("system")).payload.solver.gap if step == "roles" else 0
        bound = reached - gap * abs(reached)
    low, high = sorted((reached, bound))
    round_off = 1e-6 * abs(reached) + 1e-3
    for solver, suffix in ((by_highs, ".lp"), (by_scip, ".mps")):
        api.write_model(model, path.with_suffix(suffix))
        found = sorted(solver(path.with_suffix(suffix), PLAIN_GAP if low < high else 0))
        assert found[0] - round_off <= high and low <= found[1] + round_off, (step, province, found)


def exported_steps(run, folder, provinces=None):
    steps = set()
    for step, province, solve in first_calls(run):
        if provinces and province not in (None, *provinces):
            continue
        try:
            assert_solves_to_the_runs_objective(run, step, province, solve, folder / "model")
        except api.InputError as error:
            assert "solved no model" in str(error)
        else:
            steps.add(step)
    return steps


@needs_scip
def test_two_solvers_reach_the_objective_of_each_step(run, tmp_path):
    assert exported_steps(run, tmp_path, provinces=["C"]) == ALWAYS


@needs_scip
@pytest.mark.long
@pytest.mark.parametrize(
    "example", [("three-provinces",), ("ieee118",), EAST_CHINA_BY_HOUR], ids=" ".join
)
def test_two_solvers_reach_every_objective_of_the_examples(example, example_run, tmp_path):
    steps = exported_steps(api.open_run(example_run(*example)), tmp_path)
    assert steps >= ALWAYS
    if example[0] == "east-china":
        assert steps >= {"agent-plan", "trade-ratio", "monthly-auction", "dc-plan", "ancillary"}


@pytest.fixture(scope="module")
def run(example_run):
    return api.open_run(example_run("three-provinces"))


@pytest.mark.parametrize("step", ["day-ahead", "real-time", "d2-clearing"])
def test_a_clearing_has_the_output_and_status_of_each_unit(run, step):
    model = run.model(step, province=None if step == "d2-clearing" else "C")
    assert type(model) is ConcreteModel and list(model.periods) == list(range(1, 25))
    assert {"G19", "G20", "G21"} <= set(model.units)
    assert set(model.mw) == set(model.on) == set(model.units * model.periods)


def test_pyomo_solves_and_writes_it_like_any_other_model(run, tmp_path):
    model = run.model("d2-clearing")
    (objective,) = model.component_data_objects(Objective)
    assert objective.sense == maximize
    model.write(str(tmp_path / "plain.lp"))
    assert by_highs(tmp_path / "plain.lp")[0] == approx(value(model.run_objective))
    model.import_mw["C", 18].setub(50)
    SolverFactory("highs").solve(model)
    assert value(model.import_mw["C", 18]) == approx(50)
    assert value(objective) < value(model.run_objective) - 1


def test_the_command_writes_readable_names(run, tieline, tmp_path):
    path = tmp_path / "new" / "c.lp"
    done = tieline("model", run.folder, "day-ahead", "--province", "C", "--out", path, "--json")
    assert json.loads(done.stdout)["sense"] == "minimize"
    assert {"c_e_balance(C,18)_:", "mw(G19,18)"} <= set(path.read_text(encoding="utf-8").split())


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("spot-clearing --out m.lp", "no step that solves a model; choose from agent-plan"),
        ("ancillary --out m.lp", "solved no model on 2026-07-15: no province needed"),
        ("agent-plan --out m.lp", "this run has no step agent-plan; its steps are"),
        ("day-ahead --out m.lp", "give one of the provinces A, B, C"),
        ("day-ahead --province D --out m.lp", "give one of the provinces A, B, C"),
        ("d2-clearing --province A --out m.lp", "takes no province"),
        ("d2-clearing --day 2026-07-16 --out m.lp", "it has that step for 2026-07-15"),
        ("d2-clearing --out m.txt", "must end in .lp or .mps"),
    ],
)
def test_a_wrong_request_says_what_is_wrong(run, tieline, arguments, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = tieline("model", run.folder, *arguments.split())
    assert (done.returncode, list(tmp_path.iterdir())) == (2, [])
    assert cause in done.stderr


@pytest.mark.parametrize("release", ["stored-v1", "stored-6601b0f"])
@pytest.mark.parametrize("step", ["d2-clearing", "day-ahead"])
def test_the_logs_of_releases_export(release, step, tmp_path):
    run = api.open_run(FIXTURES / release / "run")
    province, solve = next((p, solve) for s, p, solve in first_calls(run) if s == step)
    api.write_model(run.model(step, province=province), tmp_path / "model.lp")
    low, high = sorted((solve.objective_yuan, solve.bound_yuan))
    assert low - 0.01 <= by_highs(tmp_path / "model.lp")[0] <= high + 0.01
