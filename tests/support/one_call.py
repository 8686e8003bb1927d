"""The real clock's side and a real worker, with one call between them and a toy solver."""

import asyncio
import json
import secrets
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from datetime import UTC, date, datetime

from tieline.clock.journal import Journal
from tieline.clock.over_redis.link import RedisLink
from tieline.clock.over_redis.switchboard import RedisSwitchboard
from tieline_shared.bus.worker.calls import call_lane, intake_lane
from tieline_shared.bus.worker.desk import Desk
from tieline_shared.bus.worker.keeper import Worker
from tieline_shared.schema import streams
from tieline_shared.schema.cards import Card
from tieline_shared.schema.control import Call, StageOpened
from tieline_shared.schema.events import Event, Reply

NOW = datetime(2026, 7, 13, tzinfo=UTC)
SERVICE = "regional"


class ToySolver:
    """Notes its inputs, and answers once it is let go."""

    def __init__(self):
        self.inputs = []
        self.card = Card()
        self.padding = b""
        self.may_answer = threading.Event()

    async def revive(self):
        pass

    async def answer(self, call, inputs, _waiting_s, may_pack=False):
        self.inputs.append([json.loads(body)["id"] for body in inputs])
        while not self.may_answer.is_set():
            await asyncio.sleep(0.01)
        event = json.loads(call)
        return [Reply(run=event["run"], call=event["id"]).model_dump_json().encode() + self.padding]


@contextmanager
def serving(worker):
    async def serve_until(stop):
        task = asyncio.create_task(worker.serve())
        await asyncio.to_thread(stop.wait)
        task.cancel()
        with suppress(asyncio.CancelledError):
            await task

    stop = threading.Event()
    with ThreadPoolExecutor(1) as thread:
        served = thread.submit(asyncio.run, serve_until(stop))
        try:
            yield worker
        finally:
            stop.set()
            served.result()


class OneCall:
    def __init__(self, link, log, thread):
        self.run = f"run-{secrets.token_hex(4)}"
        self.stream = streams.calls(SERVICE, self.run)
        self.solver = ToySolver()
        self._thread = thread
        self._journal = Journal(log, lambda _event: None)
        self.board = RedisSwitchboard(link, self.run, self._journal, None, {}, ())
        self.publish("first input")

    def worker(self, url, name="tested"):
        def lanes(client):
            return [
                call_lane(Desk(client, SERVICE, self.run, name, self.solver)),
                intake_lane(self.run),
            ]

        return serving(Worker(url, name, lanes))

    def publish(self, name):
        self._journal.append([self._event(name, StageOpened(deadline=NOW))])

    def place(self):
        """Gives the future of the replies. They go through the intake, so every stream is used."""
        entries = [line.entry for line in self._journal.lines.values()]
        bids = streams.bids(self.run)
        call = Call(
            step="d2-clearing", service=SERVICE, deadline=NOW, entries=entries, reply_to=bids
        )
        event = self._event("the call", call)
        self._journal.append([event])
        self.board.place(event, copies=1)
        return self._thread.submit(self.board.await_replies, event, print)

    def _event(self, name, payload):
        when = {"market_time": NOW, "stage": "d2-clearing", "day": date(2026, 7, 15)}
        return Event(run=self.run, id=name, producer="clock", payload=payload, **when)


@contextmanager
def one_call(url, patience_s=60):
    with (
        tempfile.TemporaryFile() as log,
        closing(RedisLink(url, patience_s, print)) as link,
        ThreadPoolExecutor(1) as thread,
    ):
        yield OneCall(link, log, thread)
