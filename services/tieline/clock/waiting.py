"""Waiting for a reply without hanging."""

import time
from collections.abc import Callable
from contextlib import suppress

from redis.exceptions import RedisError

from tieline.clock.switchboard import Switchboard
from tieline_shared.bus.answers import as_call
from tieline_shared.errors import RunError
from tieline_shared.schema import streams
from tieline_shared.schema.events import Event, Reply

_REMIND_S = 20
_FIRST_EXTERNAL_NOTICE_S = 1


def await_replies(board: Switchboard, call: Event, tell: Callable[[str], None]) -> list[Reply]:
    """Waits for as long as the service shows signs of life."""
    service = as_call(call).service
    began = time.monotonic()
    alive_at = began
    remind_at = began + (_FIRST_EXTERNAL_NOTICE_S if service in board.external else _REMIND_S)
    while (replies := board.open[call.id].replies) is None:
        now = time.monotonic()
        if now - alive_at > board.patience_s:
            alive_at = now - _silence_s(board, service)
            if now - alive_at > board.patience_s:
                raise RunError(_timed_out(board, call))
        if now >= remind_at:
            tell(f"waiting for {_awaited(board, call)} ({now - began:.0f} s)")
            remind_at = now + _REMIND_S
        board.poll(block_s=0.25)
    return replies


def _silence_s(board: Switchboard, service: str) -> float:
    """How long ago any replica last took a call or renewed its lease."""
    with suppress(RedisError):
        held = board.client.xpending_range(board.call_stream(service), service, "-", "+", 1000)
        return min((entry["time_since_delivered"] / 1000 for entry in held), default=float("inf"))
    return float("inf")


def _awaited(board: Switchboard, event: Event) -> str:
    call = as_call(event)
    what = f"{call.service} to answer {call.scope} for {event.day}"
    if call.service in board.external:
        return f"the external {what}, on the stream {board.call_stream(call.service)}"
    return what


def _timed_out(board: Switchboard, call: Event) -> str:
    message = f"timed out after {board.patience_s:g} s waiting for {_awaited(board, call)}"
    if cause := board.last_bad_reply or _turned_away(board, call):
        message += f"; a reply was dead-lettered: {cause}"
    elif as_call(call).service not in board.external:
        message += "; services.log may say why"
    return message


def _turned_away(board: Switchboard, call: Event) -> str:
    """Why the intake last dead-lettered a message of this run."""
    with suppress(RedisError):
        for _, fields in board.client.xrevrange(streams.DEAD_LETTERS, count=20):
            if fields.get(b"stream") == streams.bids(call.run).encode():
                return fields[b"cause"].decode()
    return ""
