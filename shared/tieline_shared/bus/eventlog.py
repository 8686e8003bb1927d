"""Reading `events.jsonl`, the record of a run."""

from collections.abc import Iterator
from pathlib import Path

from pydantic import ValidationError

from tieline_shared.errors import InputError, Problem
from tieline_shared.schema.events import Event

LOG_NAME = "events.jsonl"


def read_events(folder: Path) -> Iterator[Event]:
    """A run's events in order, one at a time."""
    path = folder / LOG_NAME
    if not path.is_file():
        raise InputError(Problem(f"no {LOG_NAME} here, so this is not a run's folder", str(folder)))
    with path.open("rb") as lines:
        for row, line in enumerate(lines, 1):
            try:
                yield Event.model_validate_json(line)
            except ValidationError as error:
                raise InputError(Problem(describe(error), str(path), row)) from None


def describe(error: ValidationError) -> str:
    """The first thing wrong with a message, in one line."""
    first = error.errors(include_input=False)[0]
    if first["loc"] == ("schema_version",):
        return "its schema version is unknown to this version of Tieline"
    place = ".".join(map(str, first["loc"]))
    return f"{place}: {first['msg']}"[:500] if place else first["msg"][:500]
