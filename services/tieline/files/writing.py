"""CSV files that open in Excel, in which a name can never become a formula."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import TextIO

Rows = Iterable[Sequence[object]]

# Leading apostrophes are part of the pattern so that escaping can always be undone.
_FORMULA = re.compile(r"'*(?:[\t\r\n]|\s*[=+\-@＝＋－＠])")
_AS_THEY_ARE = frozenset({int, type(None)})


@lru_cache(maxsize=65_536)
def escape_text(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def unescape_text(text: str) -> str:
    """The inverse of `escape_text`. Apply it to text read back from a `write_csv` file."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def write_csv(path: Path | str, header: Sequence[str], rows: Rows) -> None:
    """Stream rows to a UTF-8 file with a byte-order mark.

    Pass numbers as numbers: only str is escaped. None is a blank cell, a bool is true or false,
    a date is ISO, and a float keeps every digit, so round it first.
    """
    with csv_writer(path, header) as write_rows:
        write_rows(rows)


def write_records(path: Path | str, records: Sequence[Mapping[str, object]]) -> None:
    """Like `write_csv`, with a column for each key of any record. A name comes first."""
    keys = dict.fromkeys(key for record in records for key in record)
    header = sorted(keys, key=lambda key: key != "name")
    write_csv(path, header, (list(map(record.get, header)) for record in records))


@contextmanager
def csv_writer(path: Path | str, header: Sequence[str]) -> Iterator[Callable[[Rows], None]]:
    """Like `write_csv`, but gives a function to call with each batch of rows."""
    with csv_file(path, header) as file:
        yield lambda rows: csv.writer(file).writerows(
            [value if type(value) in _AS_THEY_ARE else as_written(value) for value in row]
            for row in rows
        )


@contextmanager
def csv_file(path: Path | str, header: Sequence[str]) -> Iterator[TextIO]:
    """With its header written. An earlier file of that name is replaced only once it is whole."""
    unfinished = Path(f"{path}.part")
    try:
        with unfinished.open("w", encoding="utf-8-sig", newline="") as file:
            csv.writer(file).writerow(map(escape_text, header))
            yield file
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)


def as_written(value: object) -> object:
    if isinstance(value, str):
        return escape_text(value)
    if isinstance(value, float):
        return float(value) + 0.0  # A plain float, and never -0.0.
    if isinstance(value, bool):
        return "true" if value else "false"
    return value
