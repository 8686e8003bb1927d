"""What every lane with a solver process does: show its card, sign replies, and leave calls."""

import logging
from collections.abc import Iterable

from redis.asyncio import Redis

from tieline_shared.bus.lanes import Entry, Writes
from tieline_shared.bus.roster import CardShow
from tieline_shared.bus.worker.solver_process import SolverProcess
from tieline_shared.schema import streams
from tieline_shared.schema.cards import Card

log = logging.getLogger(__name__)


class Desk:
    def __init__(
        self, client: Redis, service: str, run: str | None, name: str, solver: SolverProcess
    ) -> None:
        """With a `run`, the replica serves only that run's own stream."""
        self.client = client
        self.service = service
        self.run = run
        self.solver = solver
        self.stream = streams.calls(service, run)
        self.name = name
        self._roster = CardShow(client, service)
        self._told_of: set[str] = set()

    @property
    def card(self) -> Card:
        return self.solver.card.model_copy(update={"replica": self.name})

    async def show_card(self) -> None:
        if not self.run:
            await self._roster.show(self.card)

    async def leave(self, entry: Entry, run: str, call_id: str) -> Writes | None:
        """Hands back a call that this replica cannot serve. None if it can."""
        needed = entry.card(streams.NEEDS_FIELD)
        # A solver that has died reads the plug-ins' files again, and they may have changed.
        await self.solver.revive()
        causes = self.card.lacks(needed) if needed else []
        if not causes:
            return None
        if run not in self._told_of:
            self._told_of.add(run)
            log.warning("leaving the calls of run %s: this replica %s", run, " and ".join(causes))
        fields = {streams.LEFT_FIELD: call_id, streams.BY_FIELD: self.card.model_dump_json()}
        return Writes([(streams.replies(run), fields)])

    def signed(self, stream: str, replies: Iterable[bytes], dead_cause: str = "") -> Writes:
        card = self.card.model_dump_json().encode()
        sends = [(stream, {streams.FIELD: reply, streams.BY_FIELD: card}) for reply in replies]
        return Writes(sends, dead_cause)
