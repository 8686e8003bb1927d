"""What a result table is."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal

from tieline.results.batch import Batch

Cell = str | int | float | Decimal | None
Row = tuple[Cell, ...]
RowsOf = Callable[[Batch], Iterable[Row]]

# A thousand rounded cells still sum to within 1e-6.
DECIMALS = 9


@dataclass(frozen=True)
class ResultTable:
    name: str
    columns: tuple[str, ...]
    rows_of: RowsOf

    def rows(self, batch: Batch) -> Iterator[Row]:
        day = batch.day.isoformat()
        for row in self.rows_of(batch):
            yield (day, *[tidy(cell) if type(cell) is float else cell for cell in row])


def table(columns: str) -> Callable[[RowsOf], ResultTable]:
    """Decorates a function that yields a batch's rows. The table takes its name, and adds `day`."""
    return lambda rows_of: ResultTable(rows_of.__name__, ("day", *columns.split()), rows_of)


def tidy(value: float) -> float:
    return round(value, DECIMALS) if abs(value) > 10**-DECIMALS else 0.0


def yuan(fen: int) -> Decimal:
    return Decimal(fen).scaleb(-2)


def by_period(*curves: Iterable[Cell]) -> Iterator[tuple[int, Row]]:
    return enumerate(zip(*curves, strict=False), 1)
