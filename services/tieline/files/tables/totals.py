"""Telling a row of totals from a participant who is really called Total."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from tieline.files.cells.words import key_of, shown
from tieline.files.readings import warn
from tieline.files.tables.columns import Column
from tieline.files.tables.conversion import targets
from tieline.files.tables.headings import Frame, Heading
from tieline.files.tables.matching import HeaderMatch
from tieline.files.tables.total_words import Wording, subject_of, wording
from tieline.files.tables.vocabulary import STATISTICS, WHOLES
from tieline_shared.errors import Problem

# Totals are often rounded, or summed before their parts were.
_TOLERANCE = 1e-3
_NOT_ADDING_UP = "looks like a row of totals, but the other rows do not add up to it; delete it, "

# Rows of one side that have this value in this column.
_Group = tuple[tuple[str, ...], str, Any]


def find_totals(
    frame: Frame, matches: list[HeaderMatch], values: dict[str, list[Any]]
) -> tuple[set[int], list[Problem]]:
    """The numbers of the rows to leave out, and a problem for each that could be a record.

    `values` has each present column's values by position, with a ValueError for a bad cell.
    """
    suspects = _suspects(frame, matches)
    if not suspects:
        _warn_of_unnamed_total(frame, matches, values)
        return set(), []
    rows = _TotalRows([match.column for match in matches], values, sorted(suspects))
    numbers, problems = set(), []
    for position, (heading, kind) in suspects.items():
        number, cells = frame.lines[position]
        text = str(cells[heading.index])
        try:
            if kind is Wording.PART:
                raise ValueError(
                    "looks like a part of another row, and would count twice; delete one"
                )
            if rows.is_total(position, kind, text):
                numbers.add(number)
            elif kind is not Wording.NAME and rows.is_only_one(position):
                cause = f"{shown(text)} is taken for a name, and not for a total"
                warn(Problem(cause, frame.sheet.file, number, heading.title))
        except ValueError as error:
            numbers.add(number)
            problems.append(Problem(str(error), frame.sheet.file, number, heading.title))
    return numbers, problems


def _warn_of_unnamed_total(
    frame: Frame, matches: list[HeaderMatch], values: dict[str, list[Any]]
) -> None:
    """Two amounts that are both the sum of all the rows above are hardly chance."""
    sums = 0
    for column in (values[match.column.name] for match in matches if _is_amount(match.column)):
        if len(column) > 2 and isinstance(column[-1], float) and column[-1]:
            above = sum(value for value in column[:-1] if isinstance(value, float))
            if not math.isclose(column[-1], above, rel_tol=_TOLERANCE):
                return
            sums += 1
    if sums > 1:
        cause = "is the sum of the rows above it; delete it if it is a total"
        warn(Problem(cause, frame.sheet.file, frame.lines[-1][0]))


def _suspects(frame: Frame, matches: list[HeaderMatch]) -> dict[int, tuple[Heading, Wording]]:
    """By position. Any column may say 小计, but only a row's name can merely hint at a total."""
    labels = [match.heading for match in matches if match.column.kind != "number"]
    amounts = [match.heading for match in matches if match.column.kind == "number"]
    first_amount = min((heading.index for heading in amounts), default=0)
    found: dict[int, tuple[Heading, Wording]] = {}
    for heading in frame.headings:
        if heading in amounts or (heading not in labels and heading.index > first_amount):
            continue
        cells = frame.cells(heading)
        kinds = {cell: kind for cell in set(cells) if (kind := wording(cell))}
        if heading.index and heading not in labels[:1]:
            kinds = {c: kind for c, kind in kinds.items() if kind in (Wording.WORD, Wording.PHRASE)}
        for position, cell in enumerate(cells if kinds else ()):
            known = found.get(position)
            if cell in kinds and not (known and known[1].value <= kinds[cell].value):
                found[position] = heading, kinds[cell]
    return found


class _TotalRows:
    """Judges the rows in which a total's word stands."""

    def __init__(
        self, columns: Sequence[Column], values: dict[str, list[Any]], suspects: list[int]
    ) -> None:
        self._labels = [column for column in columns if column.kind != "number"]
        self._values = values
        self._numeric = [column for column in columns if column.kind == "number"]
        self._count = len(next(iter(values.values())))
        self._previous = dict(zip(suspects, [-1, *suspects], strict=False))
        self._next = dict(zip(suspects, [*suspects[1:], self._count], strict=True))
        self._groups: dict[_Group, list[int]] = defaultdict(list)
        for position in range(self._count):
            if position not in self._previous:
                for group in self._groups_of(position):
                    for key in {group, ((), *group[1:])}:
                        self._groups[key].append(position)
        self._group_figures: dict[_Group, dict[str, list[float]]] = {}

    def is_only_one(self, position: int) -> bool:
        """False for a word that row after row has, such as a bus called 全省."""
        return not {position - 1, position + 1} & self._previous.keys()

    def is_total(self, position: int, kind: Wording, text: str) -> bool:
        """Raises ValueError where it could be either."""
        labels = [(column, self._values[column.name][position]) for column in self._labels]
        incomplete = any(isinstance(value, ValueError) for _, value in labels)
        if incomplete and kind in (Wording.WORD, Wording.PHRASE):
            return True  # It has no side or province, say, so cannot be a record.
        described = not incomplete and any(c.required and not wording(v) for c, v in labels)
        # Total is also a company's name, which 合计 is not.
        company = described and kind is Wording.WORD and text.isascii()
        of_one_row = kind in (Wording.WORD, Wording.PHRASE) and not company
        fits = self._fits(position, text, of_one_row)
        amounts = [fit for column, fit in fits.items() if _is_amount(column)]
        if kind is Wording.PHRASE:
            if any(amounts or fits.values()):
                return True
            raise ValueError(_NOT_ADDING_UP + "or, if this is a name, change it")
        if described and kind is Wording.NAME:
            return self._count > 2 and len(fits) > 1 and all(fits.values())
        if described or kind is not Wording.WORD:
            if self._count > 2 and amounts and all(amounts):
                if company and not all(fits.values()):
                    raise ValueError("could be a total or a name; delete it, or change the name")
                return True
        elif any(fits.values()):
            return True
        if not described and (kind is Wording.WORD or key_of(text) in WHOLES):
            self._refuse_at_edge(position)
        return False

    def _refuse_at_edge(self, position: int) -> None:
        """The first or the last row may be a total that is out of date."""
        if self._count > 1 and self._numeric and position in (0, self._count - 1):
            advice = "or, if this is a name, move it between two other rows"
            raise ValueError(_NOT_ADDING_UP + advice)

    def _fits(self, position: int, text: str, of_one_row: bool) -> dict[Column, bool]:
        """For each figure of the row, whether some set of rows has it for its sum or mean."""
        sections = [
            range(self._previous[position] + 1, position),
            range(position + 1, self._next[position]),
        ]
        stem = subject_of(text)
        named = [[i for i in section if self._mentions(i, stem)] for section in sections if stem]
        fewest = 1 if of_one_row else 2
        side = self._side(position)
        parts = [[i for i in rows if side in ((), self._side(i))] for rows in (*sections, *named)]
        candidates = [self._figures(rows) for rows in parts if len(rows) >= fewest]
        for group in self._groups_of(position):
            if len(self._groups[group]) > 1:
                if group not in self._group_figures:
                    self._group_figures[group] = self._figures(self._groups[group])
                candidates.append(self._group_figures[group])
        # Among equal units, any row is the mean, so a mean of amounts counts only if so called.
        is_mean = key_of(text) in STATISTICS or "均" in text
        return {
            column: any(
                math.isclose(value, figure, rel_tol=_TOLERANCE)
                for figures in candidates
                for figure in figures[column.name][: 1 if _is_amount(column) and not is_mean else 2]
            )
            for column in self._numeric
            if isinstance(value := self._values[column.name][position], float) and value
        }

    def _side(self, position: int) -> tuple[str, ...]:
        """One buyer may well take what all the sellers offer, and is no total of them."""
        value = self._values["side"][position] if "side" in self._values else None
        return (value,) if isinstance(value, str) else ()

    def _groups_of(self, position: int) -> Iterator[_Group]:
        """The whole table, and the rows that share a province, a bus or the like."""
        side = self._side(position)
        yield side, "", None
        yield from ((side, c.name, self._values[c.name][position]) for c in self._labels)

    def _mentions(self, position: int, stem: str) -> bool:
        return any(stem in str(self._values[c.name][position]).casefold() for c in self._labels)

    def _figures(self, positions: Sequence[int]) -> dict[str, list[float]]:
        """By column, the sum and the mean."""
        figures = {}
        for column in self._numeric:
            values = self._values[column.name]
            found = [values[i] for i in positions if isinstance(values[i], float)]
            figures[column.name] = [sum(found), sum(found) / len(found)] if found else []
        return figures


def _is_amount(column: Column) -> bool:
    """Whether adding it up makes sense, as it does not for a price."""
    return column.name == "load_share" or any(
        t.symbol in ("MW", "MWh") for t in targets(column)[:1]
    )
