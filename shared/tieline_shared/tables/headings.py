"""A header row, with what the rows around it add: group names, units, titles and footnotes."""

import re
from dataclasses import dataclass

from tieline_shared.tables.sheets import Line, Sheet
from tieline_shared.tables.units import MeasureUnit, parse_unit, split_brackets, units_in_note
from tieline_shared.tables.words import DASHES, Cell, column_letter, fold, name_of

_NOTE = re.compile(
    r"#[ #]|(?:注\d?|备注|说明|(?:数据)?来源|单位|制表人?|导出时间|notes?|source|units?) ?:"
)


@dataclass(frozen=True)
class Heading:
    """One column's header.

    group: the nearest cell above or to the left of that, in the row over the header.
    unit: from a row of units under the header.
    """

    index: int
    text: str
    group: str = ""
    unit: MeasureUnit | None = None

    @property
    def title(self) -> str:
        """What a message calls the column."""
        return self.text or column_letter(self.index)


@dataclass(frozen=True)
class Frame:
    """A sheet cut at its header. `lines` are the data rows, each as long as `headings` at least."""

    sheet: Sheet
    row: int
    headings: list[Heading]
    lines: list[Line]
    noted_units: list[MeasureUnit]

    def cells(self, heading: Heading) -> list[Cell]:
        return [cells[heading.index] for _, cells in self.lines]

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
            Heading(h.index, h.text, h.group, _unit(units[h.index])) if h.index < len(units) else h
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
    units_noted = dict.fromkeys(unit for cells in notes for unit in units_in_note(cells))
    return Frame(sheet, number, headings, lines, list(units_noted))


def is_note(cells: list[Cell]) -> bool:
    """A comment or footnote: it starts like one and has nothing beside it but more words."""
    first = cells[0] or next(cell for cell in cells if cell != "")
    if not isinstance(first, str) or not (first[0] == "#" or ":" in first or "：" in first):
        return False
    rest = cells[cells.index(first) + 1 :]
    wordy = all(isinstance(cell, str) and not re.fullmatch(r"[-+\d.,]+", cell) for cell in rest)
    return wordy and bool(_NOTE.match(fold(first)))


def implied_unit(frame: Frame, heading: Heading, symbol: str) -> MeasureUnit | None:
    """The unit of this kind that the column's group, or else a title or footnote, states."""
    grouped = split_brackets(heading.group)[1]
    if grouped and grouped.symbol == symbol:
        return grouped
    found = [unit for unit in frame.noted_units if unit.symbol == symbol]
    if len(found) > 1:
        raise ValueError("the notes around the table give different units; put one in this header")
    return found[0] if found else None


def _unit(cell: Cell) -> MeasureUnit | None:
    return parse_unit(cell) or split_brackets(f"({name_of(cell).strip('()（）')})")[1]


def _holds_units(cells: list[Cell]) -> bool:
    filled = [cell for cell in cells if cell != "" and cell not in DASHES]
    if any(not isinstance(cell, str) or cell.lstrip("-+")[:1].isdigit() for cell in filled):
        return False
    # A lone letter may as well be the name of a province.
    units = [c for c in filled if "$" in str(c) or (parse_unit(c) and fold(c) not in ("w", "h"))]
    return bool(units or not filled) and 2 * sum(map(bool, map(_unit, filled))) >= len(filled)


def _cut(cells: list[Cell]) -> bool:
    """Whether two neighbours look like the halves of 1,234 or 12,5."""
    return bool(re.search(r"(?:^|\t)-?\d{1,3}\t\d", "\t".join(map(str, cells))))
