"""Cells as text: what to keep of a name, and what to ignore when matching a word."""

import re
import string
import unicodedata
from functools import lru_cache

from tieline.files.limits import MAX_LABEL_CHARS

# A workbook's numbers stay numbers. Everything else is text, and a blank is "".
Cell = str | float

PADDING = " \t\n\x00\xa0\u2007\u202f\u3000\u200b\ufeff"
DASHES = frozenset({"-", "--", "---", "—", "——", "–", "－", "/"})
NO_VALUE = frozenset({"", "null", "NULL", "None", "nan", "NaN", "n/a", "N/A", "NA", *DASHES})
SPREADSHEET_ERRORS = {"#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!"}
# Starts a workbook's cell that cannot be used. The cause follows it.
FAULT = "\0"
UNSAVED_FORMULA = (
    f"{FAULT}is a formula with no saved result; open the workbook in Excel and save it, "
    "or format the cell as text if it is a name"
)

_NARROW = {ord(char) + 0xFEE0: char for char in string.ascii_letters + string.digits} | {0xA0: " "}
_RAISED = re.compile("[⁺⁻⁰¹²³⁴-⁹]+")
_WHOLE = re.compile(r"(\d+)\.0+")


def name_of(cell: Cell) -> str:
    """A name, kept as written except for forms that look the same: Ｇ１ is G1, 7.0 is 7."""
    if not isinstance(cell, str):
        return str(int(cell)) if cell == int(cell) else repr(cell)
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell).translate(_NARROW)
    whole = _WHOLE.fullmatch(cell)
    return whole[1] if whole else cell


def fold(cell: Cell, longest: int = MAX_LABEL_CHARS) -> str:
    """Lower case, half-width and single-spaced. 10⁴ becomes 10^4, and not 104."""
    text = (cell if isinstance(cell, str) else name_of(cell))[:longest]
    if not text.isascii():
        text = unicodedata.normalize("NFKC", _RAISED.sub(r"^\g<0>", text)).replace("^−", "^-")
    return " ".join(text.casefold().split())


@lru_cache(maxsize=4096)
def key_of(cell: Cell) -> str:
    """Letters and digits only, so that `Max MW`, `max_mw` and `ｍａｘＭＷ` are one word."""
    return "".join(filter(str.isalnum, fold(cell)))


def keys_of(words: str) -> frozenset[str]:
    return frozenset(map(key_of, words.split()))


def shown(cell: Cell) -> str:
    """A cell, quoted for a message."""
    text = cell if isinstance(cell, str) else name_of(cell)
    return repr(text if len(text) <= 60 else f"{text[:57]}...")


def is_faulty(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.startswith(FAULT)


def refuse_faulty(cell: Cell) -> None:
    if is_faulty(cell):
        raise ValueError(str(cell).removeprefix(FAULT))


def column_letter(index: int) -> str:
    """A for 0, as in a spreadsheet."""
    high, low = divmod(index, 26)
    return (column_letter(high - 1) if high else "") + string.ascii_uppercase[low]
