"""The most that one input file may hold. A year of 96 points for 300 series fits."""

MAX_FILE_BYTES = 100_000_000
MAX_UNPACKED_BYTES = 400_000_000
MAX_ROWS = 2_000_000
MAX_COLUMNS = 16_384
MAX_CELLS = 20_000_000
# How far down a sheet, in rows that are not empty, its header may lie.
HEADER_SEARCH_ROWS = 50
# No longer cell is a number, a date or a header, so none is given to a pattern.
MAX_LABEL_CHARS = 200


def excess(rows: int, cells: int, columns: int = 0) -> str | None:
    """Why a file of this size is refused, if it is."""
    if rows > MAX_ROWS:
        return f"has more than the limit of {MAX_ROWS:,} rows; split it or delete some"
    if columns > MAX_COLUMNS:
        return f"has more than the limit of {MAX_COLUMNS:,} columns; split it or delete some"
    if cells > MAX_CELLS:
        return f"has more than the limit of {MAX_CELLS:,} cells; split it or delete some"
    return None
