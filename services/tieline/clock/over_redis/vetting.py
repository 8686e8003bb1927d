"""Which replicas may answer a run's calls, and when to stop looking for one."""

import re
from collections.abc import Mapping

from tieline.clock.over_redis.call_queue import CallQueue
from tieline.clock.over_redis.link import RedisLink
from tieline.clock.switchboard import Search
from tieline_shared.bus.roster import present_cards
from tieline_shared.schema.cards import Card
from tieline_shared.schema.events import Reply

# Long enough for a replica that was started together with the run to come up.
SEARCH_S = 10
# Once every idle replica has left a call, those that can serve it must be busy.
_REST_S = 0.2
_CAUSES_TOLD = 3
_TIELINE_REPLICA = re.compile(r"\w+@.+:\d+")


class Vetting:
    """Of one service, for one run."""

    def __init__(self, link: RedisLink, queue: CallQueue, service: str, needed: Card) -> None:
        self.needed = needed
        self._link = link
        self._queue = queue
        self._service = service
        self._was_served = False

    def objections(self, reply: Reply | None, by: Card | None) -> dict[str, str]:
        """By replica: why this answer does not count. `reply` is None for a call that was left."""
        if by is None:
            found = self._earlier_releases() if reply and _is_like_tielines(reply) else {}
        else:
            causes = by.lacks(self.needed) or ([] if reply else ["left the call"])
            found = {by.replica or "a replica": " and ".join(causes)} if causes else {}
        self._was_served |= not found
        return found

    def note(self, search: Search, objections: Mapping[str, str]) -> None:
        now = self._link.uptime_s()
        if search.began_at is None:
            search.began_at = now
        if search.asked & objections.keys():
            search.asked.clear()
            search.rests_until = now + _REST_S
        search.asked |= objections.keys()
        search.causes |= objections

    def is_hopeless(self, search: Search) -> bool:
        """A replica that has served this run may be restarting, so it is waited for longer."""
        patience_s = self._link.patience_s
        limit_s = patience_s if self._was_served else min(SEARCH_S, patience_s)
        if search.began_at is None or self._link.uptime_s() - search.began_at < limit_s:
            return False
        if any(not card.lacks(self.needed) for card in self._present()):
            return False
        # A user's own service shows no card, but it can be seen while it works on a call.
        readers = self._queue.readers()
        return not any(r.holds and not _TIELINE_REPLICA.fullmatch(r.name) for r in readers)

    def _present(self) -> list[Card]:
        return present_cards(self._link.client, self._service)

    def _earlier_releases(self) -> dict[str, str]:
        """They take any call and sign nothing, so only their names in the group give them away."""
        with_cards = {card.replica for card in self._present()}
        cause = (
            "is of an earlier release (3f81d8b or 6601b0f), which states no edition, "
            f"and this run needs {self.needed.rules}"
        )
        return {
            reader.name: cause
            for reader in self._queue.readers()
            if _TIELINE_REPLICA.fullmatch(reader.name) and reader.name not in with_cards
            if reader.idle_s < self._link.patience_s + SEARCH_S
        }


def _is_like_tielines(reply: Reply) -> bool:
    """Tieline's own replicas give the processor time of every answer."""
    return reply.error is not None or bool(reply.timing and reply.timing.cpu_s)


def nobody_serves(service: str, causes: Mapping[str, str]) -> str:
    """`causes` holds, by replica, why it cannot."""
    first_with = {cause: replica for replica, cause in reversed(list(causes.items()))}
    told = "; ".join(f"{first_with[cause]} {cause}" for cause in sorted(first_with)[:_CAUSES_TOLD])
    return (
        f"no replica of {service} can serve this run: {told}. "
        f"Start `tieline serve {service}` from this copy of Tieline, with this run's --plugin files"
    )
