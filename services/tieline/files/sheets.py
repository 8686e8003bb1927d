"""A file as sheets of cells, whatever its format."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from tieline.files import limits
from tieline.files.cells.words import PADDING, Cell
from tieline.files.text import decode, read_bytes
from tieline_shared.errors import InputError, Problem

_SEPARATORS = "\t;|，,"
_LONGEST_PROSE = 50
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_MARKUP = re.compile(r"\s*<(?:\?xml|!doctype|html|table|meta)", re.IGNORECASE)

# A row's number in its file, and its cells.
Line = tuple[int, list[Cell]]


@dataclass
class Sheet:
    """The rows that are not empty.

    file: what messages call it; with the sheet's name if the workbook has several.
    separator: between fields; None in a workbook.
    merged: the (row number, column index) of cells that repeat a merged cell above them.
    book_notes: what the workbook's sheets of nothing but text say.
    """

    file: str
    lines: list[Line]
    name: str = ""
    separator: str | None = None
    merged: set[tuple[int, int]] = field(default_factory=set)
    book_notes: list[str] = field(default_factory=list)


def read_sheets(path: Path | str, sheet: str | None) -> list[Sheet]:
    """The named sheet, or else every visible one with something in it. Raises InputError."""
    data, file = read_bytes(path), str(path)
    if data.startswith(b"PK\x03\x04"):
        # Imported here because they import this module, and most files need neither.
        from tieline.files.workbooks.xlsx import read_xlsx

        sheets = read_xlsx(data, file, sheet)
    elif data.startswith(_OLD_EXCEL):
        from tieline.files.workbooks.xls import read_xls

        sheets = read_xls(data, file, sheet)
    elif sheet is not None:
        raise InputError(Problem(f"is not a workbook, so it has no sheet {sheet!r}", file))
    else:
        sheets = [_read_delimited(decode(data, file), file)]
    if not any(found.lines for found in sheets):
        raise InputError(Problem("is empty", file))
    book_notes = [note for found in sheets for note in _prose(found)] if len(sheets) > 1 else []
    for found in sheets:
        found.book_notes = book_notes
        # Short rows are filled out to the header's width, so the widest row sets the cost.
        width = max(
            (len(cells) for _, cells in found.lines[: limits.HEADER_SEARCH_ROWS]), default=0
        )
        if excess := limits.excess(len(found.lines), len(found.lines) * width, width):
            raise InputError(Problem(excess, found.file))
    return [found for found in sheets if found.lines]


def _prose(sheet: Sheet) -> list[str]:
    """The lines of a sheet such as 说明, which has one piece of text in each row."""
    rows = [[cell for cell in cells if cell != ""] for _, cells in sheet.lines[:_LONGEST_PROSE]]
    is_prose = all(len(row) == 1 and isinstance(row[0], str) for row in rows)
    return [str(row[0]) for row in rows] if is_prose else []


def _read_delimited(text: str, file: str) -> Sheet:
    if _MARKUP.match(text):
        cause = "is a web page or XML, not a table; open it in Excel and save it as .xlsx"
        raise InputError(Problem(cause, file))
    declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    separator = str(declared[1]) if declared else _separator(text)
    if excess := limits.excess(text.count("\n"), text.count(separator)):
        raise InputError(Problem(excess, file))
    lines: list[Line] = []
    number = 0
    try:
        for number, fields in enumerate(_fields(text, separator, strict=True), 1):
            cells: list[Cell] = [cell.strip(PADDING) for cell in fields]
            if any(cells) and not fields[0].startswith("```"):
                lines.append((number, cells))
    except (csv.Error, ValueError) as error:
        cause = f"cannot be split into cells ({error}); check its quotation marks"
        raise InputError(Problem(cause, file, number + 1)) from None
    return Sheet(file, lines[1:] if declared else lines, separator=separator)


def _fields(text: str, separator: str, strict: bool) -> Iterator[list[str]]:
    return csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=strict)


def _separator(text: str) -> str:
    """The one that cuts the most rows to one width. Commas lose ties, as numbers hold them too."""

    def evenly_cut_rows(separator: str) -> int:
        rows = islice(_fields(text[:100_000], separator, strict=False), 200)
        widths = Counter(len(row) for row in rows if len(row) > 1)
        return max(widths.values(), default=0)

    scores = {separator: evenly_cut_rows(separator) for separator in _SEPARATORS}
    best = max(scores.values())
    return next(s for s in _SEPARATORS if scores[s] == best) if best else ","
