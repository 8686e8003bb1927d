"""The unit of each column of a table. Every unit that the file states is used or refused."""

import re
from fractions import Fraction

from tieline.files.cells.words import fold
from tieline.files.readings import warn
from tieline.files.tables.conversion import conversion, targets, wrong_unit
from tieline.files.tables.headings import Frame
from tieline.files.tables.matching import HeaderMatch
from tieline.files.units.grammar import MULTIPLIER, MeasureUnit
from tieline.files.units.notes import group_unit, is_resolution, noted_units, one_unit
from tieline.files.units.unit_text import INTERVALS, is_money, is_voltage, unknown_unit
from tieline_shared.errors import Problem

_AMOUNTS = ("MW", "MWh", "MW/h", "MW/period")
# After a duration or a share these are units, though after an amount they are only remarks.
_VAGUE = re.compile(r"\((个?点|点数|刻|日|个?周期|个?段|个?月|成|bps?|steps?|slots?)\)")
_MONEY = ("yuan", "yuan/MWh", "yuan/h")
# By the unit of a column: those whose scale, as in 单位：万千瓦, may be meant for it too.
_RELATED = {
    "MW": ("MWh",),
    "MWh": ("MW",),
    "MW/h": ("MW",),
    "MW/period": ("MW",),
    "yuan/h": ("yuan",),
}


class ColumnUnits:
    def __init__(self, frame: Frame, matches: list[HeaderMatch], period_h: Fraction | None) -> None:
        self._frame, self._period_h = frame, period_h
        self._numeric = [match for match in matches if match.column.is_numeric]
        others = [h for h in frame.headings if h not in [match.heading for match in matches]]
        corners = [match.heading for match in matches if not match.column.is_numeric]
        corners += [h for h in others if frame.is_empty(h) and "单位" in h.text]
        corners += [h for h in others if h.index == 0 and re.search("序号|编号|项目|单位", h.text)]
        self._noted = noted_units(frame, corners, others)
        self._spare = [
            noted.unit
            for noted in self._noted
            if not any(self._fits(match, noted.unit) for match in self._numeric)
        ]
        self._taken: set[MeasureUnit | None] = set()

    def of(self, match: HeaderMatch) -> MeasureUnit | None:
        """The unit of the column's bare numbers, if the file states one. Raises ValueError."""
        if not match.column.is_numeric:
            return None
        scales = [unit for unit in self._spare if unit.symbol == MULTIPLIER]
        if scales and any(target.symbol in _AMOUNTS for target in targets(match.column)):
            raise ValueError(f"a note gives only the scale {scales[0]}; write the whole unit")
        unit = self._own(match) or self._implied(match)
        self._taken.add(unit)
        return unit

    def warn_of_unused(self) -> None:
        for unit in dict.fromkeys(noted.unit for noted in self._noted):
            if unit not in self._taken and unit.size != 1 and self._numeric:
                cause = f"no column takes the unit {unit}, which stands beside the table"
                warn(Problem(cause, self._frame.sheet.file))

    def _own(self, match: HeaderMatch) -> MeasureUnit | None:
        unit, below, column = match.unit, match.heading.unit, match.column
        timed = any(re.search(r"\bh$|period$", target.symbol) for target in targets(column))
        if unit and not timed and (is_resolution(unit) or unit.symbol == "period"):
            unit = below
        if not unit and (vague := _VAGUE.search(fold(match.heading.text))):
            unit = unknown_unit(vague[1]) if timed or column.dimension == "share" else None
        if unit and below and unit != below:
            raise ValueError("the header and the row under it give different units; keep one")
        if unit and not conversion(column, unit, self._period_h):
            raise ValueError(wrong_unit(column, unit))
        return unit

    def _implied(self, match: HeaderMatch) -> MeasureUnit | None:
        if not targets(match.column):
            return None
        if (grouped := group_unit(match.heading)) and self._fits(match, grouped):
            return grouped
        fitting = [noted for noted in self._noted if self._fits(match, noted.unit)]
        labels = [heading.text for heading in self._frame.headings]
        if unit := one_unit(fitting, match.heading.text, labels):
            return unit
        doubts = [noted.unit for noted in self._noted if self._may_be_meant(match, noted.unit)]
        if doubts and self._frame.has_bare_numbers(match.heading):
            wrong = wrong_unit(match.column, doubts[0])
            raise ValueError(f"by the notes around the table, {wrong}; put a unit in this header")
        return None

    def _fits(self, match: HeaderMatch, unit: MeasureUnit) -> bool:
        wanted = targets(match.column)[:1]
        found = wanted and conversion(match.column, unit, self._period_h, wanted)
        # A title's % is for the shares, and not for every column that could be a percentage.
        return bool(found and not (found.relative and unit.symbol == "share"))

    def _may_be_meant(self, match: HeaderMatch, unit: MeasureUnit) -> bool:
        """Whether a noted unit that does not fit the column could still be meant for it."""
        symbol = targets(match.column)[0].symbol
        if unit.symbol in _RELATED.get(symbol, ()) and unit.size != 1:
            return True
        if unit not in self._spare or unit.symbol in (*INTERVALS, "share", "deg"):
            return False
        if unit.symbol in ("yuan", "yuan/MWh"):  # Often for a column of sums that we skip.
            return symbol in _MONEY and unit.symbol == "yuan" and unit.size < 1
        if is_money(unit):
            return symbol in _MONEY
        if re.search("ω|Ω|欧|ohm", unit.symbol):
            return symbol == "share"
        return (
            symbol in _AMOUNTS and not is_voltage(unit) and unit.symbol not in ("MW/h", "share/h")
        )
