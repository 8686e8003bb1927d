"""A table's rows as the lines that `write_csv` would give, made a column at a time."""

import csv
import io
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import groupby, islice, repeat

import numpy as np
from pydantic_core import to_json

from tieline.files.writing import as_written
from tieline.results.batch import Batch
from tieline.results.tables.table import (
    Cell,
    Column,
    Columns,
    Numbers,
    Repeated,
    ResultTable,
    each_tidy,
    tidy,
)
from tieline_shared.array_types import Array
from tieline_shared.market.bidding.order_arrays import flat
from tieline_shared.schema.segments import Segments, listed

_ROWS_AT_ONCE = 5000
_LINE_END = csv.excel.lineterminator
# Python writes a number outside this range with an exponent, and pydantic has another range.
_PLAIN_FROM, _PLAIN_BELOW = 1e-4, 1e15


def csv_lines(table: ResultTable, batch: Batch) -> Iterator[str]:
    """Many lines at a time."""
    day = batch.day.isoformat()
    for columns in _by_column(table, batch):
        rows = zip(repeat(day), *map(_texts, columns), strict=False)
        if lines := _LINE_END.join(map(",".join, rows)):
            yield lines + _LINE_END


def _by_column(table: ResultTable, batch: Batch) -> Iterator[Sequence[Column | Sequence[Cell]]]:
    for kind, found in groupby(table.rows_of(batch), type):
        if kind is Columns:
            yield from (each.columns for each in found)  # type: ignore[union-attr]
        else:
            while rows := list(islice(found, _ROWS_AT_ONCE)):
                yield list(zip(*rows, strict=True))


def _texts(column: Column | Sequence[Cell]) -> list[str]:
    if isinstance(column, Repeated):
        return np.array(_texts(column.cells), dtype=object)[column.index].tolist()
    if isinstance(column, Numbers):
        text = ",".join(filter(None, map(_table_text, column.tables)))
        return text.split(",") if text else []
    kinds = set(map(type, column))
    if kinds == {float}:
        return _number_texts(np.fromiter(column, float, len(column)))
    if kinds <= {str, int, type(None)}:
        return list(map(_known_text, column))
    return [_text(tidy(cell) if type(cell) is float else cell) for cell in column]


def _table_text(table: Segments) -> str:
    """Most of an order's numbers stand in the log just as they would be written here."""
    if table.is_plain and b"-" not in table.text:
        return listed(table).decode()
    return ",".join(_number_texts(flat(table)))


def _number_texts(numbers: Array) -> list[str]:
    """Pydantic finds the same shortest digits as `repr`, several times as fast."""
    numbers = each_tidy(numbers)
    texts = to_json(numbers.tolist())[1:-1].decode().split(",") if len(numbers) else []
    size = np.abs(numbers)
    for i in np.flatnonzero((size > 0) & (size < _PLAIN_FROM) | (size >= _PLAIN_BELOW)).tolist():
        texts[i] = repr(float(numbers[i]))
    return texts


def _text(cell: Cell) -> str:
    if not isinstance(cell, str):
        return "" if cell is None else str(as_written(cell))
    # With a second cell, because a blank that stands alone would be quoted.
    csv.writer(line := io.StringIO()).writerow((as_written(cell), None))
    return line.getvalue().removesuffix("," + _LINE_END)


_known_text = lru_cache(maxsize=65_536)(_text)
