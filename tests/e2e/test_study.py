"""`tieline study`: its figures, its checks, and how it survives failures."""

import csv
import json
import shutil
import subprocess

import psutil
import pytest
from scipy import stats

import tieline as api
from tests.support import two_provinces as case
from tests.support.processes import TIELINE, eventually
from tests.support.redis_servers import own_server, port_of
from tests.support.runs import gone, process, tables

HEAD = 'format = 1\nscenario = "region"\n'
STUDY = f"""{HEAD}seeds = 3
set = {{ uncertainty.load_error = 0.05 }}

[variants.base]
[variants.same]
[variants.no-d2]
skip = ["d2-clearing"]
"""


def write(folder, text=STUDY):
    case.write(folder / "region")
    (folder / "study.toml").write_text(text, encoding="utf-8")
    return folder / "study.toml"


def rows(folder, name, **wanted):
    with (folder / f"{name}.csv").open(encoding="utf-8-sig") as file:
        return [row for row in csv.DictReader(file) if wanted.items() <= row.items()]


def files(folder):
    return {path.name: path.read_bytes() for path in (*folder.glob("*.csv"), folder / "study.html")}


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    return api.study(write(folder), folder / "out", in_process=True)


def test_a_studys_run_is_the_plain_run(tieline, done, tmp_path):
    plain = case.run(tmp_path, "plain", "seed=2", "uncertainty.load_error=0.05", skip=case.NO_D2)
    [row] = rows(done.folder, "runs", variant="no-d2", seed="2")
    assert float(row["production_cost_yuan"]) == plain.summary["production_cost_yuan"]
    assert float(row["purchase_cost_yuan"]) == pytest.approx(
        sum(plain.summary["purchase_cost_yuan"].values())
    )
    kept = shutil.copytree(done.folder / "runs" / "no-d2" / "seed-2", tmp_path / "kept")
    assert sum(path.stat().st_size for path in kept.iterdir()) < 20_000
    assert [tieline(command, kept).returncode for command in ("audit", "report")] == [0, 0]
    assert tables(kept) == tables(plain.folder)


def test_a_variant_equal_to_the_reference_has_exactly_no_effect(done):
    same = rows(done.folder, "effects", variant="same") + rows(done.folder, "gains", variant="same")
    assert {row[key] for row in same for key in ("change", "low", "high")} == {"0.0"}


def test_effects_are_paired_student_intervals(tmp_path):
    # Failures of the line make the saving differ from seed to seed.
    text = STUDY.replace("load_error = 0.05", "line_outages_per_year = 365")
    study = api.study(
        write(tmp_path, text.replace("[variants.same]", "")), tmp_path / "out", in_process=True
    )
    costs = study.table("runs").pivot(index="seed", columns="variant", values="total_cost_yuan")
    low, high = stats.ttest_rel(costs["no-d2"], costs["base"]).confidence_interval(0.95)
    effect = study.table("effects").set_index("measure").loc["total_cost_yuan"]
    assert (effect.low, effect.high) == pytest.approx((low, high))
    assert effect.low < effect.change < effect.high
    gains = study.table("gains").dropna(subset="group")
    assert gains.change.sum() == pytest.approx(-effect.change, abs=0.1)


def test_a_sweep_runs_each_variant_at_every_combination(tmp_path):
    text = HEAD + '[variants.no-d2]\nskip = ["d2-clearing"]\n[variants.d2]\n[sweep]\n'
    text += (
        'region.tariff_yuan_per_mwh = [20, 400]\n"region.price_rule" = ["midpoint", "last-offer"]\n'
    )
    study = api.study(write(tmp_path, text), tmp_path / "out", in_process=True)
    assert len(study.table("runs")) == 8
    effects = study.table("effects").query("measure == 'purchase_cost_yuan'")
    columns = ["region.tariff_yuan_per_mwh", "region.price_rule", "change"]
    assert effects[columns].values.tolist() == [
        [20, "midpoint", -1200 * (550 - 400)],
        [20, "last-offer", -1200 * (550 - 260)],
        [400, "midpoint", 0],
        [400, "last-offer", 0],
    ]
    along = study.table("sweep_effects").query("measure == 'total_cost_yuan' and variant == 'd2'")
    assert list(along.change) == [0, 360_000, 360_000]


def test_warm_up_days_are_not_counted(tmp_path):
    text = HEAD + "days = 3\nwarm_up_days = 1\n[variants.base]\n"
    runs = api.study(write(tmp_path, text), tmp_path / "out", in_process=True).table("runs")
    assert list(runs.production_cost_yuan) == [48 * (150 * 200 + 150 * 500)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[variants.a]\n[variants.b]\nskip = ["d2"]', "row 4, column variants.b: skip d2: choose"),
        ('[variants.a]\n[variants.b]\nset = { "region.loss" = 0 }', "did you mean 'loss_rate'"),
        ('[sweep]\n"region.loss_rate" = [0, 2]', "set region.loss_rate=2: should be less than 1"),
        ('[sweep]\n"region.loss_rate" = 0', "should be a list of values"),
        ('[sweep]\n"region.loss_rate" = [0, 0.0]', "a value stands twice"),
        ("[variants.a]\nset = { periods = 4 }\n[sweep]\nperiods = [2]", "sweep sets this key too"),
        ("[variants.a]\nset = { seed = 4 }", "has its own keys for that"),
        ("[variants.a]\nskips = []", "row 4, column variants.a.skips: unknown key"),
        ("[variants.a]\n[variants.A]", "differ only in upper and lower case"),
        ('[variants.a]\nfaults = "none.toml"', "none.toml"),
        ("seeds = 0\n[variants.a]", "row 3, column seeds: should be a count"),
        ("seeds = [1, 1]\n[variants.a]", "a seed stands twice"),
        ("warm_up_days = 1\n[variants.a]", "leaves none of the 1 day(s)"),
        ("seeds = 2", "needs a table [variants.NAME]"),
        ("[variants", "not valid TOML"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(tieline, tmp_path, text, message):
    refused = tieline("study", write(tmp_path, HEAD + text), "--out", tmp_path / "out")
    assert (refused.returncode, (tmp_path / "out").exists()) == (2, False)
    assert message in refused.stderr


def test_a_variants_name_cannot_leave_the_folder(tmp_path):
    text = HEAD + '[variants.".."]\n[variants."../../甲 <b>"]\n'
    api.study(write(tmp_path, text), tmp_path / "out", in_process=True)
    assert len(list(tmp_path.glob("out/runs/*/seed-1/result.json"))) == 2


def test_a_failed_run_is_reported_and_the_rest_stand(tieline, tmp_path):
    (tmp_path / "moody.py").write_text(
        "import pathlib, tieline\n"
        "@tieline.strategy('moody')\nclass Moody(tieline.SellerStrategy):\n"
        "    def spot_offer(self, view):\n"
        "        assert pathlib.Path(__file__).with_name('mended').exists(), 'not today'\n"
        "        return view.offer\n"
    )
    text = HEAD + '[variants.base]\n[variants.moody]\nset = { "offers.strategy" = "moody" }\n'
    text += '[variants.no-d2]\nskip = ["d2-clearing"]\n'
    out = tmp_path / "out"
    command = ["study", write(tmp_path, text), "--out", out, "--in-process"]
    command += ["--plugin", tmp_path / "moody.py"]
    failed = tieline(*command, "--json")
    assert (failed.returncode, "1 run(s) failed" in json.loads(failed.stdout)["warnings"][0]) == (
        1,
        True,
    )
    [row] = rows(out, "runs", status="failed")
    assert (row["variant"], row["production_cost_yuan"], "not today" in row["cause"]) == (
        "moody",
        "",
        True,
    )
    assert {row["variant"] for row in rows(out, "effects")} == {"no-d2"}
    (tmp_path / "mended").touch()
    assert tieline(*command, "--resume").returncode == 0
    assert rows(out, "runs", status="failed") == []


def test_a_study_is_never_overwritten_or_mixed_with_another(tieline, done, tmp_path):
    out = shutil.copytree(done.folder, tmp_path / "out")
    command = ["study", write(tmp_path), "--out", out, "--in-process"]
    assert "add --resume" in tieline(*command).stderr
    case.write(tmp_path / "region", units=case.UNITS.replace("500", "501"))
    changed = tieline(*command, "--resume")
    assert (changed.returncode, "have changed since it began" in changed.stderr) == (2, True)
    assert files(out) == files(done.folder)


def test_resuming_can_add_seeds_and_rebuild_a_lost_result(tieline, done, tmp_path):
    out = shutil.copytree(done.folder, tmp_path / "out")
    (out / "runs" / "base" / "seed-1" / "result.json").write_text("{")
    more = write(tmp_path, STUDY.replace("seeds = 3", "seeds = 4"))
    resumed = tieline("study", more, "--out", out, "--in-process", "--resume")
    assert "8 of 12 runs were finished before" in resumed.stderr
    assert [row for row in rows(out, "runs") if row["seed"] != "4"] == rows(done.folder, "runs")


@pytest.mark.long
def test_a_killed_study_leaves_no_process_and_resumes_to_the_same_files(done, tmp_path):
    out = tmp_path / "out"
    command = [*TIELINE, "study", write(tmp_path), "--out", out, "--replicas", "1"]
    with process(command, stderr=subprocess.DEVNULL) as study:
        eventually(lambda: list(out.glob("runs/*/*/result.json")))
        family = psutil.Process(study.pid).children(recursive=True)
        study.kill()
    assert not (out / "runs.csv").exists()
    eventually(lambda: all(map(gone, family)))
    resumed = subprocess.run([*command, "--resume"], capture_output=True, text=True)
    assert (resumed.returncode, " left" in resumed.stderr) == (0, True), resumed.stderr
    assert files(out) == files(done.folder)


@pytest.mark.long
def test_a_study_spreads_over_replicas_that_others_started(tieline, tmp_path):
    only = ["national-plan", "d2-bids", "d2-clearing", "interprovincial-spot", "ancillary"]
    only += ["day-ahead", "real-time", "daily-settlement"]
    text = HEAD + f"seeds = 12\nskip = {json.dumps(only)}\n[variants.base]\n"
    logs = [tmp_path / f"replica-{n}.log" for n in (1, 2)]
    with own_server(tmp_path) as admin:
        url = f"redis://127.0.0.1:{port_of(admin)}"
        serve = [*TIELINE, "serve", "provincial", "--redis", url]
        with (
            logs[0].open("wb") as one,
            logs[1].open("wb") as two,
            process(serve, stderr=one),
            process(serve, stderr=two),
        ):
            eventually(lambda: all(b"is starting" in log.read_bytes() for log in logs))
            flags = ["--out", tmp_path / "out", "--redis", url, "--replicas", 0]
            assert tieline("study", write(tmp_path, text), *flags).returncode == 0
        assert admin.keys("tieline:run:*") == []
    answered = [log.read_bytes().count(b'"answered ') for log in logs]
    assert (sum(answered), min(answered) > 0) == (12 * 2, True)
