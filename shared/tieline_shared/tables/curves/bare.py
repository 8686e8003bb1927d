"""Sheets with no header that we know: one number a line, or columns beside a counter."""

import re
from dataclasses import replace

from tieline_shared.errors import InputError, Problem
from tieline_shared.tables.curves.labels import describe
from tieline_shared.tables.curves.layouts import headed_tracks, is_time
from tieline_shared.tables.curves.points import NO_VALUE, Point, Track
from tieline_shared.tables.headings import Heading, frame_at, is_note
from tieline_shared.tables.numbers import Numbers, looks_like_number
from tieline_shared.tables.sheets import Line, Sheet
from tieline_shared.tables.words import Cell, name_of

_USUAL_COUNTS = (24, 48, 96)


def bare_tracks(sheet: Sheet) -> list[Track] | None:
    """None if the sheet is no such list. Raises InputError."""
    lines = [(number, cells) for number, cells in sheet.lines if not is_note(cells)]
    filled = [(number, [cell for cell in cells if cell != ""]) for number, cells in lines]
    start = next((i for i, (_, cells) in enumerate(filled) if _starts_data(cells[0])), None)
    if start is None:
        return None
    if headed := _with_period_header(lines, start):
        return headed_tracks(replace(sheet, lines=headed))
    if start and len(filled[start - 1][1]) > 1:
        return None
    above, rows = filled[:start], filled[start:]
    if len(rows) == 1 and len(rows[0][1]) >= _USUAL_COUNTS[0]:
        return [_list_track(sheet, above, [(rows[0][0], cell) for cell in lines[start][1]])]
    points = [(row, cell) for row, cells in rows if (cell := _rejoined(sheet, cells)) is not None]
    return [_list_track(sheet, above, points)] if len(points) == len(rows) else None


def _with_period_header(lines: list[Line], start: int) -> list[Line] | None:
    """The lines, with `period` over a column that counts 1, 2, 3 or, with no header, has times."""
    rows = [cells for _, cells in lines[start:]]
    width = min(map(len, rows))
    number, header = lines[start - 1] if start else (0, [])
    named = len(header) >= width > 1
    # Twelve rows under an unknown header are more likely months.
    if len(rows) < (_USUAL_COUNTS[0] if named else 3) or not (named or width == 2):
        return None
    for index in range(width - 1):
        cells = [name_of(cells[index]) for cells in rows[: _USUAL_COUNTS[0]]]
        counts = any(cells == [str(n + one) for n in range(len(cells))] for one in (0, 1))
        if counts or all(":" in cell for cell in cells):
            names = [*header[:index], "period", *header[index + 1 :]] if named else ["period", ""]
            above = lines[: start - 1] if named else lines[:start]
            return [*above, (number, [*names[:-1], names[-1] or "value"]), *lines[start:]]
    return None


def _list_track(sheet: Sheet, above: list[Line], points: list[tuple[int, Cell]]) -> Track:
    _refuse_blank_lines(sheet, [number for number, _ in points])
    # With no separators in the file, nothing says what the comma of 1,234 is.
    numbers = Numbers((cell for _, cell in points), sheet.separator and "\t")
    track = Track(sheet.file, (), None, len(points), numbers, ends=True)
    title = name_of(above[-1][1][0]) if above else None
    if title:
        frame = frame_at(replace(sheet, lines=above), len(above) - 1)
        if len(points) + 1 in _USUAL_COUNTS:
            cause = f"{title!r} is not a number, and only {len(points)} follow it; one is missing"
            raise InputError(Problem(cause, sheet.file, frame.row))
        labels, track.unit = describe(frame, [title], Heading(0, title), frame.row)
        track.labels = labels if frame.row + 1 == points[0][0] else ()
    track.points = [Point(None, n, cell, row, title) for n, (row, cell) in enumerate(points, 1)]
    return track


def _starts_data(cell: Cell) -> bool:
    """True for a mistyped number too, so that it is not taken for a header."""
    text = name_of(cell)
    bad = text in NO_VALUE or re.fullmatch(
        r"[#\0].*|[-+]?inf\w*|[-+\d.].{0,12}|.*\d\.\d+", text, re.ASCII
    )
    return looks_like_number(cell) or is_time(cell) or bool(bad and text.isascii())


def _rejoined(sheet: Sheet, cells: list[Cell]) -> Cell | None:
    """The one value of a line, which a decimal comma may have cut in two."""
    if len(cells) == 1:
        return cells[0]
    text = ",".join(map(name_of, cells))
    whole = sheet.separator == "," and re.fullmatch(r"-?[\d.]+,\d+|-?\d+(,\d{3})+\.\d+", text)
    return text if whole else None


def _refuse_blank_lines(sheet: Sheet, rows: list[int]) -> None:
    """Refuses a blank line that is probably a missing value, judging by the number of lines."""
    span = rows[-1] - rows[0] + 1
    if span in _USUAL_COUNTS and len(rows) not in _USUAL_COUNTS:
        row = min(set(range(rows[0], rows[-1])) - set(rows))
        cause = f"is blank, which leaves {len(rows)} of {span} periods; fill it in or delete it"
        raise InputError(Problem(cause, sheet.file, row))
