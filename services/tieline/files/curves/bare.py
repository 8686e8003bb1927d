"""Sheets with no header that we know: one number a line, or columns beside a counter."""

import re
from dataclasses import replace

from tieline.files.cells.numbers import Numbers, looks_like_number
from tieline.files.cells.words import NO_VALUE, Cell, name_of
from tieline.files.curves.dating import give_day, give_zone
from tieline.files.curves.labels import describe
from tieline.files.curves.layouts import headed_tracks, is_time
from tieline.files.curves.points import Point, Track
from tieline.files.curves.series_units import give_units
from tieline.files.sheets import Line, Sheet
from tieline.files.tables.headings import Frame, Heading, is_note, note_text
from tieline_shared.errors import InputError, Problem

_USUAL_COUNTS = (24, 48, 96)


def bare_tracks(sheet: Sheet) -> list[Track] | None:
    """None if the sheet is no such list. Raises InputError."""
    lines = [(number, cells) for number, cells in sheet.lines if not is_note(cells)]
    filled = [(number, [cell for cell in cells if cell != ""]) for number, cells in lines]
    start = next((i for i, (_, cells) in enumerate(filled) if _starts_data(cells[0])), None)
    if start is None:
        return None
    if headed := _with_period_header(lines, start):
        notes = [line for line in sheet.lines if is_note(line[1])]
        return headed_tracks(replace(sheet, lines=headed + notes))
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
            # The old header stays in brackets, as it may give a zone or speak of hours.
            period = f"period ({name_of(header[index])})" if named else "period"
            names = [*header[:index], period, *header[index + 1 :]] if named else [period, ""]
            above = lines[: start - 1] if named else lines[:start]
            return [
                *above,
                (number if named else lines[start][0] - 1, [*names[:-1], names[-1] or "value"]),
                *lines[start:],
            ]
    return None


def _list_track(sheet: Sheet, above: list[Line], points: list[tuple[int, Cell]]) -> Track:
    _refuse_blank_lines(sheet, [number for number, _ in points])
    # With no separators in the file, nothing says what the comma of 1,234 is.
    numbers = Numbers((cell for _, cell in points), sheet.separator and "\t")
    title = name_of(above[-1][1][0]) if above else ""
    row = above[-1][0] if above else points[0][0]
    if title and len(points) + 1 in _USUAL_COUNTS:
        cause = f"{title!r} is not a number, and only {len(points)} follow it; one is missing"
        raise InputError(Problem(cause, sheet.file, row))
    heading = Heading(0, title)
    labels, units = describe([title], heading)
    track = Track(sheet.file, sheet.name, heading, labels, units, len(points), numbers, ends=True)
    track.points = [
        Point(None, n, cell, at, title or None) for n, (at, cell) in enumerate(points, 1)
    ]
    notes = above + [line for line in sheet.lines if is_note(line[1])]
    frame = Frame(sheet, row, [heading], [], [note_text(cells) for _, cells in notes])
    give_units(frame, [track], [heading], [])
    give_zone(frame, [track], [heading])
    give_day(frame, [track])
    if row + 1 != points[0][0]:
        track.labels = ()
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
