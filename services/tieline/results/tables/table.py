"""What a result table is."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from tieline.results.batch import Batch
from tieline_shared.array_types import Array
from tieline_shared.market.bidding.order_arrays import flat
from tieline_shared.schema.segments import Segments
from tieline_shared.tolerances import each_rounded

Cell = str | int | float | Decimal | None
Row = tuple[Cell, ...]

# A thousand rounded cells still sum to within 1e-6.
DECIMALS = 9


@dataclass(frozen=True)
class Repeated:
    """A column with few different cells: those cells, and for each row the position of its own."""

    cells: Sequence[Cell]
    index: NDArray[np.intp]

    @classmethod
    def from_one(cls, positions: NDArray[np.intp]) -> "Repeated":
        """Positions from 0, as numbers from 1."""
        return cls(range(1, positions.max(initial=0) + 2), positions)

    def listed(self) -> list[Cell]:
        return [self.cells[i] for i in self.index.tolist()]


@dataclass(frozen=True)
class Numbers:
    """A column of all the numbers of some orders' tables."""

    tables: Sequence[Segments]

    def listed(self) -> list[Cell]:
        return flat(*self.tables).tolist()


Column = Repeated | Numbers


@dataclass(frozen=True)
class Columns:
    """Many rows at once, for a table that can have millions."""

    columns: Sequence[Column]

    def rows(self) -> Iterator[Row]:
        return zip(*(column.listed() for column in self.columns), strict=True)


RowsOf = Callable[[Batch], Iterable[Row | Columns]]


@dataclass(frozen=True)
class ResultTable:
    name: str
    columns: tuple[str, ...]
    rows_of: RowsOf

    def rows(self, batch: Batch) -> Iterator[Row]:
        day = batch.day.isoformat()
        for found in self.rows_of(batch):
            for row in found.rows() if isinstance(found, Columns) else (found,):
                yield (day, *[tidy(cell) if type(cell) is float else cell for cell in row])


def table(columns: str) -> Callable[[RowsOf], ResultTable]:
    """Decorates a function that yields a batch's rows. The table takes its name, and adds `day`."""
    return lambda rows_of: ResultTable(rows_of.__name__, ("day", *columns.split()), rows_of)


def tidy(value: float) -> float:
    return round(value, DECIMALS) if abs(value) > 10**-DECIMALS else 0.0


def each_tidy(values: Array) -> Array:
    return np.where(np.abs(values) > 10**-DECIMALS, each_rounded(values, DECIMALS), 0.0)


def yuan(fen: int) -> Decimal:
    return Decimal(fen).scaleb(-2)


def by_period(*curves: Iterable[Cell]) -> Iterator[tuple[int, Row]]:
    return enumerate(zip(*curves, strict=False), 1)
