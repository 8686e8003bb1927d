"""Writing a run's tables, summary and report from its log."""

import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from tieline.files.writing import write_csv
from tieline.report.run_report import RunReport
from tieline.report.sections.bills import BILL_COLUMNS, bill_rows
from tieline.results.economics.benchmark import read_benchmark
from tieline.results.log import RunLog
from tieline.results.summary import Summary, summarise
from tieline.results.tables.table import Row
from tieline.results.tables.timeline import VIOLATION_COLUMNS, violation_rows
from tieline.results.totals import Totals
from tieline.runner.machine import usable_cores
from tieline.runner.table_export import table_writer, tables_aside
from tieline_shared.bus.eventlog import find_log

if TYPE_CHECKING:
    from tieline.auditor.audit import Violation
    from tieline.results.workbook import ResultsWorkbook

SUMMARY_NAME = "summary.json"
REPORT_NAME = "report.html"
WORKBOOK_NAME = "results.xlsx"
# Below this, starting a second process takes longer than it saves.
_LARGE_LOG_BYTES = 64 * 2**20


def export_run(
    folder: Path, violations: Sequence["Violation"], language: str = "en", excel: bool = False
) -> Summary:
    """Works on any log, however early it stops. Returns the summary."""
    log, totals = RunLog(folder), Totals()
    # A workbook from an earlier export must not be left to contradict the tables.
    book = _new_book() if excel or (folder / WORKBOOK_NAME).exists() else None
    aside = not book and _is_worth_two_cores(folder)
    tables = tables_aside(folder) if aside else table_writer(folder, book)
    with RunReport() as report, tables as write:
        for batch in log.batches():
            write(batch)
            totals.add(batch)
            report.add(batch)
        _write_whole(folder, "bills", BILL_COLUMNS, bill_rows(totals.bills), book)
        _write_whole(folder, "violations", VIOLATION_COLUMNS, violation_rows(violations), book)
        summary = summarise(log, totals, violations)
        _write_report(report, folder, log, summary, totals, language)
    if book:
        book.save(folder / WORKBOOK_NAME)
    text = json.dumps(summary, ensure_ascii=False, allow_nan=False, indent=2)
    (folder / SUMMARY_NAME).write_text(text + "\n", encoding="utf-8")
    return summary


def export_report(folder: Path, violations: Sequence["Violation"], language: str) -> None:
    """The report alone. The tables and the summary stay as they are."""
    log, totals = RunLog(folder), Totals()
    with RunReport() as report:
        for batch in log.batches():
            totals.add(batch)
            report.add(batch)
        _write_report(report, folder, log, summarise(log, totals, violations), totals, language)


def _write_report(
    report: RunReport, folder: Path, log: RunLog, summary: Summary, totals: Totals, language: str
) -> None:
    benchmark = read_benchmark(folder, log.started.fingerprint if log.started else None)
    report.write(folder / REPORT_NAME, log.system, summary, totals, language, benchmark)


def _new_book() -> "ResultsWorkbook":
    # Most runs want no workbook, and openpyxl is slow to import.
    from tieline.results.workbook import ResultsWorkbook

    return ResultsWorkbook()


def _is_worth_two_cores(folder: Path) -> bool:
    return usable_cores() > 1 and find_log(folder).stat().st_size >= _LARGE_LOG_BYTES


def _write_whole(
    folder: Path,
    name: str,
    columns: Sequence[str],
    rows: Iterable[Row],
    book: "ResultsWorkbook | None",
) -> None:
    if book:
        rows = list(rows)
        book.add_table(name, columns).write(rows)
    write_csv(folder / f"{name}.csv", columns, rows)
