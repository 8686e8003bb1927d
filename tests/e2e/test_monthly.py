"""A small scenario across the end of a month and of a year."""

import csv
import json
from collections import Counter
from decimal import Decimal

import pytest

from tests.support.monthly import AGENT, TABLES, agent_table
from tests.support.runs import events, summary
from tests.support.scenario import SETTINGS, write_scenario
from tieline_shared.schema.stages import STAGES

LINKS = "name,from_node,to_node,to_bus,max_mw,contract_mwh\ndc,West,S,s1,40,240\n"


def run(tieline, folder, *flags):
    settings = SETTINGS.replace("2026-03-01", "2026-12-31\ndays = 2")
    settings += f'[monthly]\nbid_error = 0.2\n{AGENT}links = ["dc"]\n'
    settings += '[[monthly.deviation]]\nrule = "jiangsu"\n'
    scenario = write_scenario(folder / "in", settings, links=LINKS, **TABLES, **agent_table(3000))
    done = tieline("run", scenario, "--out", folder / "out", "--in-process", *flags)
    assert done.returncode == 0, done.stdout + done.stderr
    return folder / "out"


@pytest.fixture(scope="module")
def whole_run(tieline, tmp_path_factory):
    return run(tieline, tmp_path_factory.mktemp("monthly"))


def boundary_mw(folder):
    """S's mean import over the tie-line and the DC link, as first planned for the first day."""
    plan = events(folder, "tie-plan")[0]["payload"]
    return [sum(curve) / len(curve) for curve in (plan["import_mw"]["S"], plan["link_mw"]["dc"])]


def test_all_thirteen_stages_run_and_break_no_rule(whole_run):
    result = summary(whole_run)
    assert (result["status"], result["violations"]) == ("complete", 0)
    assert result["stages"] == list(STAGES)
    assert len(STAGES) == 13


def test_the_ledger_balances_to_the_fen(whole_run):
    balances = Counter()
    with (whole_run / "ledger.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    for row in rows:
        balances[row["payer"]] -= Decimal(row["amount_yuan"]) * 100
        balances[row["payee"]] += Decimal(row["amount_yuan"]) * 100
    assert {"deviation-fee", "barrier-compensation", "priority-shortfall"} <= {
        r["item"] for r in rows
    }
    assert {fen for name, fen in balances.items() if name.startswith("clearing:")} == {0}
    statements = [event["payload"] for event in events(whole_run, "monthly-statement")]
    assert [s["days_settled"] for s in statements] == [["2026-12-31"], ["2027-01-01"]]
    stated = Counter()
    for position in (p for statement in statements for p in statement["positions"]):
        stated[position["participant"]] += position["net_fen"]
    assert stated == Counter({name: balances[name] for name in stated})


def test_monthly_inputs_move_the_daily_boundary(tieline, whole_run, tmp_path):
    skipped = [name for name, stage in STAGES.items() if not stage.monthly][1:]
    changed = run(
        tieline,
        tmp_path,
        *("--set", "monthly.export_share=0.1", "--set", "monthly.agents.S.imports_mwh=43800"),
        *("--set", f"skip={json.dumps([*skipped, 'trade-ratio', 'monthly-settlement'])}"),
    )
    # N has 153 MW to spare. The year's imports, 87,600 or 43,800 MWh, are spread over 12 months.
    assert boundary_mw(whole_run) == pytest.approx([0.2 * 153, 7300 / 744], abs=0.01)
    assert boundary_mw(changed) == pytest.approx([0.1 * 153, 3650 / 744], abs=0.01)
