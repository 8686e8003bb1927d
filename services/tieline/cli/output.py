"""Printing. Results go to standard output, and everything else to standard error."""

import json
import re
import sys
import unicodedata
from collections.abc import Iterable, Sequence

_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def plain(text: str) -> str:
    """Escapes control characters, so that a name from a user's file cannot control the terminal."""
    return _CONTROL.sub(lambda match: ascii(match.group())[1:-1], text)


def say(text: str) -> None:
    print(plain(text), file=sys.stderr, flush=True)


def say_time_limited(limit_s: float, gap: float) -> None:
    say(
        f"warning: the search stopped at the time limit of {limit_s:g} s; "
        f"this is the best result found, with a gap of {gap:.3%}"
    )


def print_text(text: str = "") -> None:
    print(plain(text))


def print_json(document: object) -> None:
    print(json.dumps(document, ensure_ascii=False, allow_nan=False))


def print_table(
    header: Sequence[str], rows: Iterable[Sequence[object]], title: str = "", decimals: int = 2
) -> None:
    """Numbers align right and text left. None prints as a dash."""
    rows = list(rows)
    numeric = [any(isinstance(row[i], int | float) for row in rows) for i in range(len(header))]
    lines = [[_cell(value, decimals) for value in row] for row in (header, *rows)]
    widths = [max(_width(line[i]) for line in lines) for i in range(len(header))]
    lines.insert(1, ["-" * width for width in widths])
    if title:
        print_text(title)
    for line in lines:
        print("  ".join(map(_pad, line, widths, numeric)).rstrip())
    print()


def _cell(value: object, decimals: int) -> str:
    if isinstance(value, float):
        return f"{value:z,.{decimals}f}"
    return "-" if value is None else plain(str(value)).replace("\n", " ")


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(2 if unicodedata.east_asian_width(char) in "WF" else 1 for char in text)


def _pad(text: str, width: int, right: bool) -> str:
    padding = " " * (width - _width(text))
    return padding + text if right else text + padding
