"""Cost curves given as points."""

from collections.abc import Sequence
from itertools import pairwise

# (MW, cost an hour)
Point = tuple[float, float]


def lower_hull(points: Sequence[Point]) -> list[Point]:
    """The convex curve under points that are in order of output."""
    hull: list[Point] = []
    for point in points:
        while len(hull) > 1 and slope(hull[-2], hull[-1]) >= slope(hull[-1], point):
            hull.pop()
        hull.append(point)
    return hull


def slope(left: Point, right: Point) -> float:
    return (right[1] - left[1]) / (right[0] - left[0])


def cost_at(hull: Sequence[Point], mw: float) -> float:
    """The end pieces continue beyond the end points."""
    return max((a[1] + slope(a, b) * (mw - a[0]) for a, b in pairwise(hull)), default=hull[0][1])


def segments_of(hull: Sequence[Point], min_mw: float, max_mw: float) -> list[tuple[float, float]]:
    """(price, width) from `min_mw` to `max_mw`."""
    edges = [min_mw, *(min(max(mw, min_mw), max_mw) for mw, _ in hull[1:-1]), max_mw]
    pieces = zip(pairwise(hull), pairwise(edges), strict=False)
    return [(slope(*piece), top - bottom) for piece, (bottom, top) in pieces if top > bottom]
