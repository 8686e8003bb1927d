"""Workbooks of Excel 97 to 2003."""

import io
import re
import struct
from typing import Any

import xlrd

from tieline.files.cells.words import PADDING, UNSAVED_FORMULA, Cell
from tieline.files.sheets import Sheet
from tieline.files.workbooks.formats import FIRST_CUSTOM, Format, number_format
from tieline.files.workbooks.grid import Book
from tieline_shared.errors import InputError, Problem

# A formula's record as programs write it that calculate nothing. xlrd takes it for empty text.
_UNCALCULATED = re.compile(rb"\x06\x00..(....)..\x03\x00{5}\xff\xff..\x00{4}", re.DOTALL)


def read_xls(data: bytes, file: str, sheet: str | None) -> list[Sheet]:
    try:
        return _read(data, file, sheet)
    except InputError:
        raise
    except Exception as error:  # A damaged workbook can fail anywhere inside xlrd.
        cause = (
            f"has a password, or is not a readable .xls workbook ({error}); "
            "open it in Excel and save it as .xlsx with no password"
        )
        raise InputError(Problem(cause, file)) from None


def _read(data: bytes, file: str, name: str | None) -> list[Sheet]:
    source = xlrd.open_workbook(
        file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    book = Book(file, {sheet.name: not sheet.visibility for sheet in source.sheets()})
    codes = {key: f.format_str for key, f in source.format_map.items() if key >= FIRST_CUSTOM}
    formats = [number_format(xf.format_key, codes, bool(source.datemode)) for xf in source.xf_list]
    uncalculated = {struct.unpack("<HH", place) for place in _UNCALCULATED.findall(data)}
    sheets = []
    for sheet in map(source.sheet_by_name, book.chosen(name)):
        book.count(sheet.nrows, sum(map(sheet.row_len, range(sheet.nrows))))
        rows = [[_cell(cell, formats) for cell in sheet.row(row)] for row in range(sheet.nrows)]
        for row, column in uncalculated:
            is_empty = row < len(rows) and rows[row][column : column + 1] == [""]
            if is_empty and sheet.cell_type(row, column) == xlrd.XL_CELL_TEXT:
                rows[row][column] = UNSAVED_FORMULA
        merges = [(top, left, below - 1) for top, below, left, _ in sheet.merged_cells]
        sheets.append(book.sheet(sheet.name, rows, merges))
    return sheets


def _cell(cell: Any, formats: list[Format | None]) -> Cell:
    if cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
        read = formats[cell.xf_index]
        return read(cell.value) if read else cell.value
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return "true" if cell.value else "false"
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code.get(cell.value, "#VALUE!")
    return cell.value.strip(PADDING)
