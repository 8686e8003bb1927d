"""Follows CONTRIBUTING.md to add its toy market to a copy of the source."""

import json
import os
import shutil
from pathlib import Path

import pandas as pd
import pytest

from tests.docs.test_docs import BLOCK
from tests.support.processes import command
from tests.support.runs import summary, tables
from tests.support.scenario import SETTINGS, write_scenario

ROOT = Path(__file__).parents[2]
DECLARATIONS = "shared/tieline_shared/schema/daily_stages.py"


@pytest.fixture(scope="module")
def extended(tmp_path_factory):
    """Runs the command from the copy."""
    copy = tmp_path_factory.mktemp("source")
    for root in ("services", "shared"):
        shutil.copytree(ROOT / root, copy / root)
    for _, file, text in BLOCK.findall((ROOT / "CONTRIBUTING.md").read_text(encoding="utf-8")):
        if file == DECLARATIONS:
            table = (copy / file).read_text(encoding="utf-8")
            text = table.replace("EACH_DAY = (", f"{text}\nEACH_DAY = (_TOP_UP,")
        elif file:
            assert not (copy / file).exists()
            (copy / file).parent.mkdir(exist_ok=True)
        if file:
            (copy / file).write_text(text, encoding="utf-8")
    path = os.pathsep.join(str(copy / root) for root in ("services", "shared"))
    return lambda *args: command(*args, env=os.environ | {"PYTHONPATH": path})


@pytest.mark.long
def test_it_is_cleared_settled_audited_and_reported(extended, tmp_path):
    timeline = '[timeline.top-up]\n[timeline.day-ahead]\nopens = "D-1 15:00"\n'
    out, folder = tmp_path / "out", write_scenario(tmp_path / "in", SETTINGS + timeline)
    done = extended("run", folder, "--out", out, "--in-process")
    assert done.returncode == 0, done.stdout + done.stderr
    assert summary(out)["stages"][5:8] == ["ancillary", "top-up", "day-ahead"]
    assert summary(out)["traded_mwh"]["top-up"] == 240
    # N's prices are 200, 220, 220 and 220, and S's 400, 600, 600 and then the cap of 1,500, as it
    # runs short of reserve. Each lasts six hours.
    paid = pd.read_csv(out / "ledger.csv").query("item == 'top-up'").set_index("payee").amount_yuan
    assert paid["cheap"] == 10 * 6 * (300 + 410 + 410 + 860)
    provinces = pd.read_csv(out / "provinces.csv").query("stage == 'day-ahead' and province == 'S'")
    assert set(provinces.import_mw) == {10}
    page = (out / "report.html").read_text(encoding="utf-8")
    assert "Top-up" in page
    assert "补充交易" in page or json.dumps("补充交易")[1:-1] in page

    log = (out / "events.jsonl").read_text(encoding="utf-8")
    (out / "events.jsonl").write_text(log.replace('"mw":[10.0,', '"mw":[12.0,'), encoding="utf-8")
    found = {v["rule"] for v in json.loads(extended("audit", out, "--json").stdout)["violations"]}
    assert {"top-up-size", "plan-matches-trades", "trade-payments"} <= found


@pytest.mark.long
def test_it_is_off_unless_a_scenario_asks_for_it(extended, example_run, tmp_path):
    assert extended("run", "three-provinces", "--out", tmp_path, "--in-process").returncode == 0
    assert tables(tmp_path) == tables(example_run("three-provinces"))
