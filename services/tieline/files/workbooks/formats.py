"""What a cell's number format says of its number: a date, a time, a percentage or a unit."""

import re
from collections.abc import Callable, Mapping
from datetime import datetime, timedelta
from functools import lru_cache, partial

from tieline.files.cells.times import DAY_MINUTES, clock_text
from tieline.files.cells.words import FAULT, Cell
from tieline.files.cells.zones import ZONE
from tieline.files.units.grammar import MULTIPLIER, MeasureUnit
from tieline.files.units.header_units import read_unit

Format = Callable[[float], Cell]

# A workbook names these by number alone. 27 to 36 and 50 to 58 are those of Chinese Excel.
_BUILT_IN = {
    **dict.fromkeys((9, 10), "0%"),
    **dict.fromkeys((14, 15, 16, 17, *range(27, 32), 36, *range(50, 55), 57, 58), "y-m-d"),
    **dict.fromkeys((18, 19, 20, 21, 32, 33, 34, 35, 45, 47, 55, 56), "h:mm"),
    22: "y-m-d h:mm",
    46: "[h]:mm",
}
FIRST_CUSTOM = 164
_PIECE = re.compile(r'"([^"]*)"|[\\!](.)|\[\$([^\]-]*)[^\]]*\]|[_*].|\[(?![hms]+\])[^\]]*\]|(.)')
_LAST_SERIAL = 2_958_465  # 9999-12-31


def number_format(number: int, codes: Mapping[int, str], from_1904: bool) -> Format | None:
    """How to read a number in this format; None if it is to be taken as it is."""
    code = codes.get(number) or _BUILT_IN.get(number, "")
    pattern, words = _split(code)
    if re.search(r"[ymdhs]", pattern):
        zone = ZONE.search(words.casefold())
        return partial(_moment, pattern, from_1904, zone[0] if zone else "z" * words.endswith("Z"))
    if "%" in pattern:
        unit = read_unit(f"%{words}")
        return partial(_with_unit, 100, unit.text if unit else "%")
    return _amount(code, pattern, words)


def _split(code: str) -> tuple[str, str]:
    """The first section's placeholders, and the text that it shows beside the number."""
    pattern = words = ""
    for quoted, escaped, currency, plain in _PIECE.findall(
        re.sub("(?i)general|G/通用格式", "0", code)
    ):
        if plain == ";":
            break
        if "." in (quoted, escaped) and pattern[-1:] in ("0", "#"):
            pattern += "!"  # A point that is only shown, as in 0!.0,"万".
        elif plain and plain.isascii() and not _is_of_unit(plain, pattern, words):
            pattern += plain.lower()
        else:
            words += quoted or escaped or currency or plain
    return pattern, words.strip()


def _is_of_unit(char: str, pattern: str, words: str) -> bool:
    """Programs leave out the quotes of 0.00 kWh, whose h is then no hour."""
    after_digits = re.search("[0#?]", pattern) and not re.search("[ymdhs]", pattern)
    is_letter = char.isalpha() and (char not in "eE" or bool(words.strip()))
    return bool(after_digits and is_letter) or (char in "/()-" and bool(words.strip()))


def _amount(code: str, pattern: str, words: str) -> Format | None:
    commas, moved = re.search(r"[0#?](,+)(?![,0#?])", pattern), re.search(r"!([0#]+)", pattern)
    divisor = 1000 ** len(commas[1] if commas else "") * 10 ** len(moved[1] if moved else "")
    unit = read_unit(words) if words else None
    if unit and unit.symbol == MULTIPLIER and unit.size == divisor:
        return None
    if (words.lower(), divisor) in (("k", 10**3), ("m", 10**6)):
        return None
    # ¥ is put on prices and on sums in 万元 alike, so it says only that they are money.
    if unit and (unit != MeasureUnit("yuan") or divisor > 1):
        return partial(_with_unit, 1 / divisor, "×" * unit.text.startswith("10") + unit.text)
    if divisor > 1:
        cause = f"its number format, {code}, shows another number than it holds; clear the format"
        return lambda value: FAULT + cause
    return None


def _with_unit(factor: float, unit: str, value: float) -> str:
    return f"{value * factor:.15g}{unit}"


@lru_cache(maxsize=4096)
def _moment(pattern: str, from_1904: bool, zone: str, serial: float) -> Cell:
    if not 0 <= serial < _LAST_SERIAL - 1462:
        return serial
    # Times filled down a column drift by a few milliseconds.
    days, minutes = divmod(round(serial * DAY_MINUTES), DAY_MINUTES)
    if days < 2 or "[" in pattern:  # Excel keeps a typed 24:00 as its first day.
        return clock_text(days * DAY_MINUTES + minutes) + zone
    day = (datetime(1904, 1, 1) if from_1904 else datetime(1899, 12, 30)) + timedelta(days)
    timed = minutes or "h" in pattern
    return f"{day.date()} {clock_text(minutes)}{zone}" if timed else str(day.date())
