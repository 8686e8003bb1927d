"""How a file was read, for the user to check: its units, and what was doubted or left out."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from tieline_shared.errors import Problem

_log = logging.getLogger("tieline.files")
_WARNINGS_SHOWN = 5


@dataclass(frozen=True)
class Reading:
    """One unit of a column or series: a number in `stated`, times `factor`, is one in `unit`.

    header: as the file has it. `name` is our column, or the curve's name in the scenario.
    stated: as the file spells it; None if the file states no unit.
    """

    file: str
    header: str
    name: str
    stated: str | None
    unit: str
    factor: float


def warn(problem: Problem) -> None:
    _log.warning("warning: %s", problem)


def warn_of_unused(problems: Sequence[Problem], what: str) -> None:
    """For faults in a sheet, day or series that nothing uses."""
    for problem in problems[:_WARNINGS_SHOWN]:
        _log.warning("warning: %s (%s is not used)", problem, what)
    if hidden := problems[_WARNINGS_SHOWN:]:
        warn(Problem(f"{len(hidden):,} more faults in what is not used", hidden[0].file))


@contextmanager
def gathered_warnings() -> Iterator[list[str]]:
    """The warnings of a block. They are still logged."""
    found: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        found.append(record.getMessage().removeprefix("warning: "))
        return True

    _log.addFilter(keep)
    try:
        yield found
    finally:
        _log.removeFilter(keep)
