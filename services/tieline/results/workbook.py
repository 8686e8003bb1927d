"""The tables as one Excel workbook."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from tieline.results.tables.table import Cell, Row

SHEET_ROWS = 1_048_576
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


class ResultsWorkbook:
    """Rows go straight to disk. A table too long for one sheet continues on `name (2)`."""

    def __init__(self) -> None:
        self._workbook = Workbook(write_only=True)

    def add_table(self, name: str, columns: Sequence[str]) -> "Sheets":
        return Sheets(self._workbook, name, columns)

    def save(self, path: Path) -> None:
        self._workbook.save(path)


class Sheets:
    def __init__(self, workbook: Any, name: str, columns: Sequence[str]) -> None:
        self._workbook, self._name, self._columns = workbook, name, columns
        self._count = 0
        self._open(position=None)

    def write(self, rows: Iterable[Row]) -> None:
        for row in rows:
            if self._rows == SHEET_ROWS:
                self._open(self._workbook.index(self._sheet) + 1)
            self._sheet.append([self._cell(value) for value in row])
            self._rows += 1

    def _open(self, position: int | None) -> None:
        self._count += 1
        title = self._name if self._count == 1 else f"{self._name} ({self._count})"
        self._sheet = self._workbook.create_sheet(title, position)
        self._sheet.freeze_panes = "A2"
        header = [WriteOnlyCell(self._sheet, column) for column in self._columns]
        for number, cell in enumerate(header, 1):
            cell.font = Font(bold=True)
            width = max(len(cell.value) + 3, 16)
            self._sheet.column_dimensions[get_column_letter(number)].width = width
        self._sheet.append(header)
        self._rows = 1

    def _cell(self, value: Cell) -> Any:
        if not isinstance(value, str):
            return value
        text = _NOT_IN_XML.sub("\ufffd", value)
        if not text.startswith(("=", "#")):
            return text
        # openpyxl would store these as a formula or an error value.
        cell = WriteOnlyCell(self._sheet, text)
        cell.data_type = "s"
        return cell
