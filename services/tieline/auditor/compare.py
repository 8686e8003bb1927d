"""Comparing curves, within the auditor's tolerances."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tieline.auditor.rule import Finding
from tieline_shared.array_types import Array

Flags = NDArray[np.bool_]

# In MW, MWh and yuan/MWh alike: above what a solver leaves, and below what anyone would quote.
TOLERANCE = 0.005
# Less than this is a solver's noise, which may not set a price.
DUST_MW = 1e-7
# The last digit of a published price or share. It matters where it multiplies a large amount.
LAST_DIGIT = 1e-6
# The share of its size by which a sum of numbers published to nine decimals may be off.
RELATIVE_ERROR = 1e-9
# The same for a product or quotient of such numbers.
PRODUCT_ERROR = 1e-8
# Hours in a state are published to six decimals, and carried from day to day.
TOLERANCE_H = 1e-5
# A unit has failed if it can give this much less than its schedule. Settlement uses the same rule.
FAILURE_MW = 1e-4
# Two blocks move power in the same direction if the cosine of their angle is at least this.
PARALLEL_COSINE = 1 - 1e-4
# If a smaller share of a transfer goes around a line, the line is the only way between its ends.
LEAST_BYPASS = 1e-6


def _alike(one: ArrayLike, other: ArrayLike) -> tuple[Array, ...]:
    """Both as arrays that can be subtracted. Broadcasting costs more than most comparisons do."""
    a, b = np.asarray(one, float), np.asarray(other, float)
    return (a, b) if a.shape == b.shape or not b.ndim else np.broadcast_arrays(a, b)


def _worst(
    excess: Array, message: str, sides: tuple[Array, Array], place: str | None, ids: tuple[str, ...]
) -> Iterator[Finding]:
    """One finding for a whole curve, at its worst period."""
    if not (broken := int(np.count_nonzero(excess > TOLERANCE))):
        return
    t = int(np.argmax(excess))
    # Not `format`: the message may hold a user's name, braces and all.
    text = message
    for side in np.broadcast_arrays(*sides):
        text = text.replace("{}", f"{side.flat[t]:z,.3f}".rstrip("0").rstrip("."), 1)
    more = f" (the worst of {broken} periods)" if broken > 1 else ""
    yield Finding(text + more, place, t + 1 if excess.ndim else None, float(excess.flat[t]), ids)


def at_most(
    value: ArrayLike, limit: ArrayLike, message: str, place: str | None, ids: tuple[str, ...] = ()
) -> Iterator[Finding]:
    """The message's two `{}` take the value and the limit. Plain numbers have no period."""
    a, b = _alike(value, limit)
    return _worst(a - b, message, (a, b), place, ids)


def at_least(
    value: ArrayLike, limit: ArrayLike, message: str, place: str | None, ids: tuple[str, ...] = ()
) -> Iterator[Finding]:
    a, b = _alike(value, limit)
    return _worst(b - a, message, (a, b), place, ids)


def equal(
    value: ArrayLike, due: ArrayLike, message: str, place: str | None, ids: tuple[str, ...] = ()
) -> Iterator[Finding]:
    a, b = _alike(value, due)
    return _worst(np.abs(a - b), message, (a, b), place, ids)
