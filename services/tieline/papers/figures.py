"""What a reproduction hands to the command."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

Value = float | int | str | None
Progress = Callable[[Sequence[Any], str], Iterable[Any]]
"""Wraps a long loop, with a label for its progress bar."""


@dataclass(frozen=True)
class Figure:
    name: str
    published: Value
    ours: Value


@dataclass(frozen=True)
class Section:
    title: str
    figures: list[Figure]
    explanation: str
    """Why ours differ from the paper's, where they do."""
    decimals: int = 2


def side_by_side(
    names: Iterable[str], published: Iterable[Value], ours: Iterable[Value]
) -> list[Figure]:
    return [Figure(*row) for row in zip(names, published, ours, strict=True)]


def direction(before: float, after: float) -> str:
    """Of figures that are printed to two decimals."""
    change = round(after - before, 2)
    return "rises" if change > 0 else "falls" if change < 0 else "stays"


def holds(claim: bool) -> str:
    return "yes" if claim else "no"
