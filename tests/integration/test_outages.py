"""A call is answered through any passing fault of Redis. A lasting one ends the wait."""

import time
from contextlib import ExitStack, closing, contextmanager
from functools import partial

import pytest

from tests.support.one_call import SERVICE, one_call
from tests.support.processes import eventually
from tests.support.redis_servers import (
    configured,
    copy_and_detach,
    demoted,
    out_of_memory,
    own_server,
    port_of,
)
from tests.support.relay import Relay
from tieline.clock.over_redis import switchboard as redis_switchboard
from tieline_shared.bus.worker import keeper as worker
from tieline_shared.bus.worker import link as worker_link
from tieline_shared.bus.worker.consumer import MAX_DELIVERIES
from tieline_shared.errors import RunError
from tieline_shared.schema import streams

# Only against a hang.
LIMIT_S = 60


@pytest.fixture(autouse=True)
def _short_waits(monkeypatch):
    monkeypatch.setattr(worker, "LEASE_S", 0.2)
    monkeypatch.setattr(worker, "_TICK_S", 0.04)
    monkeypatch.setattr(worker, "_SILENCE_S", 1)
    monkeypatch.setattr(redis_switchboard, "_INSPECT_S", 0.1)


@pytest.fixture
def admin(tmp_path):
    with own_server(tmp_path / "primary", "--enable-debug-command", "local") as client:
        yield client


@pytest.fixture
def relay(admin):
    with closing(Relay(port_of(admin))) as front:
        yield front


@contextmanager
def in_mid_solve(url, patience_s=LIMIT_S):
    with one_call(url, patience_s) as call, call.worker(url):
        call.replies = call.place()
        try:
            eventually(lambda: call.solver.inputs)
            yield call
        finally:
            call.solver.may_answer.set()


def assert_answered(call, admin):
    call.solver.may_answer.set()
    (reply,) = call.replies.result(LIMIT_S)
    assert (reply.call, reply.error) == ("the call", None)
    assert not admin.exists(streams.DEAD_LETTERS)


def refusals(admin):
    return admin.info("stats")["total_error_replies"]


@contextmanager
def primary_down(admin):
    with configured(admin, "replica-serve-stale-data", "no"), demoted(admin):
        yield


@contextmanager
def forbidden(admin, rule):
    admin.execute_command("ACL", "SETUSER", "default", f"-{rule}")
    yield
    admin.execute_command("ACL", "SETUSER", "default", f"+{rule}")


REFUSALS = [
    pytest.param(demoted, "READONLY You can't write against a read only replica", id="replica"),
    pytest.param(primary_down, "MASTERDOWN Link with", id="primary down"),
    pytest.param(out_of_memory, "OOM command not allowed", id="out of memory"),
    pytest.param(partial(forbidden, rule="@scripting"), "NOPERM .*'evalsha'", id="no scripts"),
    pytest.param(partial(forbidden, rule="xadd"), "NOPERM .*'xadd'", id="no XADD"),
]


@pytest.mark.parametrize(("fault", "words"), REFUSALS)
def test_a_passing_refusal_is_waited_out_with_back_off(fault, words, admin, relay, caplog):
    with in_mid_solve(relay.url) as call:
        before, began = refusals(admin), time.monotonic()
        with fault(admin):
            call.solver.may_answer.set()
            time.sleep(0.6)
            assert not call.replies.done()
        # The keeper alone, at this test's tick, makes 25 a second. A spinning reader made 1,000.
        assert 0 < refusals(admin) - before < 200 * (time.monotonic() - began)
        assert_answered(call, admin)
    assert len(call.solver.inputs) == 1
    assert words.split()[0] in caplog.text
    assert len(caplog.records) < 10


@pytest.mark.parametrize(("fault", "words"), REFUSALS)
def test_a_lasting_refusal_ends_the_wait_in_the_servers_words(fault, words, admin, relay, caplog):
    with in_mid_solve(relay.url, patience_s=1) as call, fault(admin):
        call.solver.may_answer.set()
        with pytest.raises(RunError, match=words):
            call.replies.result(LIMIT_S)
    assert "dead-lettered" not in caplog.text


def test_an_outage_costs_a_call_none_of_its_deliveries(admin, relay):
    """More replicas than a call has deliveries, and an outage of as many leases."""
    with in_mid_solve(relay.url) as call, ExitStack() as others:
        for number in range(MAX_DELIVERIES + 1):
            others.enter_context(call.worker(relay.url, f"replica {number}"))
        with out_of_memory(admin):
            call.solver.may_answer.set()
            time.sleep((MAX_DELIVERIES + 2) * worker.LEASE_S)
            (held,) = admin.xpending_range(call.stream, SERVICE, "-", "+", 1)
        assert held["times_delivered"] < MAX_DELIVERIES
        assert_answered(call, admin)


def test_a_server_that_is_loading_is_waited_for(admin, relay):
    admin.mset({f"filler {number}": "x" * 1024 for number in range(50)})
    admin.config_set("rdbcompression", "no")
    admin.config_set("key-load-delay", 10_000)
    admin.config_set("loading-process-events-interval-bytes", 1024)
    with in_mid_solve(relay.url) as call:
        admin.execute_command("DEBUG", "RELOAD")
        assert_answered(call, admin)
    assert "errorstat_LOADING" in admin.info("errorstats")


LOSSES = {
    "calls": lambda admin, call: admin.delete(call.stream),
    "the call": lambda admin, call: admin.xtrim(call.stream, 0, approximate=False),
    "group": lambda admin, call: admin.xgroup_destroy(call.stream, SERVICE),
    "intake": lambda admin, call: admin.delete(streams.bids(call.run)),
    "replies": lambda admin, call: admin.delete(streams.replies(call.run)),
    "log": lambda admin, call: admin.delete(streams.log(call.run)),
    "an input": lambda admin, call: admin.xdel(streams.log(call.run), "1-0"),
    "scripts": lambda admin, call: admin.script_flush(),
    "everything": lambda admin, call: admin.flushall(),
}


@pytest.mark.parametrize("lost", LOSSES)
def test_what_is_lost_in_mid_solve_is_restored(lost, admin, relay):
    with in_mid_solve(relay.url) as call:
        LOSSES[lost](admin, call)
        assert_answered(call, admin)


@pytest.mark.parametrize("lost", LOSSES)
def test_what_is_lost_before_a_worker_comes_is_restored(lost, admin, relay):
    with one_call(relay.url) as call:
        call.replies = call.place()
        eventually(lambda: admin.xlen(call.stream))
        LOSSES[lost](admin, call)
        with call.worker(relay.url):
            assert_answered(call, admin)
    assert call.solver.inputs[-1] == ["first input"]


def test_a_promoted_replica_that_lacks_the_last_writes_takes_over(admin, relay, tmp_path):
    with (
        own_server(tmp_path / "standby") as standby,
        one_call(relay.url) as call,
        call.worker(relay.url),
    ):
        call.board.poll()
        copy_and_detach(admin, standby)
        call.publish("second input")
        call.replies = call.place()
        eventually(lambda: call.solver.inputs)
        relay.target_port = port_of(standby)
        with demoted(admin):
            assert_answered(call, standby)
    assert call.solver.inputs[-1] == ["first input", "second input"]


def test_a_silent_cut_is_waited_out_on_new_connections(admin, relay):
    with in_mid_solve(relay.url, patience_s=8) as call:
        with relay.cut():
            call.solver.may_answer.set()
            time.sleep(0.5)
        assert_answered(call, admin)


def test_a_lasting_cut_ends_the_wait(relay):
    with in_mid_solve(relay.url, patience_s=1) as call, relay.cut():
        with pytest.raises(RunError, match="Redis did not answer for 1 s: Timeout"):
            call.replies.result(LIMIT_S)
        assert len(call.solver.inputs) == 1


def test_an_answer_that_only_this_server_refuses_fails_its_step(admin, relay, monkeypatch):
    monkeypatch.setattr(worker_link, "pause_s", lambda _failures: 0)
    admin.config_set("maxmemory", admin.info("memory")["used_memory"] + 2**22)
    with in_mid_solve(relay.url) as call:
        call.solver.padding = b" " * 2**23
        call.solver.may_answer.set()
        (reply,) = call.replies.result(LIMIT_S)
    assert "Redis refused its inputs or its answer: OOM" in reply.error


def take(client, call):
    eventually(lambda: client.exists(call.stream))
    found = client.xreadgroup(SERVICE, "theirs", {call.stream: ">"}, block=50)
    return [entry for _, entries in found for entry, _ in entries]


def test_reclaiming_is_no_sign_of_life_but_renewing_is(admin, relay):
    with one_call(relay.url, patience_s=1) as call:
        replies = call.place()
        held = eventually(lambda: take(admin, call))
        admin.xautoclaim(call.stream, SERVICE, "theirs", 0)
        for _ in range(5):
            admin.xclaim(call.stream, SERVICE, "theirs", 0, held, justid=True)
            time.sleep(0.35)
        assert not replies.done()
        eventually(lambda: admin.xautoclaim(call.stream, SERVICE, "theirs", 0) and replies.done())
    assert "timed out after 1 s waiting for regional" in str(replies.exception())


@pytest.mark.long
def test_a_call_that_is_evicted_again_and_again_ends_the_wait(admin, relay):
    def evict_once_taken():
        if take(admin, call):
            time.sleep(0.3)
            admin.xtrim(call.stream, 0, approximate=False)
        return replies.done()

    with one_call(relay.url, patience_s=1) as call:
        replies = call.place()
        eventually(evict_once_taken)
    assert "the call vanished unanswered" in str(replies.exception())
