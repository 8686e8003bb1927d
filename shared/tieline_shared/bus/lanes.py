"""What a worker does with a stream, in terms that need no broker."""

from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from tieline_shared.bus.eventlog import describe
from tieline_shared.schema import streams

M = TypeVar("M", bound=BaseModel)

_KEPT_BYTES = 2**20


class BadMessageError(Exception):
    """A message that no second try can help."""


@dataclass(frozen=True)
class Writes:
    """What is written when a message is acknowledged."""

    sends: Sequence[tuple[str, bytes]] = ()
    """Streams and bodies."""
    dead_cause: str = ""


@dataclass(frozen=True)
class Lane:
    stream: str
    group: str
    handle: Callable[[bytes, float], Awaitable[Writes]]
    """Takes a body and the Unix time at which it was sent.

    It raises BadMessageError to dead-letter at once. Anything else that it raises is retried.
    """
    give_up: Callable[[bytes, str], Writes] = lambda _body, cause: Writes(dead_cause=cause)
    batch: int = 1


def parse(model: type[M], body: bytes, max_bytes: int) -> M:
    if not body:
        raise BadMessageError(f"the entry has no field named {streams.FIELD}")
    if len(body) > max_bytes:
        raise BadMessageError(f"{len(body):,} bytes is over the limit of {max_bytes:,}")
    try:
        return model.model_validate_json(body)
    except ValidationError as error:
        raise BadMessageError(describe(error)) from None


def dead_letter(stream: str, body: bytes, cause: str) -> dict[str, str | bytes]:
    """The fields of an entry in the dead-letter stream."""
    return {"stream": stream, "cause": cause, streams.FIELD: body[:_KEPT_BYTES]}


def sent_at(entry_id: bytes) -> float:
    """The server's Unix time when it took an entry."""
    return int(entry_id.partition(b"-")[0]) / 1000
