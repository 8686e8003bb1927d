"""Which header is which column, and in what unit."""

import difflib
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

from tieline.files.cells.words import fold, key_of
from tieline.files.cells.zones import ZONE, without_zone
from tieline.files.tables.columns import Column
from tieline.files.tables.conversion import conversion, targets
from tieline.files.tables.headings import Heading
from tieline.files.tables.vocabulary import HEADERS, REMARKS
from tieline.files.units.grammar import MeasureUnit
from tieline.files.units.header_units import split_brackets
from tieline.files.units.unit_text import INTERVALS, split_suffix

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
            fitting = [m for m in found if m.unit is None or _fits(m.column, m.unit)]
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


def _fits(column: Column, unit: MeasureUnit) -> bool:
    return not column.is_numeric or bool(conversion(column, unit, period_h=Fraction(1)))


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
    own = without_zone(heading.text) if ZONE.search(fold(heading.text)) else heading.text
    for text in (own, *joined):
        label, unit = split_brackets(text)
        for plain in dict.fromkeys((label, _REMARK.sub("", label).strip())):
            stem, suffix = split_suffix(plain)
            if unit:
                yield plain, unit
            if suffix:
                # In load_kw (15min), the brackets give only how often it was measured.
                yield stem, unit if unit and unit.symbol not in INTERVALS else suffix
            # Keys drop punctuation, and must not drop a % with it.
            if not unit and not (suffix and key_of(stem) == key_of(plain)):
                yield plain, None
