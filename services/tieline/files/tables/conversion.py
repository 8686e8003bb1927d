"""From the unit that a file states for a column to the unit that the caller wants."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from tieline.files.tables.columns import Column
from tieline.files.units.grammar import DIMENSIONS, MeasureUnit
from tieline.files.units.unit_text import split_suffix

# 度 is a kWh or a degree, and 分 a fen or a minute. The column decides.
_HOMONYMS = {("度", "deg"): MeasureUnit("deg"), ("分", "h"): MeasureUnit("h", Fraction(1, 60))}


@dataclass(frozen=True)
class Conversion:
    """`scale` has the factor, and the symbol of the result.

    relative: the result is a share of the column's `percent_of`.
    """

    scale: MeasureUnit
    relative: bool = False


def targets(column: Column) -> list[MeasureUnit]:
    """The units in which the caller wants this column: its name's, and its dimension's."""
    if not column.is_numeric:
        return []
    named = split_suffix(column.name)[1]
    declared = DIMENSIONS.get(column.dimension or column.name.rpartition("_")[2])
    return [unit for unit in (named, declared) if unit]


def conversion(
    column: Column,
    stated: MeasureUnit,
    period_h: Fraction | None,
    wanted: Sequence[MeasureUnit] | None = None,
) -> Conversion | None:
    """None if `stated` measures something else. Without `period_h`, periods are not hours."""
    wanted = targets(column) if wanted is None else wanted
    if not wanted and (stated.symbol == "share" or stated in DIMENSIONS.values()):
        return Conversion(stated)
    if column.is_time_of_day and (stated.symbol != "h" or stated.size > 1):
        return None  # Period 3 starts after two periods, and not after three.
    for target in wanted:
        unit = _HOMONYMS.get((stated.text, target.symbol), stated)
        relative = bool(column.percent_of and re.search("[%％]", unit.text))
        symbol = unit.symbol.replace("share", "MW") if relative else unit.symbol
        have, want = MeasureUnit(symbol, unit.size), target
        if period_h and have.symbol != want.symbol:
            have, want = _in_hours(have, period_h), _in_hours(want, period_h)
        if have.symbol == want.symbol:
            return Conversion(MeasureUnit(target.symbol, have.size / want.size), relative)
    return None


def wrong_unit(column: Column, stated: MeasureUnit) -> str:
    wanted = next((unit.symbol for unit in targets(column)), "plain numbers")
    return f"{stated} cannot be converted to {wanted}, the unit of {column.name}"


def _in_hours(unit: MeasureUnit, period_h: Fraction) -> MeasureUnit:
    if unit.symbol == "period":
        return MeasureUnit("h", unit.size * period_h)
    if unit.symbol.endswith("/period"):
        return MeasureUnit(unit.symbol.replace("period", "h"), unit.size / period_h)
    return unit
