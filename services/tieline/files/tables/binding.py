"""Finding a table's header in a file, and binding each column to one of its cells."""

from collections.abc import Sequence

from tieline.files.cells.words import column_letter, shown
from tieline.files.limits import HEADER_SEARCH_ROWS
from tieline.files.readings import warn
from tieline.files.sheets import Sheet
from tieline.files.tables.columns import Column
from tieline.files.tables.headings import Frame, frame_at, headings_at
from tieline.files.tables.matching import HeaderMatch, Matcher, is_remark
from tieline_shared.errors import InputError, Problem


def bind(
    sheets: list[Sheet], columns: Sequence[Column], file: str
) -> tuple[Frame, list[HeaderMatch]]:
    """The table, and a match for each column that it has. Raises InputError."""
    matcher = Matcher(columns)
    required = {column.name for column in columns if column.required}
    headers = [(sheet, *_best_header(sheet, matcher, required)) for sheet in sheets]
    whole = [(sheet, at, found) for sheet, at, found in headers if found and required <= found]
    if len(whole) > 1:
        names = " and ".join(repr(sheet.name) for sheet, _, _ in whole)
        cause = f"the sheets {names} each hold such a table; hide or remove all but one"
        raise InputError(Problem(cause, file))
    sheet, position, found = max(whole or headers, key=lambda header: len(header[2]))
    if not found:
        wanted = ", ".join(column.name for column in columns if column.required or not required)
        cause = f"has no header row; it needs the columns {wanted}"
        raise InputError(Problem(cause, sheet.file, sheet.lines[0][0]))
    frame = frame_at(sheet, position)
    matches, problems = _one_each(frame, matcher)
    problems += _absent(frame, matcher, [c for c in columns if c.name not in matches])
    if problems:
        raise InputError(problems)
    return frame, [matches[column.name] for column in columns if column.name in matches]


def _best_header(sheet: Sheet, matcher: Matcher, required: set[str]) -> tuple[int, set[str]]:
    """The first row that names the most columns."""
    position, best = 0, set[str]()
    for candidate in range(min(len(sheet.lines), HEADER_SEARCH_ROWS)):
        # The row after a sufficient one may still be the lower half of the header.
        if best and required <= best and candidate > position + 1:
            break
        matches = map(matcher.match, headings_at(sheet, candidate))
        found = {match.column.name for match in matches if match}
        if len(found) > len(best):
            position, best = candidate, found
    return position, best


def _one_each(frame: Frame, matcher: Matcher) -> tuple[dict[str, HeaderMatch], list[Problem]]:
    matches: dict[str, HeaderMatch] = {}
    problems = []
    for match in sorted(filter(None, map(matcher.match, frame.headings)), key=lambda m: m.rank):
        first = matches.setdefault(match.column.name, match)
        # Beside `participant`, a `name` is only a description. Two prices are a conflict.
        outranked = match.rank > first.rank and match.column.kind == "text"
        if not outranked and frame.cells(match.heading) != frame.cells(first.heading):
            other = f"{shown(first.heading.text)} in column {column_letter(first.heading.index)}"
            cause = f"gives {match.column.name}, and so does {other}; keep one"
            problems.append(Problem(cause, frame.sheet.file, frame.row, match.heading.title))
    return matches, problems


def _absent(frame: Frame, matcher: Matcher, absent: list[Column]) -> list[Problem]:
    """Missing and misspelt columns. A misspelt header must not silently get the default."""
    file, problems, meant = frame.sheet.file, [], set()
    for heading in frame.headings:
        if not absent or is_remark(heading) or matcher.match(heading):
            continue
        if column := matcher.misspelt(heading, absent):
            meant.add(column.name)
            cause = f"unknown header; rename it {column.name}, or start it with # to skip it"
            problems.append(Problem(cause, file, frame.row, heading.title))
        elif not any(column.required for column in absent):
            warn(Problem(f"the unknown column {shown(heading.text)} is skipped", file))
    written = ", ".join(shown(heading.text) for heading in frame.headings[:30] if heading.text)
    return problems + [
        Problem(f"is missing; the header has {written}", file, frame.row, column.name)
        for column in absent
        if column.required and column.name not in meant
    ]
