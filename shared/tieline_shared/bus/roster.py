"""The cards of the replicas that share a server: how each shows its own, and who is there."""

from contextlib import suppress
from typing import Any

from redis.asyncio import Redis as AsyncRedis

from tieline_shared.bus.lanes import BadMessageError, Entry
from tieline_shared.schema import streams
from tieline_shared.schema.cards import Card

# A replica shows its card every second, and counts as gone once it has not for this long.
_PRESENT_MS = 10_000


class CardShow:
    """Keeps one replica's card on its service's roster."""

    def __init__(self, client: AsyncRedis, service: str) -> None:
        self._client = client
        self._stream = streams.replicas(service)
        self._last_shown: Any = b"0-0"

    async def show(self, card: Card) -> None:
        self._last_shown = await self._client.xadd(
            self._stream,
            {streams.FIELD: card.model_dump_json()},
            minid=_present_since(self._last_shown),
            approximate=False,
        )


def present_cards(client: Any, service: str) -> list[Card]:
    """One for each live replica. A user's own service, or an earlier release's, shows none."""
    stream = streams.replicas(service)
    # A new entry's id gives the server's time, with no need for the right to use TIME.
    now = client.xadd(stream, {"clock": ""}, nomkstream=True)
    if now is None:
        return []
    client.xdel(stream, now)
    cards = {}
    for entry in client.xrange(stream, _present_since(now)):
        with suppress(BadMessageError):
            if card := Entry(*entry).card(streams.FIELD):
                cards[card.replica] = card
    return list(cards.values())


def _present_since(entry_id: bytes) -> int:
    return max(int(entry_id.partition(b"-")[0]) - _PRESENT_MS, 0)
