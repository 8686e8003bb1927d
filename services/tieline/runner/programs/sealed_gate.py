"""Asks participants' own programs for their orders, each on streams that no rival can reach.

The stream on which an order comes says whose it is. Nothing in the order itself is believed.
"""

import secrets
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Any

from tieline.clock.over_redis.link import RedisLink
from tieline.runner.programs.questions import Question
from tieline_shared.bus.lanes import BadMessageError, parse
from tieline_shared.bus.needs import check_needs
from tieline_shared.plugins import nonsense
from tieline_shared.schema import streams
from tieline_shared.schema.programs import (
    MAX_ORDER_BYTES,
    NoOrder,
    OrderReceipt,
    OrderRequest,
    ProgramOrder,
)

_POLL_S = 0.01
_INSPECT_S = 0.5
_VIEWS_KEPT = 100

# Gives each stream's next entries as their ids and bodies. It cuts a body that is too long inside
# the server, because reading it whole could take longer than the gate is open.
_NEXT_ORDERS = f"""
local found = {{}}
for i, stream in ipairs(KEYS) do
  found[i] = {{}}
  for _, entry in ipairs(redis.call('XRANGE', stream, ARGV[i], '+', 'COUNT', 10)) do
    local body, fields = '', entry[2]
    for k = 1, #fields, 2 do
      if fields[k] == '{streams.FIELD}' then body = fields[k + 1]:sub(1, {MAX_ORDER_BYTES + 1}) end
    end
    table.insert(found[i], {{entry[1], body}})
  end
end
return found
"""


@dataclass
class _Open:
    """A request that has no order yet."""

    question: Question
    request: OrderRequest
    entry: bytes | None = None
    read_from: bytes = b"-"
    last_refusal: str = ""


class SealedGate:
    def __init__(
        self, link: RedisLink, run: str, open_s: float, tell: Callable[[str], None]
    ) -> None:
        self._link, self._run, self._open_s, self._tell = link, run, open_s, tell
        self._open: dict[str, _Open] = {}
        self._answers: dict[str, Any] = {}
        self._inspected_at = 0.0

    def ask(self, questions: Sequence[Question], day: date) -> dict[str, Any]:
        """By participant: its checked order, or a `NoOrder`. An outage does not count as time."""
        self._open = {q.participant: _Open(q, self._request(q, day)) for q in questions}
        self._answers = {}
        self._link.insist(self._send_requests)
        closes_at = self._link.uptime_s() + self._open_s
        while self._open and self._link.uptime_s() < closes_at:
            time.sleep(_POLL_S)
            self._link.insist(self._exchange)
        for name in list(self._open):
            self._link.insist(partial(self._close_unanswered, name))
        return {question.participant: self._answers[question.participant] for question in questions}

    def withdraw_requests(self) -> None:
        for name in list(self._open):
            self._withdraw(name)

    def _request(self, question: Question, day: date) -> OrderRequest:
        return OrderRequest(
            # The random part keeps an order from before a resume from passing for a new one.
            id=f"{self._run}/{question.wants}/{day}/{secrets.token_hex(4)}",
            participant=question.participant,
            wants=question.wants,
            day=day,
            seconds=self._open_s,
            view=question.shown(),
        )

    def _send_requests(self) -> None:
        """Also those that Redis has lost."""
        for name, asked in self._open.items():
            stream, entry = streams.views(name), asked.entry
            if entry is None or not self._link.client.xrange(stream, entry, entry):
                asked.entry = self._post(name, asked.request)
        self._inspected_at = time.monotonic()

    def _exchange(self) -> None:
        if time.monotonic() - self._inspected_at > _INSPECT_S:
            # Reading alone would go on working, on a primary that has been replaced.
            check_needs(self._link.client, ())
            self._send_requests()
        client, waiting = self._link.client, dict(self._open)
        found = client.register_script(_NEXT_ORDERS)(
            [streams.orders(name) for name in waiting], [a.read_from for a in waiting.values()]
        )
        for (name, asked), entries in zip(waiting.items(), found, strict=True):
            for entry_id, body in entries:
                if self._receive(name, body):
                    client.xdel(streams.orders(name), entry_id)
            # Other runs' orders stay in the stream. At its end, reading begins again.
            is_at_end = not entries or entries[-1][0] == asked.read_from
            asked.read_from = b"-" if is_at_end else entries[-1][0]

    def _receive(self, name: str, body: bytes) -> bool:
        """False for an order that is meant for another run."""
        try:
            if len(body) > MAX_ORDER_BYTES:
                raise BadMessageError(f"it is over the limit of {MAX_ORDER_BYTES:,} bytes")
            order = parse(ProgramOrder, body, MAX_ORDER_BYTES)
        except BadMessageError as error:
            self._refuse(name, None, f"the message cannot be read: {error}")
            return True
        asked = self._open.get(name)
        if order.participant != name:
            self._refuse(name, order.request, f"this stream takes orders only in the name {name!r}")
        elif not order.request.startswith(f"{self._run}/"):
            return False
        elif asked and order.request == asked.request.id:
            self._check(asked, order)
        else:
            closed = "no such request is open: it was answered, or its gate has closed"
            self._post(name, OrderReceipt(request=order.request, accepted=False, reason=closed))
        return True

    def _check(self, asked: _Open, order: ProgramOrder) -> None:
        name = order.participant
        try:
            self._answers[name] = asked.question.checked(order.order)
        except ValueError as error:
            self._refuse(name, order.request, f"the order has {nonsense(error)}")
            return
        self._post(name, OrderReceipt(request=order.request, accepted=True))
        self._withdraw(name)

    def _refuse(self, name: str, request: str | None, reason: str) -> None:
        """The request stays open, so that the program can correct its order."""
        reason = reason[:500]
        self._post(name, OrderReceipt(request=request, accepted=False, reason=reason))
        if asked := self._open.get(name):
            asked.last_refusal = reason

    def _close_unanswered(self, name: str) -> None:
        asked = self._open[name]
        reason = f"no valid order came within {self._open_s:g} s"
        if asked.last_refusal:
            reason += f"; the last was refused: {asked.last_refusal}"
        self._post(name, OrderReceipt(request=asked.request.id, accepted=False, reason=reason))
        self._withdraw(name)
        question = asked.question
        self._answers[name] = NoOrder(
            participant=name, wanted=question.wants, reason=reason, fallback=question.fallback_text
        )
        self._tell(f"{name}, {question.wants} for {asked.request.day}: {reason}")

    def _withdraw(self, name: str) -> None:
        """A program that reads its stream from the start then finds only open requests."""
        if entry := self._open[name].entry:
            self._link.client.xdel(streams.views(name), entry)
        del self._open[name]

    def _post(self, name: str, message: OrderRequest | OrderReceipt) -> bytes:
        entry = {streams.FIELD: message.model_dump_json()}
        return self._link.client.xadd(streams.views(name), entry, maxlen=_VIEWS_KEPT)
