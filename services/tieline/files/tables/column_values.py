"""A table's columns as values in our units."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import chain
from typing import Any

from tieline.files.cells.numbers import Numbers
from tieline.files.cells.words import Cell
from tieline.files.readings import Reading, warn
from tieline.files.tables.column_units import ColumnUnits
from tieline.files.tables.columns import Column
from tieline.files.tables.conversion import targets
from tieline.files.tables.headings import Frame
from tieline.files.tables.matching import HeaderMatch
from tieline.files.tables.moments import moment_cells
from tieline.files.tables.values import CellReader, Relative
from tieline.files.units.grammar import DIMENSIONS
from tieline_shared.errors import InputError, Problem

_AMOUNTS = (DIMENSIONS["power"], DIMENSIONS["energy"], DIMENSIONS["money"])


def read_columns(
    frame: Frame, matches: list[HeaderMatch], columns: Sequence[Column], period_h: Fraction | None
) -> tuple[dict[str, list[Any]], list[Reading]]:
    """Each column's values by position, with a ValueError for a bad cell. Raises InputError."""
    cells = {match.column.name: frame.cells(match.heading) for match in matches}
    cells |= moment_cells(frame, matches, columns)
    numeric = (cells[match.column.name] for match in matches if match.column.is_numeric)
    numbers = Numbers(chain.from_iterable(numeric), frame.sheet.separator)
    units = ColumnUnits(frame, matches, period_h)
    values, readings, problems = {}, [], []
    for match in matches:
        name = match.column.name
        try:
            unit = units.of(match)
            reader = CellReader(match.column, unit, numbers, period_h)
            values[name] = reader.read_all(cells[name])
            if unit is None:
                _refuse_shares_as_percentages(match.column, values[name], cells[name])
                _warn_of_mixed_units(frame, match, reader)
        except ValueError as error:
            problems.append(Problem(str(error), frame.sheet.file, frame.row, match.heading.title))
            continue
        _refuse_merged_amounts(frame, match, values[name])
        readings += _readings(frame, match, reader)
    if problems:
        raise InputError(problems)
    units.warn_of_unused()
    for column in columns:
        if column.name in cells.keys() - values.keys():  # The other half of a whole stamp.
            values[column.name] = CellReader(column, None, numbers, None).read_all(
                cells[column.name]
            )
    _resolve_percentages(columns, values)
    return values, readings


def _refuse_shares_as_percentages(column: Column, values: list[Any], cells: list[Cell]) -> None:
    if DIMENSIONS["percent"] in targets(column):
        bare = [value for value, cell in zip(values, cells, strict=True) if "%" not in str(cell)]
        if 0 < max((value for value in bare if isinstance(value, float)), default=0) < 1:
            raise ValueError("could hold shares or percentages; give percentages, under (%)")


def _warn_of_mixed_units(frame: Frame, match: HeaderMatch, reader: CellReader) -> None:
    scaled = [unit for unit in reader.conversions if unit.size != 1 and unit.symbol != "share"]
    if scaled and frame.has_bare_numbers(match.heading) and (wanted := targets(match.column)):
        cause = (
            f"some cells are in {scaled[0]}, and those with no unit are read as {wanted[0].symbol}"
        )
        warn(Problem(cause, frame.sheet.file, frame.row, match.heading.title))


def _refuse_merged_amounts(frame: Frame, match: HeaderMatch, values: list[Any]) -> None:
    if frame.sheet.merged and any(amount in targets(match.column) for amount in _AMOUNTS):
        for position, (number, _) in enumerate(frame.lines):
            if (number, match.heading.index) in frame.sheet.merged:
                values[position] = ValueError("is merged with the row above; give each its amount")


def _resolve_percentages(columns: Sequence[Column], values: dict[str, list[Any]]) -> None:
    for column in columns:
        if column.percent_of and column.name in values:
            pairs = zip(values[column.name], values[column.percent_of], strict=True)
            values[column.name] = [
                round(value * base, 9)
                if isinstance(value, Relative) and isinstance(base, float)
                else value
                for value, base in pairs
            ]


def _readings(frame: Frame, match: HeaderMatch, reader: CellReader) -> list[Reading]:
    column = match.column
    if column.is_time_of_day and not reader.conversions:
        return []
    place = frame.sheet.file, match.heading.title, column.name
    found = [
        Reading(
            *place,
            str(unit),
            each.scale.symbol + f" for each MW of {column.percent_of}" * each.relative,
            float(each.scale.size),
        )
        for unit, each in reader.conversions.items()
    ]
    return found or [Reading(*place, None, unit.symbol, 1.0) for unit in targets(column)[:1]]
