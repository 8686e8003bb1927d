import csv
from datetime import date

from hypothesis import given, settings
from hypothesis import strategies as st

from tieline.files import (
    Column,
    csv_writer,
    escape_text,
    read_table,
    unescape_text,
    write_csv,
)

NAMES = ["=1+1", "+1", "-1", "@SUM(A1)", "'=1+1", "'quoted", "<script>", 'a,"b"', "＝1", "甲（乙）"]


def test_cells(tmp_path):
    write_csv(tmp_path / "a.csv", ["=h"], [["=1+1", -5, -1.5, -0.0, None, True, date(2026, 1, 2)]])
    expected = b"\xef\xbb\xbf'=h\r\n'=1+1,-5,-1.5,0.0,,true,2026-01-02\r\n"
    assert (tmp_path / "a.csv").read_bytes() == expected


def test_names_stay_text_and_come_back_unchanged(tmp_path):
    with csv_writer(tmp_path / "a.csv", ["name", "mw"]) as write_rows:
        for name in NAMES:
            write_rows([[name, -1.0]])
    with (tmp_path / "a.csv").open(encoding="utf-8-sig", newline="") as file:
        assert not any(row[0][0] in "=+-@＝" for row in csv.reader(file))
    table = read_table(tmp_path / "a.csv", [Column("name", "text"), Column("mw")])
    assert [(row["name"], row["mw"]) for row in table] == [(name, -1) for name in NAMES]


@settings(derandomize=True, database=None)
@given(st.text(alphabet="'=+-@ \t\ra1", max_size=5))
def test_escaping_can_be_undone(text):
    escaped = escape_text(text)
    assert unescape_text(escaped) == text
    assert not escaped.lstrip().startswith(("=", "+", "-", "@"))
