import random

import pytest
from openpyxl import load_workbook

from tests.support import results as hand
from tests.support.results import COAL, EAST, GAS, WEST, read_rows, run_events, write_log
from tieline.results import workbook
from tieline.results.log import RunLog
from tieline.results.tables import TABLES
from tieline.runner import export, table_export
from tieline.runner.export import export_run
from tieline_shared.schema.ledger import Entry
from tieline_shared.schema.monthly import MonthlyStatement

PROMISED = {
    "d2_orders": "day period participant province side segment price landed_price offered_mw"
    " accepted_mw",
    "d2_prices": "day period last_bid last_offer price",
    "tie_line_plans": "day period stage province import_mw",
    "dispatch": "day period stage province unit on mw",
    "prices": "day period stage province bus price",
    "ledger": "day item payer payee amount_yuan",
}


def exported(folder, events, **options):
    export_run(write_log(folder, events), [], **options)
    return folder


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return exported(tmp_path_factory.mktemp("run"), run_events(), excel=True)


def column(rows, name):
    return [row[name] for row in rows]


@pytest.mark.parametrize("table", PROMISED)
def test_promised_columns_come_first(run, table):
    promised = PROMISED[table].split()
    assert list(read_rows(run, table)[0])[: len(promised)] == promised


def test_no_trade_leaves_the_price_empty(run):
    assert column(read_rows(run, "d2_prices"), "price") == ["350.0", ""]


def test_dispatch_includes_redispatch_in_its_own_stage_only(run):
    real_time = read_rows(run, "dispatch", unit=GAS, stage="real-time")
    assert column(real_time, "mw") == ["60.0", "205.0"]
    assert column(real_time, "redispatch_mw") == ["0.0", "5.0"]
    assert column(read_rows(run, "dispatch", unit=GAS, stage="day-ahead"), "mw") == [
        "60.0",
        "200.0",
    ]


def test_the_regional_schedule_is_listed_without_solver_noise(run):
    rows = read_rows(run, "dispatch", stage="d2-clearing")
    assert [(row["on"], row["mw"]) for row in rows] == [("1", "150.0"), ("0", "0.0")]


def test_every_province_has_a_plan_and_a_dc_sender_bears_the_loss(run):
    rows = read_rows(run, "tie_line_plans", stage="national-plan", period="1")
    # 9 MW land after a loss of 10%, so 10 MW leave.
    assert [(r["province"], r["import_mw"], r["dc_import_mw"]) for r in rows] == [
        (WEST, "0.0", "-10.0"),
        (EAST, "0.0", "0.0"),
    ]


def test_a_cut_trade_shows_what_was_executed(run):
    assert [(r["mw"], r["executed_mw"]) for r in read_rows(run, "trades")] == [("40.0", "30.0")]


def test_the_check_replaces_a_shortage_but_not_a_reserve_shortfall(run):
    assert [
        (r["source"], r["what"], r["mw"], r["final"]) for r in read_rows(run, "shortfalls")
    ] == [
        ("clearing", "up-reserve", "10.0", "1"),
        ("clearing", "shortage", "8.0", "0"),
        ("check", "shortage", "3.0", "1"),
    ]


def test_the_ledger_is_exact_and_holds_the_monthly_entries(tmp_path):
    fee = Entry(item="deviation", payer=GAS, payee="clearing:fees", amount_fen=5)
    month = MonthlyStatement(
        days_settled=[], days_in_month=31, entries=[fee], positions=[], balances=[]
    )
    folder = exported(
        tmp_path, run_events(payloads=hand.day_payloads() | {"monthly-settlement": [month]})
    )
    assert [(r["stage"], r["amount_yuan"]) for r in read_rows(folder, "ledger")] == [
        ("daily-settlement", "1234567890.10"),
        ("daily-settlement", "1234567890.10"),
        ("monthly-settlement", "0.05"),
    ]


def test_the_order_of_replies_changes_no_byte(tmp_path):
    shuffled = hand.day_payloads()
    for payloads in shuffled.values():
        random.Random(1).shuffle(payloads)
    assert shuffled != hand.day_payloads()
    first = exported(tmp_path / "a", run_events(3))
    second = exported(tmp_path / "b", run_events(3, shuffled))
    for path in first.iterdir():
        if path.name != "events.jsonl":
            assert path.read_bytes() == (second / path.name).read_bytes(), path.name


def test_days_come_whole_and_in_order_long_before_the_log_ends(tmp_path):
    log = RunLog(write_log(tmp_path, run_events(8)))
    seen = [(batch.day.day, len(batch.events), log.ended.status) for batch in log.batches()]
    assert [day for day, _, _ in seen] == list(range(1, 9))
    assert len({size for _, size, _ in seen}) == 1
    assert [status for _, _, status in seen].count("failed") == 7  # the end had not been read


def test_a_formula_stays_text_in_csv_and_excel(run):
    assert f"'{COAL}" in column(read_rows(run, "ledger"), "payee")
    sheet = load_workbook(run / "results.xlsx")["ledger"]
    assert (sheet["D3"].value, sheet["D3"].data_type) == (COAL, "s")
    assert sheet["E3"].value == 1234567890.10


def test_a_long_table_continues_on_the_next_sheet(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "SHEET_ROWS", 5)
    book = load_workbook(exported(tmp_path, run_events(), excel=True) / "results.xlsx")
    at = book.sheetnames.index("dispatch")
    assert book.sheetnames[at : at + 3] == ["dispatch", "dispatch (2)", "dispatch (3)"]
    # Ten rows, and a header on each sheet.
    assert [sheet.max_row for sheet in book.worksheets[at : at + 3]] == [5, 5, 3]
    assert set(TABLES) < set(book.sheetnames)


@pytest.mark.parametrize("child_fails", [False, True])
def test_a_large_log_gives_the_same_files_from_two_processes(tmp_path, monkeypatch, child_fails):
    export_run(write_log(tmp_path, run_events()), [])
    expected = {path: path.read_bytes() for path in tmp_path.glob("*.csv")}
    for path in expected:
        path.unlink()
    monkeypatch.setattr(export, "_is_worth_two_cores", lambda _: True)
    if child_fails:
        monkeypatch.setattr(table_export, "__name__", "no_such_module")
    else:
        monkeypatch.setattr(table_export, "_write_tables", None)
    export_run(tmp_path, [])
    assert {path: path.read_bytes() for path in tmp_path.glob("*.csv*")} == expected
