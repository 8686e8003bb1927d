"""One column's cells as typed values."""

from collections.abc import Callable
from datetime import date
from fractions import Fraction
from typing import Any

from tieline.files.cells.numbers import Numbers
from tieline.files.cells.times import MONTHS, Dates, parse_mark, year_and_month
from tieline.files.cells.words import (
    DASHES,
    SPREADSHEET_ERRORS,
    Cell,
    fold,
    key_of,
    name_of,
    refuse_faulty,
    shown,
)
from tieline.files.tables.columns import Column
from tieline.files.tables.conversion import Conversion, conversion, targets, wrong_unit
from tieline.files.tables.vocabulary import CHOICES
from tieline.files.units.grammar import MeasureUnit
from tieline.files.writing import unescape_text

_CHINESE_MONTHS = ("一", "二", "三", "四", "五", "六", "七", "八", "九", "十", "十一", "十二")


class Relative(float):
    """A share of the row's value in the column's `percent_of`."""


class CellReader:
    """Reads the cells of one column, whose bare numbers are in `unit`.

    conversions: by each unit that a cell was read in, what was done with it.
    """

    def __init__(
        self, column: Column, unit: MeasureUnit | None, numbers: Numbers, period_h: Fraction | None
    ) -> None:
        self._column, self._numbers, self._unit, self._period_h = column, numbers, unit, period_h
        self.conversions: dict[MeasureUnit, Conversion] = {}
        self._bare = conversion(column, unit, period_h) if unit else None
        if unit and self._bare:
            self.conversions[unit] = self._bare
        self._year: int | None = None
        self._in_hours = MeasureUnit("h") in targets(column)
        choices = ("true", "false") if column.kind == "bool" else column.choices
        self._choices = {
            key_of(word): choice for choice in choices for word in CHOICES.get(choice, "").split()
        } | {key_of(choice): choice for choice in choices}
        self._dates = Dates(())

    def read_all(self, cells: list[Cell]) -> list[Any]:
        """A value for each cell, or a ValueError with the cause."""
        if self._column.kind == "date":
            self._dates = Dates(cells)
        parse: Callable[[Cell], Any] = getattr(self, f"_{self._column.kind}")
        blanks = {""} if self._column.kind == "text" else {"", *DASHES}
        found: dict[Cell, Any] = dict.fromkeys(cells)
        for cell in found:
            try:
                found[cell] = self._blank() if cell in blanks else parse(cell)
            except ValueError as error:
                found[cell] = error.with_traceback(None)
        return [found[cell] for cell in cells]

    def _blank(self) -> Any:
        if not self._column.required:
            return self._column.default
        if not self._column.blank:
            raise ValueError("is blank; fill it in")
        return None

    def _text(self, cell: Cell) -> str:
        refuse_faulty(cell)
        if cell in SPREADSHEET_ERRORS:
            raise ValueError(f"{shown(cell)} is a spreadsheet error; fix the formula")
        return unescape_text(name_of(cell))

    def _choice(self, cell: Cell) -> str:
        refuse_faulty(cell)
        word = name_of(cell)
        if word.startswith("-") or key_of(word) not in self._choices:
            options = ", ".join(dict.fromkeys(self._choices.values()))
            raise ValueError(f"{shown(cell)} is not one of {options}")
        return self._choices[key_of(word)]

    def _bool(self, cell: Cell) -> bool:
        return self._choice(cell) == "true"

    def _date(self, cell: Cell) -> date:
        day, minutes = self._dates.read(cell)
        if minutes:
            raise ValueError(f"{shown(cell)} has a time of day; give the date alone")
        return day

    def _number(self, cell: Cell) -> float:
        if self._in_hours and ":" in str(cell) and (mark := parse_mark(cell)):
            return self._bounded(mark.value / 60)
        value, typed = self._numbers.read(cell)
        found = self._conversion(typed) if typed else self._bare
        if found is None:
            return self._bounded(value)
        value = self._bounded(found.scale.convert(value))
        return Relative(value) if found.relative else value

    def _conversion(self, typed: MeasureUnit) -> Conversion:
        if typed not in self.conversions:
            if not (found := conversion(self._column, typed, self._period_h)):
                raise ValueError(wrong_unit(self._column, typed))
            self.conversions[typed] = found
        return self.conversions[typed]

    def _integer(self, cell: Cell) -> int:
        refuse_faulty(cell)
        text = fold(cell)
        if self._column.name == "month" and (month := self._month(text)):
            return int(self._bounded(month))
        value = self._number(text.lstrip("第").rstrip("时段月份号") or cell)
        if value != int(value):
            raise ValueError(f"{shown(cell)} is not a whole number")
        return int(value)

    def _month(self, text: str) -> int | None:
        if dated := year_and_month(text):
            self._year = self._year or dated[0]
            if dated[0] != self._year:
                raise ValueError(f"is in {dated[0]}, but an earlier month is in {self._year}")
            return dated[1]
        for word, names in ((text[:3], MONTHS), (text.rstrip("月份"), _CHINESE_MONTHS)):
            if word in names:
                return names.index(word) + 1
        return None

    def _bounded(self, value: float) -> float:
        column = self._column
        if column.minimum is not None and value < column.minimum:
            rule = f"at least {column.minimum:g}"
        elif column.above is not None and value <= column.above:
            rule = f"above {column.above:g}"
        elif column.maximum is not None and value > column.maximum:
            rule = f"at most {column.maximum:g}"
        elif column.below is not None and value >= column.below:
            rule = f"below {column.below:g}"
        else:
            return value
        percent = column.dimension == "share" and 1 <= value <= 100
        hint = f"; write {value:g}% if it is a percentage" if percent else ""
        raise ValueError(f"must be {rule}, not {value:.12g}{hint}")
