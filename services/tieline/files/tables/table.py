"""Tables with named columns."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Any

from tieline.files.readings import Reading
from tieline.files.sheets import read_sheets
from tieline.files.tables.binding import bind
from tieline.files.tables.column_values import read_columns
from tieline.files.tables.columns import Column
from tieline.files.tables.headings import Frame
from tieline.files.tables.matching import HeaderMatch
from tieline.files.tables.totals import find_totals
from tieline_shared.errors import InputError, Problem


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
    readings: the units in which its numbers were read.
    totals: the numbers of the rows that were left out as totals.
    """

    file: str
    headers: dict[str, str] = field(default_factory=dict)
    rows: list[Row] = field(default_factory=list)
    complete: bool = True
    readings: list[Reading] = field(default_factory=list)
    totals: list[int] = field(default_factory=list)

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
    periods: int | None = None,
) -> Table:
    """Read a CSV, TSV, xlsx or xls table.

    key: the columns whose values, together, must not repeat.
    sheet: the workbook's sheet; needed only when several sheets have these columns.
    allow_empty: a header with no rows is fine.
    problems: if given, every problem is appended to it and the good rows are returned (none,
        if the file cannot be read). Otherwise InputError is raised with all of them.
    periods: in a day, for converting between periods and hours.
    """
    table = Table(str(path))
    try:
        frame, matches = bind(read_sheets(path, sheet), columns, table.file)
        table.file = frame.sheet.file
        table.headers = {match.column.name: match.heading.title for match in matches}
        period_h = Fraction(24, periods) if periods else None
        values, table.readings = read_columns(frame, matches, columns, period_h)
        found = _fill(table, frame, matches, columns, values) + _drop_repeats(table, key)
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
    table: Table,
    frame: Frame,
    matches: list[HeaderMatch],
    columns: Sequence[Column],
    values: dict[str, list[Any]],
) -> list[Problem]:
    spills = frame.spills()
    totals, problems = find_totals(frame, matches, values)
    table.totals = sorted(totals)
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
