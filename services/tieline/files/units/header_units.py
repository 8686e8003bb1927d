"""The unit that a header, a series' name or a cell of units gives in brackets."""

import re
from functools import lru_cache

from tieline.files.cells.words import fold
from tieline.files.limits import MAX_LABEL_CHARS
from tieline.files.units.grammar import MULTIPLIER, MeasureUnit, parse_unit
from tieline.files.units.unit_notes import units_in_note
from tieline.files.units.unit_text import (
    INTERVALS,
    bracket_spans,
    resembles_unit,
    split_suffix,
    unknown_unit,
)


def read_unit(text: str) -> MeasureUnit | None:
    """The unit that `text` is or holds, in a place where units are expected, such as brackets."""
    if unit := parse_unit("day" if text == "d" else text):
        return unit
    found = {noted.unit for noted in units_in_note(text, expected=True)}
    if len(found) == 1:
        return found.pop()
    return unknown_unit(text) if found or resembles_unit(fold(text)) else None


@lru_cache(maxsize=4096)
def split_brackets(text: str) -> tuple[str, MeasureUnit | None]:
    """`负荷(万千瓦)` as its label and unit. Other brackets, such as (含税), stay in the label."""
    label, units = text, []
    for start, end in reversed(bracket_spans(text[:MAX_LABEL_CHARS], "([（【［〔{", ")]）】］〕}")):
        inner = text[start + 1 : end - 1].strip()
        # In 电价 元/(kW·h), the brackets hold only the lower half of the unit.
        if (unit := read_unit(inner)) and not _is_part(text, start, end):
            units.append(unit)
            if parse_unit(unit.text) or inner == "d":
                label = label[:start].rstrip("/／") + label[end:]
    if units and (scale := re.search(r"[x×*]\s*10[\^⁰-⁹²³]*\d*\s*$", label)):
        units.append(read_unit(scale[0]) or unknown_unit(scale[0]))
        label = label[: scale.start()]
    return (label.strip(), _combined(units)) if units else (text, None)


def _is_part(text: str, start: int, end: int) -> bool:
    unit = split_suffix(text)[1]
    longer = unit and len(unit.text.lstrip("_- ")) > len(text) - start
    return bool(longer and (text[start - 1] in "/／·每" or end < len(text)))


def _combined(units: list[MeasureUnit]) -> MeasureUnit:
    """One unit from several brackets, as in 电量(×10⁴)(kWh) or 负荷(15分钟)(MW)."""
    units = list(dict.fromkeys([unit for unit in units if unit.symbol not in INTERVALS] or units))
    # Beside a real unit, (A) tells two series apart.
    units = [unit for unit in units if not re.fullmatch("[a-zA-Z]", unit.text)] or units
    text = " ".join(unit.text for unit in reversed(units))
    scales = [unit for unit in units if unit.symbol == MULTIPLIER]
    if len(units) == 2 and len(scales) == 1:
        [unit] = set(units) - set(scales)
        return MeasureUnit(unit.symbol, unit.size * scales[0].size, text)
    return units[0] if len(units) == 1 else unknown_unit(text)
