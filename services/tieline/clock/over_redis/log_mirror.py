"""The working copy of the run's log in Redis, from which services read their inputs."""

from collections.abc import Sequence

from tieline.clock.journal import Journal, LogLine
from tieline.clock.over_redis.link import RedisLink
from tieline_shared.bus.bulk import LARGE_BYTES, packed
from tieline_shared.schema import streams


class LogMirror:
    def __init__(self, link: RedisLink, run: str, journal: Journal) -> None:
        self._link = link
        self._stream = streams.log(run)
        self._journal = journal
        # The number of the last line that Redis is known to hold; 0 if the copy must be rebuilt.
        self._copied = 0

    def distrust(self) -> None:
        self._copied = 0

    def update(self) -> None:
        """Adds the new lines, and rebuilds the copy if Redis has lost any of the others."""
        copied, self._copied = self._copied, 0
        if self._copy_after(copied) != len(self._journal.lines):
            self._copy_after(0)
        self._copied = next(reversed(self._journal.lines.values())).number

    def forget(self, lines: Sequence[LogLine]) -> None:
        self._link.client.xdel(self._stream, *(line.entry for line in lines))

    def _copy_after(self, number: int) -> int:
        """Returns how many lines the copy then has."""
        fresh = [line for line in self._journal.lines.values() if line.number > number]
        # One transaction, so that no service sees half a log.
        pipeline = self._link.client.pipeline(transaction=bool(fresh))
        if not number:
            pipeline.delete(self._stream)
        packs = self._link.is_private and sum(line.size for line in fresh) > LARGE_BYTES
        for line in fresh:
            body = self._journal.read(line)
            entry = {streams.FIELD: packed(body) if packs else body}
            pipeline.xadd(self._stream, entry, id=line.entry)
        return pipeline.xlen(self._stream).execute()[-1]
