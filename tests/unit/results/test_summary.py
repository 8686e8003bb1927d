import json

import pytest

from tests.support import results as hand
from tests.support.results import EAST, WEST, run_events, write_log
from tieline.auditor.audit import Violation
from tieline.cli.summary import print_summary
from tieline.results.summary import spans
from tieline.results.tables import TABLES
from tieline.runner.export import export_run
from tieline_shared.errors import InputError
from tieline_shared.schema.control import RunEnded


def summary_of(folder, events, violations=()):
    return export_run(write_log(folder, events), violations)


def test_two_days_add_up(tmp_path):
    summary = summary_of(tmp_path, run_events(2))
    assert json.loads((tmp_path / "summary.json").read_text(encoding="utf-8")) == summary
    assert summary["status"] == "complete"
    assert summary["stages"] == list(hand.day_payloads())
    assert summary["purchase_cost_yuan"] == {WEST: 0.2, EAST: 2469135780.2}
    # EAST: (100 MW × 400 + 300 MW × 800) / 400 MW.
    assert summary["day_ahead_price_yuan_per_mwh"] == {WEST: 250, EAST: 700}
    # Each day: 9 MW, and three quarters of 40 MW, for 12 hours.
    assert summary["traded_mwh"] == {"dc-contract": 216, "d2": 720}
    assert summary["shortfall_mwh"] == {"shortage": 72, "up-reserve": 240}
    worst = {"gap": 0.02, "day": "2025-03-01", "stage": "d2-clearing", "province": None}
    assert summary["worst_gap"] == worst


def test_an_earlier_check_does_not_hide_an_unchecked_shortage(tmp_path):
    payloads = hand.day_payloads()
    payloads["day-ahead"].append(payloads["real-time"].pop())
    assert summary_of(tmp_path, run_events(1, payloads))["shortfall_mwh"]["shortage"] == 8 * 12


def test_an_unsettled_run_has_no_cost_rather_than_a_zero(tmp_path):
    payloads = hand.day_payloads()
    del payloads["daily-settlement"]
    assert summary_of(tmp_path, run_events(1, payloads))["purchase_cost_yuan"] == {}


def test_a_log_may_stop_anywhere(tmp_path):
    events = run_events()
    for length in range(len(events)):
        summary = summary_of(tmp_path, events[:length])
        assert summary["status"] == "failed"
        assert "stops before" in summary["cause"]
        for name, table in TABLES.items():
            text = (tmp_path / f"{name}.csv").read_text(encoding="utf-8-sig")
            assert text.startswith(",".join(table.columns))


def test_a_torn_last_line_is_named(tmp_path):
    events = run_events()
    log = write_log(tmp_path, events) / "events.jsonl"
    log.write_bytes(log.read_bytes()[:-20])
    summary = export_run(tmp_path, [])
    assert summary["cause"].startswith(f"line {len(events)} of events.jsonl")
    assert summary["days_settled"] == 1


def test_a_folder_without_a_log_is_left_alone(tmp_path):
    with pytest.raises(InputError, match="not a run's folder"):
        export_run(tmp_path, [])
    assert not list(tmp_path.iterdir())


def test_the_closing_lines_say_what_went_wrong_and_where(tmp_path, capsys):
    payloads = hand.day_payloads() | {"ancillary": [hand.missed("ancillary")]}
    events = [
        *run_events(1, payloads)[:-1],
        hand.event(RunEnded(status="failed", cause="no answer")),
    ]
    broken = Violation("balance", "an/event", "3 MW too few")
    print_summary(summary_of(tmp_path, events, [broken]), tmp_path)
    text = capsys.readouterr().out
    assert "Run failed: no answer" in text
    assert "shortage at 2 in period(s) 2, up to 3.0 MW, 36.0 MWh" in text
    assert "ancillary missed (dropped). It stands." in text
    assert "balance at an/event: 3 MW too few" in text
    assert "Worst solver gap: 2.000%" in text
    assert "\x1b" not in text


def test_periods_read_as_spans():
    assert spans([7, 1, 2, 3, 3, 9, 10]) == "1-3, 7, 9-10"
