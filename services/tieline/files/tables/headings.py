"""A header row, with what the rows around it add: group names, units, titles and footnotes."""

import re
from dataclasses import dataclass, field, replace

from tieline.files.cells.words import DASHES, Cell, column_letter, fold, name_of
from tieline.files.cells.zones import ZONE
from tieline.files.sheets import Line, Sheet
from tieline.files.units.grammar import MeasureUnit, parse_unit
from tieline.files.units.header_units import read_unit
from tieline.files.units.unit_text import is_unmistakable

_NOTE = re.compile(
    r"#[ #]|[(*]? ?(?:注\d?|备注|说明|(?:数据)?来源|单位|时区"
    r"|(?:数据|运行)?日期|制表人?|导出时间|notes?|source|units?"
    r"|time ?zone) ?:"
)
# A footnote needs no such start if it stands alone in its row and speaks of units or of a zone.
_STATEMENT = re.compile(
    rf"单位(?:均?[为是]|:)|(?:values|figures|amounts|prices) (?:are )?in |{ZONE.pattern}"
)


@dataclass(frozen=True)
class Heading:
    """One column's header.

    group: the nearest cell above or to the left of that, in the row over the header.
    below: its cell in a row of units under the header.
    """

    index: int
    text: str
    group: str = ""
    below: str = ""

    @property
    def unit(self) -> MeasureUnit | None:
        return _unit(self.below)

    @property
    def title(self) -> str:
        """What a message calls the column."""
        return self.text or column_letter(self.index)


@dataclass(frozen=True)
class Frame:
    """A sheet cut at its header. `lines` are the data rows, each as long as `headings` at least.

    notes: the titles above the header and the footnotes below it, a row each.
    """

    sheet: Sheet
    row: int
    headings: list[Heading]
    lines: list[Line]
    notes: list[str]
    _columns: dict[int, list[Cell]] = field(default_factory=dict, init=False)

    def cells(self, heading: Heading) -> list[Cell]:
        if heading.index not in self._columns:
            self._columns[heading.index] = [cells[heading.index] for _, cells in self.lines]
        return self._columns[heading.index]

    def is_empty(self, heading: Heading) -> bool:
        return all(cells[heading.index] == "" for _, cells in self.lines)

    def has_bare_numbers(self, heading: Heading) -> bool:
        """Whether a number other than zero stands in the column with no unit beside it."""
        cells = set(self.cells(heading)) - {"", "0", 0, *DASHES}
        return any(not isinstance(cell, str) or cell[-1].isdigit() for cell in cells)

    def spills(self) -> dict[int, str]:
        """By row, why its cells do not line up with the header. Only separators can do that."""
        if self.sheet.separator is None:
            return {}
        width = len(self.headings)
        cause = (
            f"has more cells than the header; put quotes around any {self.sheet.separator!r} "
            "inside a value, or name the extra column"
        )
        named = max((heading.index + 1 for heading in self.headings if heading.text), default=0)
        # A separator that ends every row is only an empty column.
        usual = max(width, min((len(cells) for _, cells in self.lines), default=0))
        return {
            number: cause
            for number, cells in self.lines
            if len(cells) > named and (any(cells[named:]) or (len(cells) > usual and _cut(cells)))
        }


def headings_at(sheet: Sheet, position: int) -> list[Heading]:
    """Take `sheet.lines[position]` for the header. A blank in it takes the cell above."""
    number, cells = sheet.lines[position]
    above_number, above = sheet.lines[position - 1] if position else (0, [])
    if above_number != number - 1:
        above = []
    is_title = len(above) - above.count("") == 1 and above[0] != ""
    headings, group = [], ""
    for index in range(max(len(cells), len(above))):
        own, upper = (name_of(row[index]) if index < len(row) else "" for row in (cells, above))
        group = upper or group
        headings.append(Heading(index, own or ("" if is_title else upper), group))
    return headings


def frame_at(sheet: Sheet, position: int) -> Frame:
    number, header = sheet.lines[position]
    headings, below = headings_at(sheet, position), sheet.lines[position + 1 :]
    if below and _holds_units(units := below[0][1]):
        below = below[1:]
        headings = [
            replace(h, below=name_of(units[h.index])) if h.index < len(units) else h
            for h in headings
        ]
    notes = [cells for _, cells in sheet.lines[:position]]
    lines, width = [], len(headings)
    for row, cells in below:
        if is_note(cells):
            notes.append(cells)
        elif cells != header:  # Files joined end to end repeat it.
            lines.append(
                (row, cells if len(cells) >= width else cells + [""] * (width - len(cells)))
            )
    return Frame(sheet, number, headings, lines, list(dict.fromkeys(map(note_text, notes))))


def note_text(cells: list[Cell]) -> str:
    return "、".join(name_of(cell) for cell in cells if cell != "")


def is_note(cells: list[Cell]) -> bool:
    """A comment or footnote: it starts like one and has nothing beside it but more words."""
    first = cells[0] or next(cell for cell in cells if cell != "")
    if not isinstance(first, str):
        return False
    filled = len(cells) - cells.count("")
    if filled <= 2 and _states_unit_or_zone([cell for cell in cells if cell != ""]):
        return True
    if not (first[0] == "#" or ":" in first or "：" in first):
        return False
    rest = cells[cells.index(first) + 1 :]
    wordy = all(isinstance(cell, str) and not re.fullmatch(r"[-+\d.,]+", cell) for cell in rest)
    return wordy and bool(_NOTE.match(fold(first)))


def _states_unit_or_zone(cells: list[Cell]) -> bool:
    *lead, last = map(name_of, cells)
    if lead:
        return lead == ["单位"] and is_unmistakable(last)
    is_unit = is_unmistakable(last) and parse_unit(last)
    return bool(is_unit or (len(last) > 5 and _STATEMENT.search(fold(last))))


def _unit(cell: Cell) -> MeasureUnit | None:
    text = name_of(cell)
    if text[:1] in ("(", "（", "[") and text[-1] in ")）]" and not parse_unit(text):
        text = text[1:-1]
    return read_unit(text) if text and text not in DASHES else None


def _holds_units(cells: list[Cell]) -> bool:
    filled = [cell for cell in cells if cell != "" and cell not in DASHES]
    if any(not isinstance(c, str) or re.match(r"[-+]?(?!10\^)\d", fold(c)) for c in filled):
        return False
    zones = [cell for cell in filled if ZONE.fullmatch(fold(cell).strip("()"))]
    # A lone letter may as well be the name of a province.
    units = [
        c for c in filled if "$" in str(c) or (parse_unit(c) and not re.fullmatch("[a-z]", fold(c)))
    ]
    known = len(zones) + sum(bool(_unit(cell)) for cell in filled)
    return bool(units or zones or not filled) and 2 * known >= len(filled)


def _cut(cells: list[Cell]) -> bool:
    """Whether two neighbours look like the halves of 1,234 or 12,5."""
    return bool(re.search(r"(?:^|\t)-?\d{1,3}\t\d", "\t".join(map(str, cells))))
