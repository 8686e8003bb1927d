"""What a series is called, and its unit, from the descriptive columns beside it."""

import re
from collections.abc import Hashable, Sequence

from tieline_shared.errors import InputError, Problem
from tieline_shared.tables.headings import Frame, Heading, implied_unit
from tieline_shared.tables.matching import is_remark
from tieline_shared.tables.numbers import looks_like_number
from tieline_shared.tables.times import looks_like_date
from tieline_shared.tables.units import MeasureUnit, parse_unit, split_brackets, split_suffix
from tieline_shared.tables.vocabulary import LABEL_HEADERS, UNIT_HEADERS
from tieline_shared.tables.words import Cell, fold, key_of, name_of
from tieline_shared.tables.writing import unescape_text

# Which of a title's units a series takes: that of the first of these to fit its name.
_MEASURES = (
    ("yuan/MWh", re.compile("价|price|lmp")),
    (None, re.compile("台数|个数|温度|[比率]$|count|ratio|share|temperature")),
    ("MWh", re.compile("电量|energy")),
    ("MW", re.compile("负荷|出力|功率|电力|容量|备用|load|power|output|demand")),
)


def label_columns(
    frame: Frame, spare: list[Heading], places: Sequence[Hashable], nameless: bool
) -> list[Heading]:
    """The columns that name a series. `places` has each row's place in time.

    A column that we do not know counts only if rows cannot be told apart without it, or if
    the series would be `nameless` and the column has one word throughout.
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
        if sole_name or distinct([*known, heading]) > distinct(known):
            known.append(heading)
    return known


def describe(
    frame: Frame, cells: Sequence[Cell], heading: Heading, row: int
) -> tuple[tuple[str, ...], MeasureUnit | None]:
    """The name's parts and the unit of the series that `cells` describe, under `heading`."""
    labels, units = [], {heading.unit}
    for cell in cells:
        label, unit = split_label(unescape_text(name_of(cell)))
        labels.append(label)
        units.add(unit)
    name = tuple(dict.fromkeys(filter(None, labels)))
    stated = sorted(filter(None, units), key=str)
    try:
        if len(stated) > 1:
            raise ValueError("the series is given two different units; keep one")
        return name, stated[0] if stated else _implied(frame, heading, " ".join(name))
    except ValueError as error:
        raise InputError(Problem(str(error), frame.sheet.file, row, heading.title)) from None


def split_label(text: str) -> tuple[str, MeasureUnit | None]:
    """A unit in brackets leaves the name, since values are converted. `load_mw` stays whole."""
    label, unit = split_brackets(text)
    if unit:
        return label, unit
    stem, suffix = split_suffix(text)
    if suffix is None or suffix.symbol in ("h", "deg", "yuan"):
        return text, None
    # 光伏50MW is a plant's name.
    if stem[-1:].isdigit() and not re.search(r"[_/]", text[len(stem) :][:1]):
        return text, None
    return text if stem else "", suffix


def _is_unit_column(frame: Frame, heading: Heading) -> bool:
    return key_of(heading.text) in UNIT_HEADERS and any(map(parse_unit, set(frame.cells(heading))))


def _implied(frame: Frame, heading: Heading, name: str) -> MeasureUnit | None:
    grouped = split_brackets(heading.group)[1]
    symbols = [unit.symbol for unit in (grouped, *frame.noted_units) if unit]
    symbols = [symbol for symbol in dict.fromkeys(symbols) if symbol not in ("h", "period")]
    if not symbols:
        return None
    for symbol, words in _MEASURES:
        if words.search(fold(name)):
            return implied_unit(frame, heading, symbol) if symbol else None
    if len(symbols) > 1 and not grouped:
        raise ValueError("the notes around the table give several units; put one in this header")
    return implied_unit(frame, heading, symbols[0])
