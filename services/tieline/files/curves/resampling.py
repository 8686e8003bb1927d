"""A day's curve at another number of periods."""

from collections.abc import Sequence


def resample(values: Sequence[float], periods: int) -> tuple[float, ...]:
    """The mean of a day's step curve over each of `periods` equal periods, so energy is kept."""
    count = len(values)
    if periods % count == 0:
        return tuple(value for value in values for _ in range(periods // count))

    def mean(period: int) -> float:
        # In units of 1 / (count × periods) of a day, in which both sets of edges are whole.
        start, end = period * count, (period + 1) * count
        steps = range(start // periods, -(-end // periods))
        overlaps = (min(end, (i + 1) * periods) - max(start, i * periods) for i in steps)
        return sum(
            values[i] * (overlap / count) for i, overlap in zip(steps, overlaps, strict=True)
        )

    return tuple(map(mean, range(periods)))
