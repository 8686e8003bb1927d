"""The worker against a real server."""

import json
import secrets
import subprocess

import pytest
from redis import Redis

from tests.support.one_call import serving
from tests.support.processes import TIELINE, eventually
from tests.support.runs import process
from tieline_shared.bus.lanes import Lane, Writes
from tieline_shared.bus.worker import keeper as worker
from tieline_shared.schema import streams
from tieline_shared.schema.events import Reply


@pytest.fixture
def client(redis_url):
    return Redis.from_url(redis_url)


def dead_letters(client, stream):
    entries = [fields for _, fields in client.xrange(streams.DEAD_LETTERS)]
    return [fields[b"cause"].decode() for fields in entries if fields[b"stream"] == stream.encode()]


def serve_until(url, lane, condition):
    with serving(worker.Worker(url, "tested", lambda _: [lane])):
        eventually(condition)


def test_a_poison_message_is_given_up_on_and_takes_no_neighbour(client, redis_url, monkeypatch):
    monkeypatch.setattr(worker, "LEASE_S", 0.2)
    monkeypatch.setattr(worker, "_TICK_S", 0.04)
    source, sink = secrets.token_hex(4), secrets.token_hex(4)
    client.xgroup_create(sink, "any", mkstream=True)
    for body in ("first", "poison", "last"):
        client.xadd(source, {"json": body})

    async def echo(entry):
        assert entry.body != b"poison"
        return Writes([(sink, {"json": entry.body})])

    serve_until(redis_url, Lane(source, "g", echo, batch=10), lambda: not client.xlen(source))
    assert [fields[b"json"] for _, fields in client.xrange(sink)] == [b"first", b"last"]
    assert dead_letters(client, source) == ["its worker died or failed on each of 5 deliveries"]


def test_a_dead_replicas_call_is_found_behind_those_of_many_busy_ones(client, redis_url):
    source, answered = secrets.token_hex(4), []
    client.xgroup_create(source, "g", mkstream=True)
    busy = [client.xadd(source, {"json": "being solved"}) for _ in range(35)]
    orphan = client.xadd(source, {"json": "orphan"})
    client.xreadgroup("g", "others", {source: ">"})
    client.xclaim(source, "g", "dead", 0, [orphan], idle=3_600_000, justid=True)

    async def note(entry):
        answered.append(entry.body)
        return Writes()

    def renew_the_busy():
        client.xclaim(source, "g", "others", 0, busy, justid=True)
        return answered

    serve_until(redis_url, Lane(source, "g", note), renew_the_busy)
    assert answered == [b"orphan"]


def test_bad_messages_are_dead_lettered_and_the_service_goes_on(client, redis_url):
    run = secrets.token_hex(4)
    calls, bids, replies = streams.calls("regional", run), streams.bids(run), streams.replies(run)
    good = Reply(run=run, call="any").model_dump_json()
    client.xgroup_create(replies, "any", mkstream=True)
    client.xadd(calls, {"json": b"\xff{"})
    client.xadd(calls, {"data": good})
    client.xadd(bids, {"json": json.dumps(json.loads(good) | {"schema_version": 2})})
    client.xadd(bids, {"json": good + " " * streams.MAX_BID_BYTES})
    client.xadd(bids, {"json": good.replace(run, "another:run")})
    client.xadd(bids, {"json": good})
    command = [*TIELINE, "serve", "regional", "--redis", redis_url, "--for-run", run]
    with process(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as service:
        eventually(lambda: client.xlen(replies) == 1 and not client.xlen(calls))
        # A flushed server takes the consumer group with it.
        client.delete(bids)
        client.xadd(bids, {"json": good})
        eventually(lambda: client.xlen(replies) == 2)
    causes = dead_letters(client, calls) + dead_letters(client, bids)
    expected = ["Invalid JSON", "no field named json", "version", "over the limit", "run:"]
    assert all(part in cause for part, cause in zip(expected, causes, strict=True))
    logged = [json.loads(line) for line in service.stderr]
    assert sum("dead-lettered" in line["message"] for line in logged) == len(expected)
