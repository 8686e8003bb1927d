"""Heartbeat and commit. `XCLAIM` and `XACK` ignore who owns a message, so these scripts check."""

from collections.abc import Sequence

from redis.asyncio import Redis

from tieline_shared.bus.lanes import Entry, Fields, Lane, Writes, dead_letter
from tieline_shared.schema import streams

_OWNED = """
local stream, group, consumer = KEYS[1], ARGV[1], ARGV[2]
local function owned(id)
  local held = redis.pcall('XPENDING', stream, group, id, id, 1, consumer)
  -- If Redis has lost the group or its stream, nobody owns the message.
  if held.err and not held.err:find('^NOGROUP') then error(held) end
  return #held == 1
end
"""

_HEARTBEAT = (
    _OWNED
    + """
for i = 3, #ARGV do
  if owned(ARGV[i]) then redis.call('XCLAIM', stream, group, consumer, 0, ARGV[i], 'JUSTID') end
end
"""
)

# For each message: its id, a count of writes, and each write as a length and XADD's arguments.
_COMMIT = (
    _OWNED
    + """
local i, committed = 3, {}
while i <= #ARGV do
  local id, writes = ARGV[i], tonumber(ARGV[i + 1])
  local mine = owned(id)
  i = i + 2
  for _ = 1, writes do
    local length = tonumber(ARGV[i])
    if mine then redis.call('XADD', unpack(ARGV, i + 1, i + length)) end
    i = i + length + 1
  end
  if mine then
    redis.call('XACK', stream, group, id)
    redis.call('XDEL', stream, id)
    table.insert(committed, id)
  end
end
return committed
"""
)

Argument = str | bytes | int
# A message, and what came of it.
Outcome = tuple[Entry, Writes]


class Ownership:
    """One consumer's hold on the messages of one lane."""

    def __init__(self, client: Redis, lane: Lane, consumer: str) -> None:
        self._stream = lane.stream
        self._who = [lane.group, consumer]
        self._heartbeat = client.register_script(_HEARTBEAT)
        self._commit = client.register_script(_COMMIT)

    async def renew(self, ids: Sequence[bytes]) -> None:
        await self._heartbeat([self._stream], [*self._who, *ids])

    async def commit(self, done: Sequence[Outcome]) -> set[bytes]:
        """Writes, acknowledges and deletes in one step. Returns the ids that were still ours."""
        arguments: list[Argument] = [*self._who]
        for entry, outcome in done:
            writes = self._writes(entry.body, outcome)
            arguments += [entry.id, len(writes)]
            for write in writes:
                arguments += [len(write), *write]
        return set(await self._commit([self._stream], arguments))

    def _writes(self, body: bytes, outcome: Writes) -> list[list[Argument]]:
        # NOMKSTREAM: an answer to a run that has ended must not bring its keys back.
        writes: list[list[Argument]] = [
            [stream, "NOMKSTREAM", "*", *_flat(sent)] for stream, sent in outcome.sends
        ]
        if outcome.dead_cause:
            flat = _flat(dead_letter(self._stream, body, outcome.dead_cause))
            writes.append([streams.DEAD_LETTERS, "MAXLEN", streams.DEAD_LETTERS_KEPT, "*", *flat])
        return writes


def _flat(fields: Fields) -> list[Argument]:
    return [item for pair in fields.items() for item in pair]
