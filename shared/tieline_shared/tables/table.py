"""Tables with named columns."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import Any

from tieline_shared.errors import InputError, Problem
from tieline_shared.tables.binding import bind
from tieline_shared.tables.columns import Column
from tieline_shared.tables.headings import Frame, Heading
from tieline_shared.tables.matching import HeaderMatch, stated_unit, targets
from tieline_shared.tables.numbers import Numbers
from tieline_shared.tables.sheets import read_sheets
from tieline_shared.tables.totals import TotalRows, is_total_word
from tieline_shared.tables.units import DIMENSIONS
from tieline_shared.tables.values import CellReader

_AMOUNTS = (DIMENSIONS["power"], DIMENSIONS["energy"], DIMENSIONS["money"])


@dataclass(frozen=True, slots=True)
class Row:
    """One good row. `row["price"]` is a typed value; `values` has one for every Column."""

    number: int
    values: dict[str, Any]
    table: "Table" = field(repr=False, compare=False)

    def __getitem__(self, column: str) -> Any:
        return self.values[column]

    def problem(self, column: str | None, cause: str) -> Problem:
        """A problem with one of this row's cells, under the header as the user wrote it."""
        return self.table.problem(column, cause, self.number)


@dataclass
class Table:
    """The good rows of a file. Iterate over it.

    headers: by column name, the header as written, for the columns that the file has.
    complete: False if anything was left out for a problem. Skip checks such as "no such bus"
        against an incomplete table, since they would only repeat that problem.
    """

    file: str
    headers: dict[str, str] = field(default_factory=dict)
    rows: list[Row] = field(default_factory=list)
    complete: bool = True

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    def problem(self, column: str | None, cause: str, row: int | None = None) -> Problem:
        return Problem(cause, self.file, row, column and self.headers.get(column, column))


def read_table(
    path: Path | str,
    columns: Sequence[Column],
    *,
    key: Sequence[str] = (),
    sheet: str | None = None,
    allow_empty: bool = False,
    problems: list[Problem] | None = None,
) -> Table:
    """Read a CSV, TSV or xlsx table.

    key: the columns whose values, together, must not repeat.
    sheet: the workbook's sheet; needed only when several sheets have these columns.
    allow_empty: a header with no rows is fine.
    problems: if given, every problem is appended to it and the good rows are returned (none,
        if the file cannot be read). Otherwise InputError is raised with all of them.
    """
    table = Table(str(path))
    try:
        frame, matches = bind(read_sheets(path, sheet), columns, table.file)
        table.file = frame.sheet.file
        table.headers = {match.column.name: match.heading.title for match in matches}
        found = _fill(table, frame, matches, columns) + _drop_repeats(table, key)
        if not (table.rows or found or allow_empty):
            found = [table.problem(None, "has no rows under its header", frame.row)]
    except InputError as error:
        found = error.problems
    found.sort(key=lambda problem: problem.row or 0)
    table.complete = not found
    if problems is not None:
        problems += found
    elif found:
        raise InputError(found)
    return table


def _fill(
    table: Table, frame: Frame, matches: list[HeaderMatch], columns: Sequence[Column]
) -> list[Problem]:
    values = _read_columns(frame, matches)
    spills = frame.spills()
    totals, problems = _find_totals(frame, matches, values)
    problems += [table.problem(None, cause, number) for number, cause in spills.items()]
    skipped = totals | spills.keys()
    numbers = [number for number, _ in frame.lines]
    bad = [
        table.problem(name, str(value), number)
        for name, column in values.items()
        for number, value in zip(numbers, column, strict=True)
        if isinstance(value, ValueError) and number not in skipped
    ]
    skipped |= {problem.row for problem in bad if problem.row}
    names = [column.name for column in columns]
    cells = (values.get(column.name) or [column.default] * len(numbers) for column in columns)
    table.rows = [
        Row(number, dict(zip(names, row, strict=True)), table)
        for number, row in zip(numbers, zip(*cells, strict=True), strict=True)
        if number not in skipped
    ]
    return problems + bad


def _read_columns(frame: Frame, matches: list[HeaderMatch]) -> dict[str, list[Any]]:
    """Each column's values by position, with a ValueError for a bad cell."""
    numeric = (frame.cells(m.heading) for m in matches if m.column.kind in ("number", "integer"))
    numbers = Numbers(chain.from_iterable(numeric), frame.sheet.separator)
    values, problems = {}, []
    for match in matches:
        try:
            values[match.column.name] = _read_column(frame, match, numbers)
        except ValueError as error:
            problems.append(Problem(str(error), frame.sheet.file, frame.row, match.heading.title))
    if problems:
        raise InputError(problems)
    return values


def _read_column(frame: Frame, match: HeaderMatch, numbers: Numbers) -> list[Any]:
    unit, cells = stated_unit(frame, match), frame.cells(match.heading)
    values = CellReader(match.column, unit, numbers).read_all(cells)
    wanted = targets(match.column)
    if unit is None and DIMENSIONS["percent"] in wanted:
        bare = [v for v, cell in zip(values, cells, strict=True) if "%" not in str(cell)]
        if 0 < max((value for value in bare if isinstance(value, float)), default=0) < 1:
            raise ValueError("could hold shares or percentages; give percentages, under (%)")
    if frame.sheet.merged and any(amount in wanted for amount in _AMOUNTS):
        for position, (number, _) in enumerate(frame.lines):
            if (number, match.heading.index) in frame.sheet.merged:
                values[position] = ValueError("is merged with the row above; give each its amount")
    return values


def _find_totals(
    frame: Frame, matches: list[HeaderMatch], values: dict[str, list[Any]]
) -> tuple[set[int], list[Problem]]:
    """The numbers of the rows to leave out, and a problem for each that could be a record."""
    suspects: dict[int, Heading] = {}
    for heading in (frame.headings[0], *(m.heading for m in matches if m.column.kind != "number")):
        cells = frame.cells(heading)
        if words := set(filter(is_total_word, set(cells))):
            suspects |= {position: heading for position, c in enumerate(cells) if c in words}
    if not suspects:
        return set(), []
    totals = TotalRows([match.column for match in matches], values, sorted(suspects))
    numbers, problems = set(), []
    for position, heading in suspects.items():
        number = frame.lines[position][0]
        try:
            if totals.is_total(position):
                numbers.add(number)
        except ValueError as error:
            numbers.add(number)
            problems.append(Problem(str(error), frame.sheet.file, number, heading.title))
    return numbers, problems


def _drop_repeats(table: Table, key: Sequence[str]) -> list[Problem]:
    if not key:
        return []
    firsts: dict[tuple[Any, ...], Row] = {}
    problems = []
    for row in table.rows:
        identity = tuple([row.values[name] for name in key])
        first = firsts.setdefault(identity, row)
        if first is not row:
            what = ", ".join(repr(str(part)) for part in identity if part is not None)
            cause = f"{what} is already in row {first.number}; rename or remove one"
            problems.append(row.problem(key[0], cause))
    table.rows = list(firsts.values())
    return problems
