"""What a worker does with a stream, in terms that need no broker."""

from collections.abc import Awaitable, Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from tieline_shared.bus.eventlog import describe
from tieline_shared.schema import streams
from tieline_shared.schema.cards import Card

M = TypeVar("M", bound=BaseModel)

_KEPT_BYTES = 2**20


class BadMessageError(Exception):
    """A message that no second try can help."""


# A stream entry's fields, as they are written.
Fields = Mapping[str, str | bytes]


@dataclass(frozen=True)
class Entry:
    """One entry of a stream, as it was read."""

    id: bytes
    fields: Mapping[bytes, bytes]

    def field(self, name: str) -> bytes:
        """Empty if the entry does not have it."""
        return self.fields.get(name.encode(), b"")

    @property
    def body(self) -> bytes:
        return self.field(streams.FIELD)

    def card(self, name: str) -> Card | None:
        """The card in this field, if any. Raises BadMessageError."""
        text = self.field(name)
        return parse(Card, text, streams.MAX_CALL_BYTES) if text else None


@dataclass(frozen=True)
class Writes:
    """What is written when a message is acknowledged."""

    sends: Sequence[tuple[str, Fields]] = ()
    """Each a stream, and an entry for it."""
    dead_cause: str = ""


@dataclass(frozen=True)
class Lane:
    stream: str
    group: str
    handle: Callable[[Entry], Awaitable[Writes]]
    """It raises BadMessageError to dead-letter at once. Anything else that it raises is retried."""
    give_up: Callable[[Entry, str], Writes] = lambda _entry, cause: Writes(dead_cause=cause)
    batch: int = 1
    on_tick: Callable[[], Awaitable[None]] | None = None
    """Called about once a second, while the lane is being read."""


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
