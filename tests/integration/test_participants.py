"""Sealed bids: what a participant's own program can see and do, against a real server."""

import json
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest
from pydantic_core import to_json
from redis import Redis
from redis.exceptions import AuthenticationError, NoPermissionError

import tieline as api
from tests.e2e.test_plugins import scenario
from tests.support import two_provinces
from tests.support.examples import EAST_CHINA_BY_HOUR
from tests.support.processes import TIELINE, eventually
from tests.support.redis_servers import copy_and_detach, demoted, own_server, port_of
from tests.support.relay import Relay
from tests.support.runs import events, payloads, summary, tables
from tests.support.shared_server import PASSWORD, shared_server
from tieline.scenario.load import load_scenario
from tieline_shared.schema import streams

EXAMPLES = Path(__file__).parents[2] / "examples"
PROGRAM = [sys.executable, EXAMPLES / "participant.py"]


class Program:
    """A participant's program that a test steers."""

    def __init__(self, server, name):
        self.name, self.client = name, Redis.from_url(server.access(name))
        self.seen, self._read_up_to = [], 0

    def next(self, kind):
        def found():
            for _, entries in self.client.xread({streams.views(self.name): self._read_up_to}, 1):
                self._read_up_to, fields = entries[0]
                self.seen.append(json.loads(fields[b"json"]))
                return self.seen[-1]["kind"] == kind and self.seen[-1]

        return eventually(found)

    def send(self, body):
        self.client.xadd(streams.orders(self.name), {"json": body})
        return self.next("receipt")

    def order(self, request, order, participant=None):
        message = {
            "request": request["id"],
            "participant": participant or self.name,
            "order": order,
        }
        return self.send(json.dumps(message))


@pytest.fixture
def start_run(server, tmp_path):
    with ThreadPoolExecutor(1) as thread:

        def start(*participants, settings="", **options):
            folder = scenario(tmp_path, settings=settings)
            options = {"redis": server.url, "participant_timeout": 60} | options
            return thread.submit(
                api.run, folder, tmp_path / "out", participants=participants, **options
            )

        yield start


def forbidden_commands(own, rival):
    views, orders = streams.views(own), streams.orders(own)
    others = [
        *(streams.views(rival), streams.orders(rival), streams.DEAD_LETTERS, streams.bids()),
        *(streams.calls("agent"), streams.calls("runs"), streams.replicas("agent")),
        *streams.run_keys("run-1"),
    ]
    for key in (*others, orders):
        yield from (("XRANGE", key, "-", "+"), ("XREVRANGE", key, "+", "-"), ("XLEN", key))
        yield "XREAD", "STREAMS", views, key, 0, 0
    for key in (*others, views):
        yield "XADD", key, "*", "json", "{}"
    for key in (*others, views, orders):
        yield from (("DEL", key), ("XDEL", key, "1-0"), ("DUMP", key), ("XINFO", "STREAM", key))
        yield from (("COPY", key, orders), ("XGROUP", "CREATE", key, "g", 0))
        yield "XREADGROUP", "GROUP", "g", "c", "STREAMS", key, ">"
    plain = "KEYS *|SCAN 0|RANDOMKEY|DBSIZE|INFO|MONITOR|SYNC|SELECT 1|FLUSHALL|SLOWLOG GET"
    plain += "|CONFIG GET *|CLIENT LIST|ACL LIST|ACL LOG|PSUBSCRIBE *|PUBLISH a b|SCRIPT FLUSH"
    yield from (command.split() for command in plain.split("|"))
    yield "EVAL", "return redis.call('XRANGE', ARGV[1], '-', '+')", 0, streams.views(rival)
    yield "ACL", "SETUSER", streams.participant(own), "allkeys"


@pytest.mark.parametrize(
    ("own", "rival"), [("G1", "G10"), ("*", "G1"), ("江苏 电网[1]", "江苏 电网1")]
)
def test_the_server_refuses_every_other_read_and_write(tieline, server, own, rival):
    for name in (own, rival):
        server.admin.xadd(streams.views(name), {"json": f"for {name}"})
    with Redis.from_url(server.access(own), decode_responses=True) as client:
        assert [fields["json"] for _, fields in client.xrange(streams.views(own))] == [f"for {own}"]
        assert client.xadd(streams.orders(own), {"json": "{}"})
        for command in forbidden_commands(own, rival):
            with pytest.raises(NoPermissionError):
                client.execute_command(*command)


def test_a_participants_url_cannot_run_or_serve_or_grant(tieline, server, tmp_path):
    url = server.access("G1")
    for words in (["run", "three-provinces", "--out", tmp_path / "out"], ["access", "G2"]):
        refused = tieline(*words, "--redis", url)
        assert (refused.returncode, "NOPERM" in refused.stderr) == (2, True)
    assert server.start([*TIELINE, "serve", "agent", "--redis", url]).wait(120) == 2


def test_a_new_password_or_a_revocation_shuts_the_old_one_out(tieline, server):
    first = Redis.from_url(server.access("G1"))
    first.xadd(streams.orders("G1"), {"json": "{}"})
    second = Redis.from_url(server.access("G1"))
    assert second.ping()
    with pytest.raises(AuthenticationError):
        first.ping()
    revoke = ["access", "G1", "--redis", server.url, "--revoke"]
    assert (tieline(*revoke).returncode, server.admin.keys()) == (0, [])
    with pytest.raises(AuthenticationError):
        second.ping()
    assert "has no user for 'G1'" in tieline(*revoke).stderr


def test_access_keeps_the_database_hides_the_operator_and_warns_of_an_open_server(
    tieline, tmp_path
):
    (tmp_path / "users.acl").touch()
    with own_server(tmp_path, "--aclfile", "users.acl") as admin:
        admin.acl_setuser("operator", True, passwords=["+secret"], commands=["+@all"], keys=["*"])
        url = f"redis://127.0.0.1:{port_of(admin)}/3?username=operator&password=secret"
        done = tieline("access", "G1", "--redis", url, "--json")
        assert "lets anyone in with no password" in done.stderr
        assert "secret" not in done.stdout and "aclfile" not in done.stderr
        granted = json.loads(done.stdout)
        Redis.from_url(granted["url"]).xadd(granted["orders"], {"json": "{}"})
        assert "db3" in admin.info("keyspace")
    assert streams.participant("G1") in (tmp_path / "users.acl").read_text()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--participant", "cheep"], "no unit or consumer has this name; did you mean 'cheap'"),
        (["--participant", "cheap"], "its rows in d2_orders would take the place"),
        (["--participant", "dear", "--in-process"], "cannot go with --in-process"),
        (["--participant", "dear", "--external", "participants"], "cannot go with --external"),
        (["--participant", "dear", "--participant-timeout", "nan"], "must be above 0"),
        (["--participant", "dear", "--redis", ""], "needs a server that its program can reach"),
    ],
)
def test_a_wrong_participant_is_refused_before_the_run(tieline, server, tmp_path, flags, cause):
    folder, out = two_provinces.write(tmp_path / "in"), tmp_path / "out"
    refused = tieline("run", folder, "--out", out, "--redis", server.url, *flags)
    assert (refused.returncode, cause in refused.stderr, out.exists()) == (2, True, False)


def test_the_gate_takes_only_a_valid_order_in_the_programs_own_name(server, start_run):
    cheap, rival = Program(server, "cheap"), Program(server, "rival")
    running = start_run(
        "cheap",
        "rival",
        settings="[uncertainty]\nload_error = 0.05\n",
        overrides=["curves.north.peak=123.456"],
    )
    mine, theirs = cheap.next("request"), rival.next("request")
    offer = mine["view"]["offer"]
    refusals = {
        "only in the name 'cheap'": cheap.order(theirs, theirs["view"]["offer"], "rival"),
        "no such request is open": cheap.order(theirs, theirs["view"]["offer"]),
        "Invalid JSON": cheap.send("{"),
        "over the limit of 1,048,576 bytes": cheap.send(" " * 2**22),
        "but max_mw is 300": cheap.order(mine, theirs["view"]["offer"]),
        "start_cost_yuan above": cheap.order(mine, offer | {"start_cost_yuan": 1e300}),
        "valid dictionary": cheap.order(mine, None),
    }
    for cause, receipt in refusals.items():
        assert (receipt["accepted"], cause in receipt["reason"]) == (False, True), receipt
    assert cheap.order(mine, offer | {"start_cost_yuan": 4321})["accepted"]
    assert rival.order(theirs, theirs["view"]["offer"])["accepted"]

    mine, theirs = cheap.next("request"), rival.next("request")
    periods = len(mine["view"]["spare_mw"])
    assert "finite number" in cheap.order(mine, [[[float("nan"), 1]]] * periods)["reason"]
    assert cheap.order(mine, [[[251, 7]]] * periods)["accepted"]
    assert rival.order(theirs, [])["accepted"]

    run = running.result()
    assert (run.summary["status"], run.summary["violations"]) == ("complete", 0)
    assert run.summary["own_programs"] == ["cheap", "rival"]
    assert payloads(run.folder, "spot-offers")[0]["units"]["cheap"]["start_cost_yuan"] == 4321
    sold = run.table("d2_orders").query("side == 'sell'")
    assert set(zip(sold.participant, sold.price, sold.offered_mw, strict=True)) == {
        ("cheap", 251, 7)
    }
    shown = json.dumps([message for message in cheap.seen if message["kind"] == "request"])
    assert 123.456 in payloads(run.folder, "actuals")[0]["load_mw"]["N"]
    secrets = ["rival", "777.77", "peaker", "123.456"]
    assert [secret for secret in secrets if secret in shown] == []


def test_a_program_sees_exactly_what_a_strategy_in_its_place_sees(server, start_run, tmp_path):
    views = []

    @api.strategy("spy")
    class Spy(api.SellerStrategy):
        def monthly_offers(self, view):
            views.append(view)
            return []

        def spot_offer(self, view):
            views.append(view)
            return view.offer

        def d2_offers(self, view):
            views.append(view)
            return []

    (tmp_path / "spied").mkdir()
    spied = scenario(tmp_path / "spied", "spy", settings="[monthly]\n")
    api.run(spied, tmp_path / "spied" / "out", days=2, plugins=[Spy], in_process=True)
    cheap, running = Program(server, "cheap"), start_run("cheap", settings="[monthly]\n", days=2)
    assert len(views) == 5
    for view in views:
        request = cheap.next("request")
        expected = json.loads(to_json(view).replace(b'"spy"', b'"own-program"'))
        del expected["parameters"], expected["_draws_key"]
        assert request["view"] == expected
        cheap.order(request, expected["offer"] if request["wants"] == "spot_offer" else [])
    assert running.result().summary["status"] == "complete"


def test_a_silent_program_does_not_stop_the_market(start_run):
    options = {"participant_timeout": 0.4, "settings": "[monthly]\n"}
    run = start_run("cheap", "agent", **options).result()
    assert (run.summary["status"], run.summary["violations"]) == ("degraded", 0)
    missed = run.table("fallbacks").query("service == 'participants'")
    missed = missed[missed.reason.str.contains("no valid order came within 0.4 s")]
    assert sorted(missed.step) == [
        "d2_bids",
        "d2_offers",
        "monthly_bids",
        "monthly_offers",
        "spot_offer",
    ]
    assert "cheap" in payloads(run.folder, "spot-offers")[0]["units"]
    assert not {"cheap", "agent"} & set(run.table("d2_orders").participant)


def test_a_late_order_is_refused_and_the_next_one_counts(server, start_run):
    agent = Program(server, "agent")
    running = start_run("agent", days=2, participant_timeout=3)
    first, second = agent.next("request"), agent.next("request")
    bid = [[[555, 8]]] * len(first["view"]["may_buy"])
    assert "its gate has closed" in agent.order(first, bid)["reason"]
    assert agent.order(second, bid)["accepted"]
    orders = running.result().table("d2_orders").query("participant == 'agent'")
    assert set(orders.day) == {second["day"]}


@pytest.mark.long
def test_an_external_agent_cannot_order_for_a_participant_with_a_program(server, start_run):
    server.start([sys.executable, EXAMPLES / "bidder.py", server.url])
    agent, running = Program(server, "agent"), start_run("agent", external=["agent"])
    request = agent.next("request")
    agent.order(request, [[[555, 8]]] * len(request["view"]["may_buy"]))
    run = running.result()
    assert set(run.table("d2_orders").query("participant == 'agent'").price) == {555}
    assert (set(run.table("refusals").rule), run.summary["violations"]) == ({"name"}, 0)


@pytest.mark.long
def test_copies_of_the_default_strategies_give_the_defaults_tables(
    example_run, tieline, server, tmp_path
):
    system = load_scenario("east-china").system
    one_of_each = {(u.fuel, u.dispatch): u.name for u in system.units if u.dispatch != "fixed"}
    one_of_each |= {c.kind: c.name for c in system.consumers if c.province == "Shanghai"}
    names = list(one_of_each.values())
    for name in names:
        server.start([*PROGRAM, server.access(name)])
    flags = [word for name in names for word in ("--participant", name)]
    flags += ["--redis", server.url, "--participant-timeout", 60, "--out", tmp_path / "out"]
    done = tieline("run", *EAST_CHINA_BY_HOUR, *flags)
    assert done.returncode == 0, done.stderr
    assert sorted(summary(tmp_path / "out")["own_programs"]) == sorted(names)
    assert tables(tmp_path / "out") == tables(example_run(*EAST_CHINA_BY_HOUR))
    ordering = {
        order["participant"] for order in payloads(tmp_path / "out", "order-curve", "d2-bids")
    }
    assert len(ordering & set(names)) >= 3


@pytest.mark.long
def test_the_example_lasts_through_a_failover_that_loses_its_request(server, tmp_path):
    folder, out = scenario(tmp_path), tmp_path / "out"
    with (
        shared_server(tmp_path / "standby") as standby,
        closing(Relay(port_of(server.admin))) as relay,
    ):
        address = relay.url.replace("//", f"//:{PASSWORD}@")
        url = server.access("cheap", "--standby", standby.url)
        standby.admin.config_set("masterauth", PASSWORD)
        copy_and_detach(server.admin, standby.admin)
        program = server.start([*PROGRAM, f"{url.rpartition('@')[0]}@{address.rpartition('@')[2]}"])
        flags = ["--participant", "cheap", "--participant-timeout", 60, "--days", 3]
        run = server.start([*TIELINE, "run", folder, "--redis", address, "--out", out, *flags])
        eventually(lambda: payloads(out, "spot-offers"))
        program.send_signal(signal.SIGSTOP)
        try:
            eventually(
                lambda: (
                    b'"request","id"'
                    in server.admin.xrevrange(streams.views("cheap"))[0][1][b"json"]
                )
            )
            relay.target_port = port_of(standby.admin)
            with demoted(server.admin):
                program.send_signal(signal.SIGCONT)
                assert run.wait(300) == 0, run.log.read_text()
        finally:
            program.send_signal(signal.SIGCONT)
        assert standby.admin.xlen(streams.views("cheap"))
    assert not events(out, "no-order")
    assert tables(out) == tables(
        api.run(folder, tmp_path / "plain", days=3, in_process=True).folder
    )
