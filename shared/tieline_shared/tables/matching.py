"""Which header is which column, and in what unit."""

import difflib
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from tieline_shared.tables.columns import Column
from tieline_shared.tables.headings import Frame, Heading, implied_unit
from tieline_shared.tables.units import (
    DIMENSIONS,
    MeasureUnit,
    parse_unit,
    split_brackets,
    split_suffix,
)
from tieline_shared.tables.vocabulary import HEADERS, REMARKS
from tieline_shared.tables.words import key_of

_NAME, _STEM, _ALIAS, _LOOSE = range(4)
_REMARK = re.compile(r"[(（][^()（）]*[)）]")


@dataclass(frozen=True)
class HeaderMatch:
    """`unit` is what the header states. A lower `rank` is a closer match."""

    heading: Heading
    column: Column
    unit: MeasureUnit | None
    rank: int


class Matcher:
    def __init__(self, columns: Sequence[Column]) -> None:
        self._ranks: dict[str, dict[str, int]] = defaultdict(dict)
        self._columns = {column.name: column for column in columns}
        for column in columns:
            for rank, word in _spellings(column):
                self._ranks[key_of(word)].setdefault(column.name, rank)

    def match(self, heading: Heading) -> HeaderMatch | None:
        if not heading.text or heading.text.startswith("#"):
            return None
        for label, unit in _readings(heading):
            found = [
                HeaderMatch(heading, self._columns[name], unit or heading.unit, rank)
                for name, rank in self._ranks.get(key_of(label), {}).items()
            ]
            fitting = [m for m in found if m.unit is None or target_for(m.column, m.unit)]
            # A bare unit names a column only by fitting it; a label does so in any unit.
            found = fitting or (found if key_of(label) else [])
            best = [m for m in found if m.rank == min(other.rank for other in found)]
            if len(best) == 1 and (key_of(label) or unit):
                return best[0]
        return None

    def misspelt(self, heading: Heading, absent: Sequence[Column]) -> Column | None:
        """The absent column that this header is probably meant for."""
        names = {column.name for column in absent}
        words = [word for word, ranks in self._ranks.items() if names & ranks.keys()]
        for label, _ in _readings(Heading(heading.index, heading.text)):
            for word in difflib.get_close_matches(key_of(label), words, 1, 0.75):
                if word:
                    return next(self._columns[name] for name in self._ranks[word] if name in names)
        return None


def is_remark(heading: Heading) -> bool:
    text = heading.text
    return not text or text.startswith(("#", "Unnamed:")) or key_of(text) in REMARKS


def targets(column: Column) -> list[MeasureUnit]:
    """The units in which the caller wants this column: its name's, and its dimension's."""
    if column.kind not in ("number", "integer"):
        return []
    named = split_suffix(column.name)[1]
    declared = DIMENSIONS.get(column.dimension or column.name.rpartition("_")[2])
    return [unit for unit in (named, declared) if unit]


def target_for(column: Column, stated: MeasureUnit) -> MeasureUnit | None:
    """What to convert `stated` into, or None if it measures something else."""
    if column.kind not in ("number", "integer"):
        return stated
    wanted = targets(column)
    if wanted == [MeasureUnit("deg")] and stated == parse_unit("度"):  # Also the word for a kWh.
        return stated
    if not wanted and (stated.symbol == "share" or stated in DIMENSIONS.values()):
        return MeasureUnit(stated.symbol)
    return next((unit for unit in wanted if unit.symbol == stated.symbol), None)


def stated_unit(frame: Frame, match: HeaderMatch) -> MeasureUnit | None:
    """The unit of a column's bare numbers, if the file states one. Raises ValueError."""
    wanted, below = targets(match.column), match.heading.unit
    if match.column.kind not in ("number", "integer"):
        return None
    if match.unit and below and match.unit != below:
        raise ValueError("the header and the row under it give different units; keep one")
    if match.unit and not target_for(match.column, match.unit):
        raise ValueError(wrong_unit(match.column, match.unit))
    if match.unit or not wanted:
        return match.unit
    return implied_unit(frame, match.heading, wanted[0].symbol)


def wrong_unit(column: Column, stated: MeasureUnit) -> str:
    wanted = next((unit.symbol for unit in targets(column)), "plain numbers")
    return f"{stated.symbol} cannot be converted to {wanted}, the unit of {column.name}"


def _spellings(column: Column) -> Iterator[tuple[int, str]]:
    stem = split_suffix(column.name)[0] if targets(column) else column.name
    yield _NAME, column.name
    yield _STEM, stem
    yield from ((_STEM, alias) for alias in column.aliases)
    # 节点名称 is the `name` in a table of buses, but the `bus` in a table of units.
    rank = _LOOSE if column.name == "name" else _ALIAS
    for name in (column.name, stem):
        yield from ((rank, alias) for alias in HEADERS.get(name, "").split())


def _readings(heading: Heading) -> Iterator[tuple[str, MeasureUnit | None]]:
    """Each way to take the header as a label and a unit, the likeliest first."""
    group = split_brackets(heading.group)[0]
    joined = (f"{group} {heading.text}", f"{heading.text} {group}") if group else ()
    for text in (heading.text, *joined):
        label, unit = split_brackets(text)
        for plain in dict.fromkeys((label, _REMARK.sub("", label).strip())):
            stem, suffix = split_suffix(plain)
            if unit:
                yield plain, unit
            if suffix:
                yield stem, unit or suffix
            # Keys drop punctuation, and must not drop a % with it.
            if not unit and not (suffix and key_of(stem) == key_of(plain)):
                yield plain, None
