"""What a variable can hold. No value is ever changed in place, so MATLAB's copies come free."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tieline.files.matpower.matlab.tokens import CodeError

# Ten times the largest matrix of MATPOWER's largest case.
MAX_CELLS = 20_000_000

Numbers = NDArray[Any]
"""Always of two dimensions: floats, or booleans where MATLAB has logical values."""


@dataclass(frozen=True)
class Matrix:
    numbers: Numbers
    lines: NDArray[np.int_]
    """Where each row was written in the file, from 1."""

    @classmethod
    def of(cls, numbers: ArrayLike, line: int) -> "Matrix":
        table = np.atleast_2d(numbers)
        table = table if table.dtype == bool else table.astype(float, copy=False)
        return cls(table, np.full(len(table), line))


@dataclass(frozen=True)
class WrittenRows:
    """Brackets that make no matrix. They are kept so that each fault can be named by its column."""

    rows: Sequence[Sequence[float]]
    lines: Sequence[int]
    junk: Mapping[tuple[int, int], str] = field(default_factory=dict)
    """By row and column: the text of each cell that is no number."""

    def first_fault(self) -> CodeError:
        for (row, _), text in self.junk.items():
            return CodeError(f"{text[:40]!r} is not a number", self.lines[row])
        usual = Counter(map(len, self.rows)).most_common(1)[0][0]
        odd = next(i for i, row in enumerate(self.rows) if len(row) != usual)
        return CodeError(f"this row has {len(self.rows[odd])} values, not {usual}", self.lines[odd])


@dataclass(frozen=True)
class Label:
    """Text, or a list in braces, which has none."""

    text: str | None = None


@dataclass(frozen=True)
class Unknown:
    """The result of code that is not understood. It is refused as soon as it is used."""

    error: CodeError


@dataclass(frozen=True)
class Struct:
    fields: "Mapping[str, Value]" = field(default_factory=dict)
    lines: Mapping[str, int] = field(default_factory=dict)
    """Where each field was last set."""

    def with_field(self, name: str, value: "Value", line: int) -> "Struct":
        return Struct({**self.fields, name: value}, {**self.lines, name: line})


Value = Matrix | WrittenRows | Label | Unknown | Struct


def as_matrix(value: Value) -> Matrix:
    if isinstance(value, WrittenRows):
        raise value.first_fault()
    if isinstance(value, Unknown):
        raise value.error
    if not isinstance(value, Matrix):
        raise CodeError("numbers are needed here, not text or a struct")
    return value


def as_scalar(numbers: Numbers) -> float:
    if numbers.size != 1:
        raise CodeError(f"one number is needed here, not {size_of(numbers)}")
    return float(numbers[0, 0])


def size_of(numbers: Numbers) -> str:
    return "{}×{}".format(*numbers.shape)


def check_size(rows: float, columns: float) -> None:
    if not max(rows, 1) * max(columns, 1) <= MAX_CELLS:
        raise CodeError(f"a matrix may hold at most {MAX_CELLS:,} numbers")


def side_by_side(parts: Sequence[Matrix]) -> Matrix:
    if len({len(part.numbers) for part in parts}) > 1:
        raise CodeError("the parts of this row differ in height")
    check_size(1, sum(part.numbers.size for part in parts))
    return Matrix(np.hstack([part.numbers for part in parts]), parts[0].lines)
