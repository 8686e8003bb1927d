"""The segments of cleared D-2 orders as flat arrays."""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from tieline_shared.array_types import Positions
from tieline_shared.schema.regional import ClearedCurve
from tieline_shared.schema.segments import Segments

# The arrays of so many orders take a few megabytes.
_ORDERS_AT_ONCE = 100


class ClearedSegments(NamedTuple):
    """Some orders' segments: by order, then period, then as placed. Positions count from 0."""

    orders: Sequence[ClearedCurve]
    order: Positions
    period: Positions
    segment: Positions
    tables: list[tuple[Segments, ...]]
    """For each field that was asked for, each order's table."""


def cleared_segments(orders: Sequence[ClearedCurve], *fields: str) -> Iterator[ClearedSegments]:
    for first in range(0, len(orders), _ORDERS_AT_ONCE):
        some = orders[first : first + _ORDERS_AT_ONCE]
        tables = [_alike([order.segments(field) for field in fields]) for order in some]
        order, period = _positions([len(own[0].counts) for own in tables])
        row, segment = _positions(list(chain.from_iterable(own[0].counts for own in tables)))
        yield ClearedSegments(
            some, order[row], period[row], segment, list(zip(*tables, strict=True))
        )


def _positions(sizes: list[int]) -> tuple[Positions, Positions]:
    """For each item of successive groups: its group, and its place in that."""
    size = np.fromiter(sizes, np.intp, len(sizes))
    group = np.repeat(np.arange(len(size)), size)
    return group, np.arange(len(group)) - (np.cumsum(size) - size)[group]


def _alike(tables: list[Segments]) -> list[Segments]:
    """An altered message may give them different shapes. Then only what all have is kept."""
    if all(table.counts == tables[0].counts for table in tables):
        return tables
    counts = [min(each) for each in zip(*(table.counts for table in tables), strict=False)]
    return [
        Segments.of([row[:count] for row, count in zip(table.rows(), counts, strict=False)])
        for table in tables
    ]
