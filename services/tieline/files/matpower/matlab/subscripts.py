"""Reading, setting and deleting the parts of a matrix. A subscript of None is `:`."""

from collections.abc import Sequence

import numpy as np

from tieline.files.matpower.matlab.tokens import CodeError
from tieline.files.matpower.matlab.values import MAX_CELLS, Matrix, Numbers, check_size, size_of
from tieline_shared.array_types import Positions

Subscripts = Sequence[Numbers | None]


def extents(matrix: Matrix, count: int) -> tuple[int, ...]:
    """What `end` means in each of `count` subscripts."""
    if count not in (1, 2):
        raise CodeError("a matrix takes one subscript or two")
    return matrix.numbers.shape if count == 2 else (matrix.numbers.size,)


def part_of(matrix: Matrix, subscripts: Subscripts, line: int) -> Matrix:
    numbers, places = matrix.numbers, _places(matrix, subscripts)
    if len(places) == 2:
        check_size(*map(len, places))
        return Matrix(numbers[np.ix_(*places)], matrix.lines[places[0]])
    # One subscript counts down the columns. A vector keeps its own direction.
    found, subscript = numbers.ravel("F")[places[0]], subscripts[0]
    if subscript is None:
        return Matrix.of(found[:, None], line)
    if subscript.dtype != bool and 1 not in subscript.shape:
        return Matrix.of(found.reshape(subscript.shape, order="F"), line)
    like = numbers if 1 in numbers.shape and numbers.size > 1 else subscript
    return Matrix.of(found[None, :] if len(like) == 1 else found[:, None], line)


def with_part(matrix: Matrix, subscripts: Subscripts, value: Numbers, line: int) -> Matrix:
    """Rows and columns past the end are added, filled with zeros."""
    kind = np.result_type(matrix.numbers, value)
    if len(subscripts) == 1:
        (at,) = _places(matrix, subscripts)
        flat = matrix.numbers.flatten("F").astype(kind)
        flat[at] = _fitted(value.reshape(-1, 1, order="F"), len(at), 1).ravel()
        return Matrix(flat.reshape(matrix.numbers.shape, order="F"), matrix.lines)
    if not matrix.numbers.size and any(subscript is None for subscript in subscripts):
        raise CodeError("`:` cannot be used to fill an empty matrix")
    rows, columns = _places(matrix, subscripts, may_grow=True)
    height, width = matrix.numbers.shape
    shape = max(height, rows.max(initial=-1) + 1), max(width, columns.max(initial=-1) + 1)
    check_size(*shape)
    check_size(len(rows), len(columns))
    numbers = np.zeros(shape, kind)
    numbers[:height, :width] = matrix.numbers
    numbers[np.ix_(rows, columns)] = _fitted(value, len(rows), len(columns))
    return Matrix(numbers, np.append(matrix.lines, np.full(shape[0] - height, line)))


def without_part(matrix: Matrix, subscripts: Subscripts) -> Matrix:
    if len(subscripts) != 2 or all(subscript is not None for subscript in subscripts):
        raise CodeError("only whole rows or columns can be deleted")
    rows, columns = _places(matrix, subscripts)
    if subscripts[1] is None:
        return Matrix(np.delete(matrix.numbers, rows, 0), np.delete(matrix.lines, rows))
    return Matrix(np.delete(matrix.numbers, columns, 1), matrix.lines)


def _places(matrix: Matrix, subscripts: Subscripts, may_grow: bool = False) -> list[Positions]:
    places = []
    for subscript, extent in zip(subscripts, extents(matrix, len(subscripts)), strict=True):
        at = np.arange(extent) if subscript is None else _positions(subscript)
        if not may_grow and (at >= extent).any():
            size = size_of(matrix.numbers)
            raise CodeError(f"the subscript {at.max() + 1} lies outside a matrix of {size}")
        places.append(at)
    return places


def _positions(subscript: Numbers) -> Positions:
    flat = subscript.ravel("F")
    if flat.dtype == bool:
        return np.flatnonzero(flat)
    if not ((flat >= 1) & (flat <= MAX_CELLS) & (flat == np.round(flat))).all():
        raise CodeError(f"a subscript must be a whole number from 1 to {MAX_CELLS:,}")
    return flat.astype(np.intp) - 1


def _fitted(value: Numbers, rows: int, columns: int) -> Numbers:
    """One number fills any part, and a row may fill a column."""
    if value.size == 1:
        return value
    if [n for n in value.shape if n != 1] != [n for n in (rows, columns) if n != 1]:
        raise CodeError(f"{size_of(value)} numbers do not fit a part of {rows}×{columns}")
    return value.reshape(rows, columns)
