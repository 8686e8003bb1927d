"""Collecting the models that a step solves, for `Run.model`. In a run, nothing is collected."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from tieline_shared.solve.matrix import Matrix


class Recorded(NamedTuple):
    part: str
    """Its name, where a step may solve several models. Otherwise it is empty."""
    matrices: list["Matrix"]
    """They share no variable."""
    objective: float
    """As the step found it."""


_recorded: ContextVar[list[Recorded] | None] = ContextVar("recorded", default=None)
_part: ContextVar[tuple[str, ...]] = ContextVar("part", default=())


@contextmanager
def recording() -> Iterator[list[Recorded]]:
    """Collects what is recorded inside the block. A recording around it sees none of that."""
    recorded: list[Recorded] = []
    token = _recorded.set(recorded)
    try:
        yield recorded
    finally:
        _recorded.reset(token)


@contextmanager
def part(name: str) -> Iterator[None]:
    """Names the models that are recorded inside the block."""
    token = _part.set((*_part.get(), name))
    try:
        yield
    finally:
        _part.reset(token)


def record(objective: float, matrices: Callable[[], list["Matrix"]]) -> None:
    """A model was solved to this objective. `matrices` states it, and is called only if needed."""
    if (recorded := _recorded.get()) is not None:
        recorded.append(Recorded(": ".join(_part.get()), matrices(), objective))
