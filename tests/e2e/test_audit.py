"""The auditor on real runs: clean as they are, and caught when broken."""

import json
import re
from pathlib import Path
from random import Random

import pytest

from tests.support.auditor import Log, troubled_scenario, with_2026_rules
from tests.support.auditor_breaks import BREAKS
from tests.support.settlement_breaks import BREAKS_2026
from tieline.auditor.audit import Auditor, audit
from tieline.auditor.rule import Finding, rule
from tieline.auditor.rules import RULES
from tieline.cli.main import main
from tieline_shared.bus.eventlog import read_events
from tieline_shared.schema.events import Event
from tieline_shared.schema.schedules import Schedule

BY_NAME = {each.name: each for each in RULES}


def troubled_run(tieline, root, seed, *flags, more=lambda folder: [], **size):
    keys = troubled_scenario(root / "in", seed, **size) + more(root / "in")
    settings = [arg for key in keys for arg in ("--set", key)]
    done = tieline("run", root / "in", "--out", root / "out", "--in-process", *settings, *flags)
    assert done.returncode == 0, done.stdout + done.stderr
    return root / "out"


@pytest.fixture(scope="module")
def folder(tieline, tmp_path_factory):
    """Two days across a month's end, in which every market trades and much fails."""
    return troubled_run(tieline, tmp_path_factory.mktemp("troubled"), 24, periods=6)


@pytest.fixture(scope="module")
def events(folder):
    return list(read_events(folder))


@pytest.fixture(scope="module")
def events_2026(tieline, tmp_path_factory):
    """The run's exit status says that it audits clean."""
    root = tmp_path_factory.mktemp("rules")
    return list(
        read_events(troubled_run(tieline, root, 1, "--days", "1", more=with_2026_rules, periods=6))
    )


@pytest.fixture
def lines(example_run):
    return (example_run("three-provinces") / "events.jsonl").read_bytes().splitlines(keepends=True)


@pytest.fixture
def audited(tmp_path, capsys):
    """Runs the command on these lines, and returns its exit status and its document."""

    def run(lines, *flags):
        (tmp_path / "events.jsonl").write_bytes(b"".join(lines))
        status = main(["audit", str(tmp_path), "--json", *map(str, flags)])
        return status, json.loads(capsys.readouterr().out or "null")

    return run


def rules_of(document):
    return {violation["rule"] for violation in document["violations"]}


def test_a_troubled_run_audits_clean(folder):
    assert audit(folder).violations == []


@pytest.mark.long
def test_fallbacks_break_no_rule(tieline, tmp_path):
    (tmp_path / "faults.toml").write_text(
        "[[fault]]\nkind = 'delay'\nstep = 'agent-bids'\nminutes = 90\n"
        "[[fault]]\nkind = 'drop'\nstep = 'dc-plan'\n"
        "[[fault]]\nkind = 'drop'\nstep = 'day-ahead'\nprovince = 'P1'\n"
        "[[fault]]\nkind = 'drop'\nstep = 'real-time'\nprovince = 'P2'\n"
    )
    flags = ("--faults", tmp_path / "faults.toml", "--skip", "d2-clearing")
    out = troubled_run(tieline, tmp_path, 2, *flags, periods=12)
    assert json.loads((out / "summary.json").read_text(encoding="utf-8"))["status"] == "degraded"
    assert audit(out).violations == []


@pytest.mark.parametrize(
    ("run", "name", "damage"),
    [
        (run, name, damage)
        for run, breaks in (("events", BREAKS), ("events_2026", BREAKS_2026))
        for name, damages in breaks.items()
        for damage in damages
    ],
    ids=lambda value: getattr(value, "__name__", value),
)
def test_each_rule_fires(request, monkeypatch, run, name, damage):
    events = request.getfixturevalue(run)
    monkeypatch.setattr("tieline.auditor.audit.RULES", [BY_NAME[name]])
    damage(log := Log(events))
    found = [v for v in log.violations() if v.rule == name]
    assert any(not violation.message.startswith("cannot be checked") for violation in found)


def test_every_rule_has_a_way_to_break_it():
    # A line that is no event has a test of its own, below.
    assert {*BREAKS, *BREAKS_2026} == set(BY_NAME) - {"readable-log"}


def test_the_manual_lists_every_rule():
    page = (Path(__file__).parents[2] / "docs" / "audit.md").read_text(encoding="utf-8")
    listed = re.findall(
        r"^\| `(\S+)` \| (.*) \|$", page.split("## Rules")[1].split("\n## ")[0], re.M
    )
    assert listed == [(each.name, each.summary) for each in RULES]


def test_a_violation_names_rule_events_place_period_and_amount(events):
    log = Log(events)
    event = log.event("schedule", "day-ahead")
    event["payload"]["import_mw"][2] += 12.5
    [found] = [v for v in log.violations() if v.rule == "latest-boundary"]
    assert (found.event, found.place, found.period, found.amount) == (event["id"], "P1", 3, 12.5)
    assert "ancillary/2026-06-30/tie-plan" in found.events
    assert str(found).startswith(f"latest-boundary: {event['id']}, P1, period 3: it cleared")


def test_a_day_is_forgotten_once_the_next_is_settled(events):
    days = []

    @rule("remembered", on=Event)
    def remembered(event, context):
        if event.payload.kind == "run-ended":
            days.extend(
                e.day.isoformat() for e in context.published.events if e.stage == "real-time"
            )

    assert Log(events).violations([remembered]) == []
    assert set(days) == {"2026-07-01"}


def test_a_result_is_judged_as_soon_as_its_call_closes(events):
    @rule("no-schedules", on=Schedule)
    def no_schedules(schedule, context):
        yield Finding("a schedule", schedule.province)

    auditor = Auditor([no_schedules])
    first = next(event for event in events if auditor.observe(event))
    assert first.id == "pre-clearing/2026-06-30/call-closed/pre-clearing:P1"


def test_a_clean_log_exits_0(audited, lines):
    assert audited(lines) == (0, {"rules": list(BY_NAME), "violations": []})


@pytest.mark.parametrize("kept", [0, 1, 2, 40, -1])
def test_a_cut_log_is_incomplete(audited, lines, kept):
    status, document = audited(lines[:kept])
    assert status == 1 and "complete-run" in rules_of(document)


@pytest.mark.parametrize("line", [b'{"run":', b"\xff\x00\n", b"[]\n", b'{"schema_version":2}\n'])
def test_a_line_that_is_no_event_is_a_violation(audited, lines, line):
    status, document = audited([*lines, line])
    assert (status, rules_of(document)) == (1, {"readable-log"})
    assert document["violations"][0]["event"] == f"events.jsonl, line {len(lines) + 1}"


@pytest.mark.parametrize("seed", range(8))
def test_a_line_lost_repeated_or_moved_is_found(audited, lines, seed):
    at = Random(seed).randrange(len(lines) - 1)
    before, line, after = lines[:at], lines[at], lines[at + 1 :]
    for damaged in ([*before, *after], [*before, line, line, *after], [*before, *after, line]):
        assert audited(damaged)[0] == 1


def test_what_a_rule_cannot_evaluate_breaks_it(events):
    log = Log(events)
    log.payload("schedule")["units"]["ghost"] = {"on": [True], "mw": [1]}
    found = {violation.rule: violation.message for violation in log.violations()}
    assert found["balance"] == "cannot be checked: its plants and the system's differ in ghost"


def test_a_users_rules_come_from_a_file(audited, lines, tmp_path):
    (rules := tmp_path / "rules.py").write_text(
        "from tieline.auditor.rule import rule\n"
        "from tieline_shared.schema.orders import Role\n"
        "@rule('all-sell', on=Role)\n"
        "def all_sell(role, context):\n"
        "    assert 'buy' not in role.side, role.province + ' buys'\n"
    )
    status, document = audited(lines, "--rules", rules)
    assert (status, document["rules"][-1], rules_of(document)) == (1, "all-sell", {"all-sell"})
    assert document["violations"][-1]["message"] == "C buys"


@pytest.mark.parametrize(("text", "cause"), [("x = 1", "declares no rule"), ("\n1 +", "row 2")])
def test_a_bad_rules_file_exits_2(example_run, tmp_path, capsys, text, cause):
    (rules := tmp_path / "rules.py").write_text(text)
    assert main(["audit", str(example_run("three-provinces")), "--rules", str(rules)]) == 2
    assert cause in capsys.readouterr().err


def test_a_missing_folder_exits_2(tmp_path, capsys):
    assert main(["audit", str(tmp_path / "nowhere")]) == 2
    assert "not a run's folder" in capsys.readouterr().err
