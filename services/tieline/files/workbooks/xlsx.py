"""Workbooks of Excel 2007 and later. Calamine reads the values, and `markup` what it leaves out."""

import io
import math
import posixpath
import zipfile
from datetime import datetime, time, timedelta
from typing import Any
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook

from tieline.files import limits
from tieline.files.cells.times import clock_text
from tieline.files.cells.words import PADDING, Cell
from tieline.files.sheets import Sheet
from tieline.files.workbooks.formats import Format, number_format
from tieline.files.workbooks.grid import Book
from tieline.files.workbooks.markup import SheetMarkup
from tieline_shared.errors import InputError, Problem


def read_xlsx(data: bytes, file: str, sheet: str | None) -> list[Sheet]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(part.file_size for part in archive.infolist()) > limits.MAX_UNPACKED_BYTES:
                limit = limits.MAX_UNPACKED_BYTES / 1e6
                raise InputError(Problem(f"unpacks to more than the limit of {limit:g} MB", file))
            return _Workbook(archive, data, file).read(sheet)
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic inside calamine is no Exception.
        cause = f"is not a readable .xlsx workbook ({error}); open it in Excel and save it again"
        raise InputError(Problem(cause, file)) from None


class _Workbook:
    def __init__(self, archive: zipfile.ZipFile, data: bytes, file: str) -> None:
        self._archive, self._file = archive, file
        self._parts = {name.replace("\\", "/").lower(): name for name in archive.namelist()}
        root = self._xml("xl/workbook.xml")
        # Programs that write formulas without working them out save 0, and set this flag.
        self._uncalculated = _is_set(root, "calcPr", "fullCalcOnLoad")
        self._formats = self._read_formats(_is_set(root, "workbookPr", "date1904"))
        self._paths, visible = self._find_sheets(root)
        self._book = Book(file, visible)
        self._values = CalamineWorkbook.from_filelike(io.BytesIO(data))

    def read(self, name: str | None) -> list[Sheet]:
        return [self._sheet(title) for title in self._book.chosen(name)]

    def _sheet(self, name: str) -> Sheet:
        markup = SheetMarkup(self._part(self._paths[name]))
        # Calamine sets memory aside for the whole rectangle, so its size is checked first.
        if not markup.is_compact():
            height, width = markup.size()
            if cause := limits.excess(height, height * width):
                raise InputError(Problem(cause, self._file))
        values = self._values.get_sheet_by_name(name).to_python(skip_empty_area=False)
        self._book.count(len(values), sum(map(len, values)))
        # Most cells are finite numbers, and are not worth a call each.
        rows = [[v if type(v) is float and v - v == 0 else _cell(v) for v in row] for row in values]
        for row, column, cell in markup.corrections(self._formats, self._uncalculated):
            rows += [[] for _ in range(row + 1 - len(rows))]
            rows[row] += [""] * (column + 1 - len(rows[row]))
            rows[row][column] = cell
        return self._book.sheet(name, rows, markup.merges())

    def _part(self, path: str) -> bytes:
        return self._archive.read(self._parts.get(path.lower(), path))

    def _xml(self, path: str) -> ElementTree.Element:
        return ElementTree.fromstring(self._part(path))

    def _find_sheets(self, root: ElementTree.Element) -> tuple[dict[str, str], dict[str, bool]]:
        """By each worksheet's name, its part of the archive and whether it is visible."""
        targets = {
            link.get("Id"): posixpath.normpath(posixpath.join("/xl", link.attrib["Target"]))[1:]
            for link in self._xml("xl/_rels/workbook.xml.rels")
            if link.get("Type", "").endswith("/worksheet")
        }
        paths, visible = {}, {}
        for sheet in root.iterfind("{*}sheets/{*}sheet"):
            link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
            if link in targets:
                paths[sheet.attrib["name"]] = targets[link]
                visible[sheet.attrib["name"]] = sheet.get("state", "visible") == "visible"
        return paths, visible

    def _read_formats(self, from_1904: bool) -> dict[int, Format]:
        """By a style's number, how to read its cells, for the styles that say anything."""
        if "xl/styles.xml" not in self._parts:
            return {}
        styles = self._xml("xl/styles.xml")
        codes = {
            int(entry.attrib["numFmtId"]): entry.get("formatCode", "")
            for entry in styles.iterfind("{*}numFmts/{*}numFmt")
        }
        used = [int(xf.get("numFmtId") or 0) for xf in styles.iterfind("{*}cellXfs/{*}xf")]
        formats = {number: number_format(number, codes, from_1904) for number in set(used)}
        return {style: read for style, number in enumerate(used) if (read := formats[number])}


def _is_set(root: ElementTree.Element, tag: str, flag: str) -> bool:
    return any(element.get(flag) in ("1", "true") for element in root.iterfind(f"{{*}}{tag}"))


def _cell(value: Any) -> Cell:
    if type(value) is str:
        return value.strip(PADDING)
    if type(value) is bool:
        return "true" if value else "false"
    if isinstance(value, float | int):
        return value if math.isfinite(value) else str(value)
    # Strict workbooks keep dates and times as text, and not as numbers with a format.
    if isinstance(value, timedelta):
        return clock_text(round(value.total_seconds() / 60))
    if not isinstance(value, datetime | time):
        return value.isoformat()
    clock = clock_text(value.hour * 60 + value.minute + round(value.second / 60))
    return clock if isinstance(value, time) else f"{value.date()} {clock}"
