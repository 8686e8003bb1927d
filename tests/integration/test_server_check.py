"""A server is checked for what Tieline needs of it, and no message shows its password."""

import asyncio
import re
from pathlib import Path
from urllib.parse import quote

import pytest

from tests.support.one_call import one_call
from tests.support.processes import eventually
from tests.support.redis_servers import demoted, free_port, own_server, port_of
from tests.support.runs import background, events, tables
from tieline.clock.over_redis.link import check_server
from tieline_shared.bus.address import chosen_url
from tieline_shared.bus.worker.keeper import Worker
from tieline_shared.errors import InputError
from tieline_shared.schema import streams

EXAMPLE = "three-provinces"
MANUAL = (Path(__file__).parents[2] / "docs" / "deployment.md").read_text(encoding="utf-8")
LEAST_RULES = re.search(r"ACL SETUSER tieline on >PASSWORD (.*?)```", MANUAL, re.DOTALL)[1].split()
PASSWORD = "Zq1@Xj2/Vk3?Wy4#Qz5&Jx6=Kv7"


@pytest.fixture(scope="module")
def admin(tmp_path_factory):
    with own_server(tmp_path_factory.mktemp("server")) as client:
        yield client


def user_url(admin, rules, password=PASSWORD):
    admin.flushall()
    admin.execute_command("ACL", "SETUSER", "tieline", "reset", "on", f">{password}", *rules)
    return f"redis://tieline:{quote(password, safe='')}@127.0.0.1:{port_of(admin)}/0"


def assert_no_password(text):
    assert [part for part in re.findall(r"\w+", PASSWORD) if part in text] == []


def assert_a_call_is_answered(url):
    check_server(url, 60, print)
    with one_call(url) as call, call.worker(url):
        call.solver.may_answer.set()
        assert call.place().result(60)[0].error is None


@pytest.mark.long
def test_the_manuals_rules_carry_a_run_through_a_failover_and_an_eviction(
    admin, example_run, tmp_path
):
    url = f"{user_url(admin, LEAST_RULES)}?protocol=3"
    with background(tmp_path / "out", EXAMPLE, "--redis", url) as run:
        eventually(lambda: events(run.folder, "role"))
        with demoted(admin):
            # Which comes first depends on whether the clock was reading or writing.
            first_words = "waiting for Redis: (READONLY|UNBLOCKED)"
            eventually(lambda: re.search(first_words, run.output.read_text()))
        for child in run.family():
            assert_no_password(" ".join(child.cmdline()))
        eventually(lambda: events(run.folder, "d2-result"))
        assert admin.delete(*streams.run_keys(run.run_id))
        run.finish()
    assert tables(run.folder) == tables(example_run(EXAMPLE))
    assert admin.keys() == []
    said = run.output.read_text() + (run.folder / "services.log").read_text()
    assert [word for word in ("NOPERM", "Traceback", "dead-lettered") if word in said] == []
    assert_no_password(said)


def test_the_dangerous_commands_are_not_needed(admin):
    assert_a_call_is_answered(user_url(admin, ["~*", "+@all", "-@dangerous"]))


@pytest.mark.long
def test_the_load_test_does_without_info(admin, tieline, tmp_path):
    flags = ["--target", "bids", "--rate", 4, "--duration", 1, "--out", tmp_path]
    done = tieline("loadtest", *flags, "--redis", user_url(admin, LEAST_RULES))
    assert done.returncode == 0, done.stderr
    assert '"peak_redis_mb": null' in (tmp_path / "loadtest.json").read_text()


@pytest.mark.parametrize("rule", LEAST_RULES)
def test_each_missing_rule_is_refused_by_name(rule, admin):
    url = user_url(admin, [other for other in LEAST_RULES if other != rule])
    admin.script_flush()
    with pytest.raises(InputError, match="NOPERM") as refusal:
        check_server(url, 60, print)
    assert (f"'{rule[1:]}'" if rule.startswith("+") else "key") in str(refusal.value)
    assert admin.keys() == []


def test_a_run_and_a_service_refuse_a_user_without_scripts(admin, tieline, tmp_path):
    url = user_url(admin, ["~*", "+@all", "-@scripting"])
    done = tieline("run", EXAMPLE, "--out", tmp_path / "out", "--redis", url)
    assert (done.returncode, "NOPERM" in done.stderr) == (2, True)
    assert not (tmp_path / "out").exists()
    with pytest.raises(InputError, match="NOPERM"):
        asyncio.run(Worker(url, "tested", lambda _: []).serve())
    assert admin.keys() == []


def test_a_cluster_is_refused_and_left_empty(tmp_path):
    cluster = ["--cluster-enabled", "yes", "--cluster-port", free_port()]
    with own_server(tmp_path, *cluster) as node:
        node.execute_command("CLUSTER", "ADDSLOTSRANGE", 0, 16383)
        with pytest.raises(InputError, match="it is a cluster"):
            check_server(f"redis://127.0.0.1:{port_of(node)}", 60, print)
        assert node.dbsize() == 0


def test_a_failover_at_the_start_is_waited_for_but_not_for_ever(admin):
    url = f"redis://127.0.0.1:{port_of(admin)}"
    with demoted(admin):
        with pytest.raises(InputError, match="READONLY"):
            check_server(url, 0.3, print)
        check_server(url, 60, tell=lambda _waiting: admin.replicaof("NO", "ONE"))
        assert admin.role()[0] == b"master"


@pytest.mark.parametrize(
    "query",
    [
        "protocol=2",
        "protocol=3",
        "db=1&client_name=ours&socket_keepalive=true&health_check_interval=1",
        "socket_timeout=9&socket_connect_timeout=0.5&retry_on_timeout=yes&max_connections=10",
        "username=tieline&password=Zq1@Xj2/Vk3",
    ],
)
def test_the_options_work(query, admin):
    user_url(admin, ["~*", "+@all"], password="Zq1@Xj2/Vk3")
    assert_a_call_is_answered(chosen_url(f"redis://127.0.0.1:{port_of(admin)}?{query}"))


@pytest.mark.parametrize(
    "form",
    [
        "redis://tieline:{encoded}@{server}/0",
        "redis://tieline:{raw}@{server}/0",
        "redis://{server}/0?username=tieline&password={encoded}",
        "redis://{server}/0?username=tieline&password=Zq1@Xj2",
        "redis://{server}/0?password={raw}",
        "rediss://:{encoded}@{server}/0?ssl_ca_certs=absent.pem",
    ],
)
def test_a_refusal_shows_no_part_of_the_password(form, admin, tieline, tmp_path):
    user_url(admin, ["~*", "+@all"], password="another")
    server = f"127.0.0.1:{port_of(admin)}"
    url = form.format(raw=PASSWORD, encoded=quote(PASSWORD, safe=""), server=server)
    done = tieline("run", EXAMPLE, "--out", tmp_path, "--redis", url, "--timeout", 1)
    assert done.returncode == 2
    assert_no_password(done.stdout + done.stderr)


def test_a_server_that_quotes_the_password_is_not_quoted(tmp_path):
    renamed = ["--rename-command", "AUTH", "", "--rename-command", "HELLO", ""]
    with own_server(tmp_path, *renamed) as server:
        url = f"redis://:{quote(PASSWORD, safe='')}@127.0.0.1:{port_of(server)}"
        with pytest.raises(InputError, match="unknown command") as refusal:
            check_server(url, 60, print)
    assert_no_password(str(refusal.value))
