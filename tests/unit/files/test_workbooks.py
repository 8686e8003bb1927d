from datetime import date

import pytest

from tests.support.tables import refusals, rewrite, text_file, workbook
from tieline.files import Column, limits, read_table

UNITS = [Column("bus", "text"), Column("max_mw"), Column("markup", dimension="share", default=None)]
ROWS = [["bus", "max_mw"], [7, 600], ["东", 350.5]]


def values(path, columns=UNITS, **options):
    return [tuple(row.values.values()) for row in read_table(path, columns, **options)]


def test_the_sheet_with_the_table_is_found(tmp_path):
    path = workbook(tmp_path, {"说明": [["读我"]], "机组": ROWS})
    assert values(path) == [("7", 600, None), ("东", 350.5, None)]


def test_two_sheets_with_the_table_need_a_choice(tmp_path):
    sheets = {"old": ROWS, "new": ROWS[:2]}
    path = workbook(tmp_path, sheets)
    assert "'old' and 'new'" in refusals(lambda: values(path))[0][2]
    assert "it has 'old', 'new'" in refusals(lambda: values(path, sheet="other"))[0][2]
    assert len(values(path, sheet="new")) == 1
    path = workbook(tmp_path, sheets, lambda book: setattr(book["new"], "sheet_state", "hidden"))
    assert len(values(path)) == 2


def test_merged_headers_and_names(tmp_path):
    rows = [["节点", "出力（万千瓦）"], [None, "最小", "最大"], ["东", 10, 60], [None, 5, 30]]

    def merge(book):
        for area in ("A1:A2", "B1:C1", "A3:A4"):
            book["s"].merge_cells(area)

    columns = [Column("bus", "text"), Column("min_mw"), Column("max_mw")]
    path = workbook(tmp_path, {"s": rows}, merge)
    assert values(path, columns) == [("东", 100, 600), ("东", 50, 300)]


def test_a_merged_amount_is_not_counted_twice(tmp_path):
    path = workbook(tmp_path, {"s": ROWS}, lambda book: book["s"].merge_cells("B2:B3"))
    assert refusals(lambda: values(path))[0][:2] == (3, "max_mw")


@pytest.mark.parametrize("header", ["markup", "markup (%)"])
def test_a_percent_cell_is_converted_once(tmp_path, header):
    rows = [["bus", "max_mw", header], ["a", 1, 0.075]]
    path = workbook(tmp_path, {"s": rows}, lambda b: setattr(b["s"]["C2"], "number_format", "0.0%"))
    assert values(path) == [("a", 1, 0.075)]


def test_date_cells(tmp_path):
    path = workbook(tmp_path, {"s": [["day"], [date(2026, 1, 2)], [46024]]})
    assert values(path, [Column("day", "date")]) == [(date(2026, 1, 2),)] * 2


def test_a_formula_needs_a_saved_result(tmp_path):
    path = workbook(tmp_path, {"s": [["bus", "max_mw", "markup"], ["a", 1, "=1/4"]]})
    [(row, column, cause)] = refusals(lambda: values(path))
    assert (row, column) == (2, "markup") and "no saved result" in cause
    rewrite(path, b"</f><v />", b"</f><v>0</v>")  # A placeholder, in a book not yet calculated.
    assert "no saved result" in refusals(lambda: values(path))[0][2]
    rewrite(path, b"</f><v>0</v>", b"</f><v>0.25</v>")
    assert values(path) == [("a", 1, 0.25)]


def test_a_wrong_stated_size_loses_no_rows(tmp_path):
    path = workbook(tmp_path, {"s": ROWS})
    rewrite(path, b'ref="A1:B3"', b'ref="A1:A1"')
    assert len(values(path)) == 2


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "save it as .xlsx"),
        (b"PK\x03\x04 cut short", "not a readable .xlsx"),
        (b"<html><table></table></html>", "web page"),
    ],
)
def test_other_formats_are_named(tmp_path, data, words):
    (tmp_path / "a.xls").write_bytes(data)
    assert words in refusals(lambda: values(tmp_path / "a.xls"))[0][2]


def test_missing_files_and_folders(tmp_path):
    assert refusals(lambda: values(tmp_path / "none.csv"))[0][2] == "no such file"
    assert "cannot be read" in refusals(lambda: values(tmp_path))[0][2]


@pytest.mark.parametrize(
    ("limit", "size"), [("MAX_FILE_BYTES", 20), ("MAX_ROWS", 1), ("MAX_CELLS", 2)]
)
def test_limits(tmp_path, monkeypatch, limit, size):
    monkeypatch.setattr(limits, limit, size)
    for path in (text_file(tmp_path, ROWS), workbook(tmp_path, {"s": ROWS})):
        assert "than the limit" in refusals(lambda path=path: values(path))[0][2]


def test_a_small_workbook_that_unpacks_to_too_much(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 1_000_000)
    path = workbook(tmp_path, {"s": ROWS})
    rewrite(path, b"<sheetData>", b"<sheetData>" + b" " * 2_000_000)
    assert path.stat().st_size < 20_000
    assert "unpacks to more" in refusals(lambda: values(path))[0][2]
