"""Numbers as people type them."""

import re
from collections.abc import Iterable
from itertools import islice

from tieline.files.cells.words import (
    NO_VALUE,
    SPREADSHEET_ERRORS,
    Cell,
    fold,
    is_faulty,
    refuse_faulty,
    shown,
)
from tieline.files.units.grammar import MULTIPLIER, MeasureUnit, parse_unit
from tieline.files.units.header_units import read_unit
from tieline.files.units.unit_text import is_foreign_money

_LARGEST = 1e15
_NUMBER = re.compile(r"([-+]?) ?[¥]? ?(\d[\d,.' ]*|[.,]\d+)(e[-+]?\d+)? ?(.*)")
_DIGITS = re.compile(r"\d[\d,.]*")
_EITHER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_STYLES = {
    ".": re.compile(r"(?:\d*|[1-9]\d{0,2}(?:[,' ]\d{3})+)(?:\.\d*)?"),
    ",": re.compile(r"(?:\d*|[1-9]\d{0,2}(?:[.' ]\d{3})+)(?:,\d+)?"),
}
_MINUS = str.maketrans("−–—", "---")


class Numbers:
    """Reads the numbers of one sheet, which all share one decimal mark.

    1,234 and 1.234 could each be either. Other numbers in the sheet decide, such as 12,5 or
    0.25. Failing those, the field separator does where it can.
    """

    def __init__(self, cells: Iterable[Cell], separator: str | None) -> None:
        text = fold_digits("\n".join({cell for cell in cells if isinstance(cell, str)}))
        self._mark = _decimal_mark(text)
        self._doubtful = "" if self._mark else {",": "", None: "", ";": ".,"}.get(separator, ",")
        self._plain = self._mark != "," and "." not in self._doubtful

    def read(self, cell: Cell) -> tuple[float, MeasureUnit | None]:
        """The number, and the unit typed beside it, if any. Raises ValueError with the cause."""
        if self._plain or not isinstance(cell, str):
            try:
                value = float(cell)
                if -_LARGEST < value < _LARGEST and not (isinstance(cell, str) and "_" in cell):
                    return value + 0.0, None
            except (ValueError, OverflowError):
                pass
        refuse_faulty(cell)
        match = _match(cell)
        unit = parse_unit(match[4]) if match and match[4] else None
        if match and match[4] and (not unit or unit.symbol == MULTIPLIER):
            return self._scaled(cell, match, unit), None
        if not match:
            raise ValueError(f"{shown(cell)} is not a number")
        return self._value(cell, match), unit

    def _scaled(self, cell: Cell, match: re.Match[str], scale: MeasureUnit | None) -> float:
        """1.2×10⁴ is a number. 60万 is not, as it is often short for 60万千瓦."""
        if scale and "10^" in match[4]:
            return scale.convert(self._value(cell, match))
        unit = f", or its unit {match[4]} is not known" if read_unit(match[4]) else ""
        raise ValueError(f"{shown(cell)} is not a number{unit}")

    def _value(self, cell: Cell, match: re.Match[str]) -> float:
        value = float(match[1] + self._digits(match[2].strip(), cell) + (match[3] or ""))
        if abs(value) >= _LARGEST:
            raise ValueError(f"{shown(cell)} is too large")
        return value + 0.0

    def _digits(self, digits: str, cell: Cell) -> str:
        if _EITHER.fullmatch(digits) and digits[-4] in self._doubtful:
            whole, part = digits[:-4], digits[-3:]
            decimal = f"{whole}.{part}".rstrip("0").rstrip(".") + "0" * (part[-1] != "0")
            raise ValueError(
                f"{shown(cell)} could be a decimal or thousands; write {whole}{part} or {decimal}"
            )
        mark = self._mark or "."
        if not _STYLES[mark].fullmatch(digits):
            raise ValueError(
                f"{shown(cell)} is not a number with the decimal mark {mark!r}; "
                "write every number in the file one way"
            )
        return re.sub(rf"[^\d{mark}]", "", digits).replace(",", ".")


def fold_digits(text: str) -> str:
    return text if text.isascii() else text.replace("，", ",").replace("．", ".")


def looks_like_number(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return True
    match = _match(cell)
    if not match or not match[4]:
        return bool(match)
    unit = parse_unit(match[4])
    return bool(unit and not unit.symbol.startswith("1/"))


def holds_numbers(cells: list[Cell]) -> bool:
    """Whether a column that starts with these cells is one of numbers, even of failed ones."""
    sample = list(islice((cell for cell in cells if cell not in NO_VALUE), 50))
    failed = sum(is_faulty(cell) or cell in SPREADSHEET_ERRORS for cell in sample)
    failed += sum(isinstance(cell, str) and is_foreign_money(cell) for cell in sample)
    numbers = failed + sum(map(looks_like_number, sample))
    return bool(numbers) and 2 * numbers >= len(sample)


def _match(cell: Cell) -> re.Match[str] | None:
    text = fold(cell).translate(_MINUS).removeprefix("'")
    if text.startswith("(") and text.endswith(")"):  # An accountant's negative.
        text = f"-{text[1:-1]}"
    return _NUMBER.fullmatch(text)


def _decimal_mark(text: str) -> str | None:
    """A point wins over a comma, so that a stray 12,5 among points is reported, not read."""
    found = None
    for match in _DIGITS.finditer(text):
        fitting = [mark for mark, style in _STYLES.items() if style.fullmatch(match[0])]
        if fitting == ["."]:
            return "."
        if fitting == [","]:
            found = ","
    return found
