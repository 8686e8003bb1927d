"""What a series is called, and its unit, from the descriptive columns beside it."""

import re
from collections.abc import Hashable, Sequence
from functools import lru_cache

from tieline.files.cells.numbers import looks_like_number
from tieline.files.cells.times import looks_like_date
from tieline.files.cells.words import Cell, fold, key_of, name_of
from tieline.files.tables.headings import Frame, Heading
from tieline.files.tables.matching import is_remark
from tieline.files.tables.vocabulary import LABEL_HEADERS, UNIT_HEADERS
from tieline.files.units.grammar import MeasureUnit, parse_unit
from tieline.files.units.header_units import read_unit, split_brackets
from tieline.files.units.notes import is_resolution
from tieline.files.units.unit_notes import units_in_note
from tieline.files.units.unit_text import INTERVALS, is_unmistakable, split_suffix
from tieline.files.writing import unescape_text

# At the end of a name, these are more often words than units.
_NAME_ENDINGS = (*INTERVALS, "deg", "yuan")
_SAMPLE_ROWS = 200
_PLANT = re.compile("光伏|风电|电站|电场|机组|储能|厂|pv|wind|solar|farm|plant|unit")
_CURRENT = re.compile("电流|载流|负荷|限额|出力|功率|current|load|limit")


def label_columns(
    frame: Frame, spare: list[Heading], places: Sequence[Hashable], nameless: bool
) -> list[Heading]:
    """The columns that name a series. `places` has each row's place in time.

    A column that we do not know counts only if rows cannot be told apart without it, or if
    the series would be `nameless` and the column has one word throughout, or if it is
    plainly part of the name.
    """
    spare = [h for h in spare if any(cell != "" for cell in frame.cells(h))]
    known = [h for h in spare if key_of(h.text) in LABEL_HEADERS or _is_unit_column(frame, h)]
    known.sort(key=lambda h: (*LABEL_HEADERS, key_of(h.text)).index(key_of(h.text)))

    def distinct(headings: list[Heading]) -> int:
        return len(set(zip(places, *map(frame.cells, headings), strict=True)))

    for heading in spare:
        unnamed = not heading.text and not known
        if heading in known or (is_remark(heading) and not unnamed):
            continue
        cells = set(frame.cells(heading)) - {""}
        if any(looks_like_number(cell) or looks_like_date(cell) for cell in cells):
            continue
        sole_name = nameless and not known and len(cells) == 1
        if (
            sole_name
            or _names_series(frame, heading, known)
            or distinct([*known, heading]) > distinct(known)
        ):
            known.append(heading)
    return known


def _names_series(frame: Frame, heading: Heading, known: list[Heading]) -> bool:
    """A column of names such as 通道名称 that cuts no series in two, or one that gives units."""
    cells = frame.cells(heading)
    units = (split_label(name_of(cell))[1] for cell in set(cells[:_SAMPLE_ROWS]))
    if any(unit and is_unmistakable(unit.text) for unit in units):
        return True
    if not re.search("(?:名称|name)$", key_of(heading.text)):
        return False
    rows = list(zip(cells, *map(frame.cells, known), strict=True))
    return bool(known) and len(set(rows)) == len({row[1:] for row in rows})


def describe(cells: Sequence[Cell], heading: Heading) -> tuple[tuple[str, ...], set[MeasureUnit]]:
    """The name's parts and the units of the series that `cells` describe, under `heading`."""
    parts = [split_label(unescape_text(name_of(cell))) for cell in cells]
    units = {heading.unit, *(unit for _, unit in parts)}
    name = tuple(dict.fromkeys(label for label, _ in parts if label))
    return name, {unit for unit in units if unit and not is_resolution(unit)}


@lru_cache(maxsize=4096)
def split_label(text: str) -> tuple[str, MeasureUnit | None]:
    """A unit in brackets leaves the name, since values are converted. `load_mw` stays whole."""
    label, unit = split_brackets(text)
    if unit and not _describes(unit, label):
        return label, unit
    stem, suffix = split_suffix(text)
    is_size = stem[-1:].isdigit() and not re.match(r"[_/]", text[len(stem) :])  # 光伏50MW
    if suffix and suffix.symbol not in _NAME_ENDINGS and not (is_size or _describes(suffix, stem)):
        return text if stem else "", suffix
    if len(text) > 1 and re.fullmatch(r"[km]?[av]r?|[km]var|[万亿]|安培|千[安伏]", fold(text)):
        return text, read_unit(text)
    # As in load_kw_forecast, or 负荷 万千瓦 (15分钟).
    inner = {noted.unit for noted in units_in_note(text) if is_unmistakable(noted.unit.text)}
    inner = {unit for unit in inner if not _describes(unit, text)}
    return text, inner.pop() if len(inner) == 1 else None


def _describes(unit: MeasureUnit, label: str) -> bool:
    """Whether it is no unit of the values, as in 负荷(15分钟), 机组(A) and 光伏(100MW)."""
    if re.fullmatch(r"\d+ ?mwp?", fold(unit.text)) and _PLANT.search(fold(label)):
        return True
    if re.fullmatch("[a-zA-Z]", unit.text) and unit.text not in "Wh":
        return unit.text != "A" or not _CURRENT.search(fold(label))
    return unit.symbol in INTERVALS and (unit != MeasureUnit("h") or is_resolution(unit))


def _is_unit_column(frame: Frame, heading: Heading) -> bool:
    return key_of(heading.text) in UNIT_HEADERS and any(map(parse_unit, set(frame.cells(heading))))
