"""What only a sheet's XML shows: number formats, errors, uncalculated formulas and merged cells.

Patterns pick out the few cells that matter. Parsing every cell would take several times as long.
"""

import html
import re
from collections.abc import Iterator, Mapping
from functools import lru_cache

from tieline.files.cells.words import SPREADSHEET_ERRORS, UNSAVED_FORMULA, Cell, column_letter
from tieline.files.workbooks.formats import Format
from tieline.files.workbooks.grid import Merge

_PLACE = rb'<c r="([A-Z]+)(\d+)"'
_FORMULA = re.compile(
    _PLACE + rb"([^<>]*)>\s*<f\b(?:[^<>]*/>|[^<>]*>[^<]*</f>)\s*(?:<v\b[^<>/]*>([^<]*)|(<is>))?"
)
_VALUE = rb"[^<>/]*>\s*(?:<f\b[^<>]*/>|<f\b[^<>]*>[^<]*</f>)?\s*<v\b[^<>/]*>([^<]+)"
_ERROR = re.compile(_PLACE + rb'[^<>]*? t="e"' + _VALUE)
_MERGE = re.compile(rb'<mergeCell ref="([A-Z]+)(\d+):[A-Z]+(\d+)"')
_NOT_AS_EXCEL_WRITES = re.compile(rb'<c(?! r="[A-Z]+\d+")[\s>/]')


class SheetMarkup:
    def __init__(self, xml: bytes) -> None:
        if xml[:2] in (b"\xff\xfe", b"\xfe\xff"):
            xml = xml.decode("utf-16").encode()
        if prefix := re.search(rb"<(\w+:)sheetData", xml[:100_000]):
            xml = xml.replace(b"<" + prefix[1], b"<").replace(b"</" + prefix[1], b"</")
        if b"='" in xml:
            xml = re.sub(rb"(\s(?:r|s|t|ref))='([^'<>]*)'", rb'\1="\2"', xml)
        self._xml = _with_places(xml) if _NOT_AS_EXCEL_WRITES.search(xml) else xml

    def is_compact(self) -> bool:
        """A quick proof that no cell lies far from the others, which `size` is slow to show."""
        digits = len(str(self._xml.count(b"<row")))
        letters = 2 if digits < 5 else 1
        far = rb'<c r="(?:[A-Z]{%d}|[A-Z]+\d{%d})' % (letters + 1, digits + 1)
        return digits < 7 and not re.search(far, self._xml)

    def size(self) -> tuple[int, int]:
        """The rows and columns up to the last that hold anything. The stated size may be wrong."""
        places = re.findall(_PLACE + rb"[^<>/]*>(?!</c>)", self._xml)
        if not places:
            return 0, 0
        height = max(map(int, {row for _, row in places}))
        return height, max(map(_index, {letters for letters, _ in places})) + 1

    def corrections(
        self, formats: Mapping[int, Format], uncalculated: bool
    ) -> Iterator[tuple[int, int, Cell]]:
        """The row, the column and the content of each cell whose bare value would mislead."""
        if formats:
            styles = b"|".join(b"%d" % style for style in formats)
            styled = _PLACE + rb'(?![^<>]* t="[^n])[^<>]*? s="(%b)"' % styles + _VALUE
            for letters, row, style, value in re.findall(styled, self._xml):
                yield int(row) - 1, _index(letters), formats[int(style)](float(value))
        if b't="e"' in self._xml:
            for letters, row, value in _ERROR.findall(self._xml):
                error = html.unescape(value.decode())
                known = error in SPREADSHEET_ERRORS
                yield int(row) - 1, _index(letters), error if known else "#VALUE!"
        if b"<f" in self._xml:
            for letters, row, attributes, saved, inline in _FORMULA.findall(self._xml):
                empty_text = b't="str"' in attributes and not uncalculated
                placeholder = uncalculated and saved in (b"0", b"0.0")
                if placeholder or not (saved or inline or empty_text):
                    yield int(row) - 1, _index(letters), UNSAVED_FORMULA

    def merges(self) -> list[Merge]:
        areas = _MERGE.findall(self._xml, max(0, self._xml.rfind(b"</sheetData>")))
        return [(int(top) - 1, _index(left), int(bottom) - 1) for left, top, bottom in areas]


@lru_cache(maxsize=1024)
def _index(letters: bytes) -> int:
    """0 for A."""
    return sum((code - 64) * 26**power for power, code in enumerate(reversed(letters))) - 1


def _with_places(xml: bytes) -> bytes:
    """With each cell's place as its first attribute. A writer may leave it out, or put it last."""
    row = column = 0

    def placed(tag: re.Match[bytes]) -> bytes:
        nonlocal row, column
        stated = re.search(rb'\sr="([A-Za-z]*)(\d+)"', tag[2])
        if tag[1] == b"row":
            row, column = int(stated[2]) if stated else row + 1, -1
            return tag[0]
        row, column = (int(stated[2]), _index(stated[1].upper())) if stated else (row, column + 1)
        others = b" ".join((tag[2].replace(stated[0], b"") if stated else tag[2]).split())
        return b'<c r="%b%d" %b>' % (column_letter(column).encode(), row, others)

    return re.sub(rb"<(row|c)(?=[\s>/])([^<>]*)>", placed, xml)
