"""One service's stream of calls, as the clock sees it."""

from collections.abc import Sequence
from math import inf
from typing import Any, NamedTuple

from redis.exceptions import ResponseError

from tieline.clock.over_redis.link import RedisLink
from tieline_shared.schema import streams
from tieline_shared.schema.cards import Card

_HELD_CALLS_SEEN = 1000
_LAPSED_MS = 10_000


def create_group(client: Any, stream: str, group: str) -> None:
    """Also creates the stream. Does nothing if both exist."""
    try:
        client.xgroup_create(stream, group, "0", mkstream=True)
    except ResponseError as error:
        if error.status_code != "BUSYGROUP":
            raise


class Reader(NamedTuple):
    """A consumer in a service's group."""

    name: str
    idle_s: float
    holds: int
    """The calls that it has taken and not yet answered."""


class CallQueue:
    def __init__(self, link: RedisLink, stream: str, service: str) -> None:
        self.stream = stream
        self._link = link
        self._group = service
        # By entry, at the last look: its deliveries, and how long its holder had been silent.
        self._held: dict[bytes, tuple[int, int]] = {}

    def send(self, body: str, needed: Card | None = None) -> bytes:
        create_group(self._link.client, self.stream, self._group)
        needs = {streams.NEEDS_FIELD: needed.model_dump_json()} if needed else {}
        return self._link.client.xadd(self.stream, {streams.FIELD: body, **needs})

    def has_group(self) -> bool:
        return self._consumers() is not None

    def readers(self) -> list[Reader]:
        """Also those that have ended, since Redis never forgets a consumer."""
        return [
            Reader(found["name"].decode(errors="replace"), found["idle"] / 1000, found["pending"])
            for found in self._consumers() or ()
        ]

    def _consumers(self) -> list[dict[str, Any]] | None:
        try:
            return self._link.client.xinfo_consumers(self.stream, self._group)
        except ResponseError as error:
            if error.status_code != "NOGROUP" and "no such key" not in str(error):
                raise
            return None

    def withdraw(self, entries: Sequence[bytes]) -> None:
        self._link.client.xdel(self.stream, *entries)

    def will_deliver(self, entries: Sequence[bytes]) -> bool:
        """Whether any of them waits for a replica, or is held by one."""
        client = self._link.client
        create_group(client, self.stream, self._group)
        groups = {group["name"].decode(): group for group in client.xinfo_groups(self.stream)}
        delivered = groups.get(self._group, {}).get("last-delivered-id", b"0-0")
        return any(
            _position(entry) > _position(delivered) or self._pending(entry, entry)
            for entry in entries
            if client.xrange(self.stream, entry, entry)
        )

    def is_worked(self, entry: bytes) -> bool:
        """Whether a replica holds it, and has lately renewed its lease."""
        return any(
            held["time_since_delivered"] < _LAPSED_MS for held in self._pending(entry, entry)
        )

    def silence_s(self) -> float:
        """How long ago a replica last took a new call, or renewed its lease on one.

        Reclaiming does not count: a call that nobody can answer is reclaimed for ever.
        """
        before = self._held
        self._held = {
            held["message_id"]: (held["times_delivered"], held["time_since_delivered"])
            for held in self._pending(b"-", b"+")
        }
        signs_ms = [
            silent_ms
            for entry, (deliveries, silent_ms) in self._held.items()
            if deliveries <= 1 or _renewed(before.get(entry), deliveries, silent_ms)
        ]
        return min(signs_ms, default=inf) / 1000

    def _pending(self, first: bytes, last: bytes) -> list[dict[str, Any]]:
        try:
            return self._link.client.xpending_range(
                self.stream, self._group, first, last, _HELD_CALLS_SEEN
            )
        except ResponseError as error:
            if error.status_code != "NOGROUP":
                raise
            return []


def _renewed(before: tuple[int, int] | None, deliveries: int, silent_ms: int) -> bool:
    """A renewal shortens the silence and, unlike a reclaim, adds no delivery."""
    return before is not None and before[0] == deliveries and silent_ms < before[1]


def _position(entry: bytes) -> tuple[int, ...]:
    return tuple(map(int, entry.split(b"-")))
