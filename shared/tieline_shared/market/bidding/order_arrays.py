"""Orders' numbers as arrays by period and segment, and back again."""

from collections.abc import Sequence
from itertools import accumulate, pairwise

import numpy as np
from numpy.typing import NDArray

from tieline_shared.array_types import Array
from tieline_shared.schema.orders import MAX_SEGMENTS, OrderCurve
from tieline_shared.schema.segments import Segments, numbers_of


def flat(*tables: Segments) -> Array:
    return np.frombuffer(numbers_of(tables))


def order_arrays(order: OrderCurve) -> tuple[Array, Array, NDArray[np.bool_]]:
    """MW and prices, padded with zeros, and which of the segments it gives."""
    mw, price = order.segments("mw"), order.segments("price_yuan_per_mwh")
    given = np.arange(MAX_SEGMENTS) < np.fromiter(mw.counts, int)[:, None]
    padded_mw, padded_price = np.zeros(given.shape), np.zeros(given.shape)
    padded_mw[given], padded_price[given] = flat(mw, price).reshape(2, -1)
    return padded_mw, padded_price, given


def as_segments(numbers: Array, counts: Sequence[int]) -> Segments:
    """The inverse of `flat`."""
    if len(set(counts)) == 1:
        return Segments.of(numbers.reshape(len(counts), counts[0]).tolist())
    listed, edges = numbers.tolist(), accumulate(counts, initial=0)
    return Segments.of([listed[first:end] for first, end in pairwise(edges)])
