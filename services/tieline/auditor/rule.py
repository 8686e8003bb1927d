"""What a rule is, and what it reports."""

import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tieline.auditor.context import Context


@dataclass(frozen=True)
class Finding:
    """One fault that a rule yields. The auditor adds the rule's name and the event.

    Attributes:
        message: What is wrong.
        place: The unit, line, province or account concerned.
        period: The period of the day, from 1.
        amount: The size of the fault, in the unit that the message uses.
        events: The ids of other events that are involved.
    """

    message: str
    place: str | None = None
    period: int | None = None
    amount: float | None = None
    events: tuple[str, ...] = ()


@dataclass(frozen=True)
class Violation:
    rule: str
    event: str
    """The id of the event that broke the rule."""
    message: str
    events: tuple[str, ...] = ()
    """That event, then the others that bear on it."""
    place: str | None = None
    period: int | None = None
    amount: float | None = None

    def __str__(self) -> str:
        where = (self.event, self.place, self.period and f"period {self.period}")
        line = f"{self.rule}: {', '.join(part for part in where if part)}: {self.message}"
        return " ".join(line.splitlines())


Check = Callable[[Any, "Context"], Iterable[Finding] | None]


@dataclass(frozen=True)
class Rule:
    name: str
    summary: str
    on: type | tuple[type, ...]
    check: Check


def rule(name: str, on: type | tuple[type, ...]) -> Callable[[Check], Rule]:
    """Make a rule of a function `(payload, context)` that yields a `Finding` for each fault.

    Args:
        name: The rule's name in reports. No two rules may share one.
        on: A payload class, or several. A step's results are checked together, once its call has
            closed. With `on=Event` the function gets every whole event, as it arrives.

    Returns:
        A decorator. The first paragraph of the function's docstring becomes the rule's summary.

    Raises:
        TypeError: `on` holds something that is not a class.
    """

    classes = on if isinstance(on, tuple) else (on,)
    if not all(isinstance(each, type) for each in classes):
        raise TypeError(f"`on` takes payload classes, such as Schedule, not {on!r}")

    def declare(check: Check) -> Rule:
        summary = (inspect.getdoc(check) or "").split("\n\n")[0]
        return Rule(name, " ".join(summary.split()), on, check)

    return declare
