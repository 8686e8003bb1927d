"""What both kinds of workbook share: choosing sheets, and turning a grid of cells into a Sheet."""

from collections.abc import Iterable, Mapping

from tieline.files import limits
from tieline.files.cells.words import Cell, fold
from tieline.files.sheets import Sheet
from tieline_shared.errors import InputError, Problem

# The top row and the left column of merged cells, and their bottom row, all counted from 0.
Merge = tuple[int, int, int]


class Book:
    """`visible` has every sheet's name."""

    def __init__(self, file: str, visible: Mapping[str, bool]) -> None:
        self._file, self._visible = file, visible
        self._rows = self._cells = 0

    def chosen(self, name: str | None) -> list[str]:
        if name is None:
            return [title for title, visible in self._visible.items() if visible]
        for title in self._visible:
            if fold(title) == fold(name):
                return [title]
        titles = ", ".join(map(repr, self._visible))
        raise InputError(Problem(f"has no sheet {name!r}; it has {titles}", self._file))

    def count(self, rows: int, cells: int) -> None:
        self._rows += rows
        self._cells += cells
        if cause := limits.excess(self._rows, self._cells):
            raise InputError(Problem(cause, self._file))

    def sheet(self, name: str, rows: list[list[Cell]], merges: Iterable[Merge]) -> Sheet:
        for row in rows:
            while row and row[-1] == "":
                row.pop()
        merged = self._fill_merges(rows, merges)
        lines = [(number, row) for number, row in enumerate(rows, 1) if row]
        file = f"{self._file} [{name}]" if len(self._visible) > 1 else self._file
        return Sheet(file, lines, name, merged=merged)

    def _fill_merges(self, rows: list[list[Cell]], merges: Iterable[Merge]) -> set[tuple[int, int]]:
        """A cell merged downwards belongs to each row that has anything else in it."""
        merged = set()
        for top, left, bottom in merges:
            if top >= len(rows) or left >= len(rows[top]):
                continue
            for number, row in enumerate(rows[top + 1 : bottom + 1], top + 2):
                self.count(0, max(1, left + 1 - len(row)))
                if row:
                    row += [""] * (left + 1 - len(row))
                    row[left] = rows[top][left]
                    merged.add((number, left))
        return merged
