"""Number formats, dialects of .xlsx, and .xls."""

import re
import zipfile
from datetime import date, datetime, time

import pytest
import xlwt

from tests.support.tables import refusals, rewrite, workbook
from tieline.files import Column, read_curves, read_table
from tieline.scenario.tables.columns import AUCTION_ORDERS

HEADER = ["participant", "province", "side", "电量", "报价"]
ORDERS = [HEADER, ["甲", "安徽", "售", 600, 380], ["乙", "江苏", "购", 500, 470]]
READ = [(600, 380), (500, 470)]


def orders(path):
    return [(row["mwh"], row["price"]) for row in read_table(path, AUCTION_ORDERS.columns)]


def xlsx(folder, rows, formats=None):
    def style(book):
        for (row, column), code in (formats or {}).items():
            book["s"].cell(row + 1, column + 1).number_format = code

    return workbook(folder, {"s": rows}, style)


def xls(folder, rows, formats=None, edit=lambda book, sheet: None):
    book = xlwt.Workbook()
    sheet = book.add_sheet("s", cell_overwrite_ok=True)
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            code = (formats or {}).get((row, column), "General")
            is_formula = str(cell).startswith("=")
            value = xlwt.Formula(cell[1:]) if is_formula else cell
            sheet.write(row, column, value, xlwt.easyxf(num_format_str=code))
    edit(book, sheet)
    book.save(folder / "input.xls")
    return folder / "input.xls"


@pytest.mark.parametrize("write", [xlsx, xls])
@pytest.mark.parametrize(
    ("column", "held", "code"),
    [
        (4, 0.38, '0.000"元/千瓦时"'),
        (4, 0.38, r"0.00\ \元\/\度;[Red]-0.00"),
        (4, 38, 'General" 分/(kW·h)"'),
        (4, 0.38, '"¥"0.00"/kWh"'),
        (4, 380, "_ [$¥-804]* #,##0.00_ ;_ [$¥-804]* \\-#,##0.00_ "),
        (4, 380, '0.00"元"'),
        (4, 380, "#,##0.00_);[Red](#,##0.00)"),
        (3, 60, '0"万千瓦时"'),
        (3, 60, '0" 10⁴kWh"'),
        (3, 600_000, '#,##0,"MWh"'),
        (3, 600_000, '0!.0,"万千瓦时"'),
        (3, 600, '0!.0,"万"'),
        (3, 600, "0.00E+00"),
        (3, 0.6, "0.00 GWh"),
    ],
)
def test_a_number_format_gives_the_unit(tmp_path, write, column, held, code):
    rows = [list(row) for row in ORDERS]
    rows[1][column] = held
    assert orders(write(tmp_path, rows, {(1, column): code})) == READ


@pytest.mark.parametrize("code", ['0"kW"', '0"万"', "#,##0,", '"$"0.00', '0"A"'])
def test_a_number_format_that_fits_no_energy_is_refused(tmp_path, code):
    assert refusals(lambda: orders(xlsx(tmp_path, ORDERS, {(1, 3): code})))[0][:2] == (2, "电量")


@pytest.mark.parametrize("write", [xlsx, xls])
def test_a_curve_with_dates_times_and_a_unit_in_its_formats(tmp_path, write):
    rows = [["日期", "时刻", "负荷"], [46027, 0.5, 8100], [46027, 1, 8800]]
    codes = ['yyyy"年"m"月"d"日"', "h:mm", '0"万千瓦"']
    formats = {(row, column): code for row in (1, 2) for column, code in enumerate(codes)}
    [curve] = read_curves(write(tmp_path, rows, formats)).curves
    assert (curve.day, curve.values) == (date(2026, 1, 5), (81_000, 88_000))


@pytest.mark.parametrize("write", [xlsx, xls])
def test_a_formula_that_was_never_calculated(tmp_path, write):
    rows = [[*HEADER, "min_accept"], [*ORDERS[1], "=1/4"]]
    [(row, column, cause)] = refusals(lambda: orders(write(tmp_path, rows)))
    assert (row, column) == (2, "min_accept") and "no saved result" in cause


def test_a_placeholder_for_a_formula_however_the_flag_is_spelt(tmp_path):
    path = xlsx(tmp_path, [HEADER, ["甲", "安徽", "售", 600, "=190*2"]])
    rewrite(path, b"</f><v />", b"</f><v>0</v>")
    rewrite(path, b'fullCalcOnLoad="1"', b"fullCalcOnLoad='true'")
    assert "no saved result" in refusals(lambda: orders(path))[0][2]
    rewrite(path, b"fullCalcOnLoad='true'", b"")
    assert orders(path) == [(600, 0)]


@pytest.mark.parametrize("built_in", [14, 31, 57, 58])
def test_dates_counted_from_1904(tmp_path, built_in):
    serial = (date(2026, 1, 5) - date(1904, 1, 1)).days
    path = xlsx(tmp_path, [["day"], [serial]], {(1, 0): "mm-dd-yy"})
    rewrite(path, b'numFmtId="14"', b'numFmtId="%d"' % built_in)
    rewrite(path, b"<workbookPr ", b'<workbookPr date1904="true" ')
    assert read_table(path, [Column("day", "date")]).rows[0]["day"] == date(2026, 1, 5)


def test_an_xls_from_1904_with_hidden_and_merged_cells(tmp_path):
    def edit(book, sheet):
        book.dates_1904 = True
        sheet.write(1, 0, date(2026, 1, 5), xlwt.easyxf(num_format_str="yyyy-mm-dd"))
        sheet.merged_ranges.append((1, 2, 0, 0))
        hidden = book.add_sheet("old")
        hidden.write(0, 0, "day")
        hidden.write(0, 1, "mw")
        hidden.visibility = 1

    path = xls(tmp_path, [["day", "mw"], ["", 1], ["", 2]], edit=edit)
    rows = read_table(path, [Column("day", "date"), Column("mw")])
    assert [tuple(row.values.values()) for row in rows] == [(date(2026, 1, 5), mw) for mw in (1, 2)]


def strict(name, xml):
    xml = xml.replace(
        b"schemas.openxmlformats.org/spreadsheetml/2006", b"purl.oclc.org/ooxml/spreadsheetml"
    )
    return xml.replace(
        b"schemas.openxmlformats.org/officeDocument/2006", b"purl.oclc.org/ooxml/officeDocument"
    )


def prefixed(name, xml):
    if "worksheets" not in name:
        return xml
    return re.sub(rb"<(/?)(?=\w)", rb"<\1x:", xml).replace(b"xmlns=", b"xmlns:x=")


DIALECTS = {
    "strict": strict,
    "prefixed": prefixed,
    "empty fill": lambda name, xml: re.sub(rb"<fill>.*?</fill>", b"<fill/>", xml),
    "odd font": lambda name, xml: xml.replace(b'<family val="2"', b'<family val="34"'),
    "no places": lambda name, xml: re.sub(rb' r="\w+"', b"", xml),
    "place last": lambda name, xml: re.sub(rb'<c( r="\w+")([^>]*)>', rb"<c\2\1>", xml),
    "indented": lambda name, xml: re.sub(rb"><(?=[cv][ >])", b">\n  <", xml),
}


@pytest.mark.parametrize("dialect", DIALECTS)
def test_other_writers_of_xlsx(tmp_path, dialect):
    rows = [HEADER, [*ORDERS[1][:4], 0.38], ORDERS[2]]
    with (
        zipfile.ZipFile(xlsx(tmp_path, rows, {(1, 4): '0.00"元/度"'})) as usual,
        zipfile.ZipFile(tmp_path / "other.xlsx", "w") as other,
    ):
        parts = {name: usual.read(name) for name in usual.namelist()}
        changed = {name: DIALECTS[dialect](name, xml) for name, xml in parts.items()}
        for name, xml in changed.items():
            other.writestr(name, xml)
    assert changed != parts and orders(tmp_path / "other.xlsx") == READ


def test_dates_kept_as_text_by_a_strict_workbook(tmp_path):
    rows = [["时间", "时刻", "x"], *([datetime(2026, 1, 5, h), time(h), h] for h in (0, 12))]
    path = workbook(tmp_path, {"s": rows}, lambda book: setattr(book, "iso_dates", True))
    [curve] = read_curves(path).curves
    assert (curve.day, curve.values) == (date(2026, 1, 5), (0, 12))


def test_an_error_is_no_blank(tmp_path):
    path = xlsx(tmp_path, [[*HEADER, "min_accept"], [*ORDERS[1], "#DIV/0!"]])
    assert refusals(lambda: orders(path))[0][:2] == (2, "min_accept")


def test_a_cell_in_the_far_corner_is_refused_before_memory_is_taken(tmp_path):
    path = xlsx(tmp_path, ORDERS)
    rewrite(path, b'r="E3"', b'r="XFD1048576"')
    assert "than the limit" in refusals(lambda: orders(path))[0][2]
