"""What Tieline needs of a Redis server, and a check of it that stores nothing."""

import json
from collections.abc import Sequence
from typing import Any

from redis import Redis
from redis.asyncio import Redis as AsyncRedis

from tieline_shared.bus.address import without_password
from tieline_shared.bus.outages import server_words
from tieline_shared.errors import InputError
from tieline_shared.schema import streams

# Named like a run's key, so that an ACL treats it as one. Nothing creates it.
_KEY = streams.log("run-check")
# Refused by a replica and by a full server, as a real write would be.
_WRITE = f"XADD {_KEY} NOMKSTREAM * {streams.FIELD} none"
# Every command that Tieline sends, with arguments that make it change nothing.
_COMMANDS = (
    "PING",
    "MULTI",
    "EXEC",
    "SCRIPT LOAD return",
    _WRITE,
    f"DEL {_KEY}",
    f"XACK {_KEY} group 0",
    f"XAUTOCLAIM {_KEY} group consumer 0 0",
    f"XCLAIM {_KEY} group consumer 0 0",
    f"XDEL {_KEY} 0",
    f"XGROUP CREATE {_KEY} group 0",
    f"XGROUP CREATECONSUMER {_KEY} group consumer",
    f"XINFO CONSUMERS {_KEY} group",
    f"XINFO GROUPS {_KEY}",
    f"XLEN {_KEY}",
    f"XPENDING {_KEY} group",
    f"XRANGE {_KEY} - +",
    f"XREAD STREAMS {_KEY} 0",
    f"XREADGROUP GROUP group consumer STREAMS {_KEY} >",
    f"XREVRANGE {_KEY} + -",
)

# Its first line is refused by a cluster, and by a server older than Redis 7.
_FIRST_FORBIDDEN = """#!lua flags=no-writes,no-cluster
for _, command in ipairs(cjson.decode(ARGV[1])) do
  local known, allowed = pcall(redis.acl_check_cmd, unpack(command))
  if not (known and allowed) then return command end
end
"""


def check_needs(client: Redis, shared_streams: Sequence[str]) -> None:
    """Raises the server's own error, if it would refuse any of Tieline's work just now."""
    forbidden: Any = client.register_script(_FIRST_FORBIDDEN)(args=[_asked(shared_streams)])
    client.execute_command(*_trial(forbidden))


async def check_needs_async(client: AsyncRedis, shared_streams: Sequence[str]) -> None:
    forbidden = await client.register_script(_FIRST_FORBIDDEN)(args=[_asked(shared_streams)])
    await client.execute_command(*_trial(forbidden))


def _asked(shared_streams: Sequence[str]) -> str:
    on_keys = [
        command
        for stream in (streams.DEAD_LETTERS, *shared_streams)
        for command in (f"XLEN {stream}", f"XDEL {stream} 0")
    ]
    return json.dumps([command.split() for command in (*_COMMANDS, *on_keys)])


def _trial(forbidden: list[bytes] | None) -> list[str]:
    """A forbidden command is sent all the same, so that the server says why in its own words."""
    return [word.decode() for word in forbidden] if forbidden else _WRITE.split()


def unfit_server(url: str, error: Exception) -> InputError:
    """The refusal of a server that failed its first check."""
    words = server_words(error)
    hints = {
        "no-cluster": "it is a cluster, and Tieline needs a single server",
        "Error compiling script": "it is too old, and Tieline needs Redis 7 or later",
        "NOPERM": "its user lacks a command or a key that docs/deployment.md lists",
    }
    cause = next((f"{hint} ({words})" for sign, hint in hints.items() if sign in words), words)
    return InputError(f"cannot use Redis at {without_password(url)}: {cause}")
