"""The Compose file's containers at work."""

import json
import os
import urllib.request
from urllib.parse import urlencode

import pytest
from redis import Redis
from redis.exceptions import AuthenticationError

from tests.support.compose_stack import ALL_SERVICES, await_health, compose_stack, execute
from tests.support.processes import eventually
from tests.support.runs import tables
from tieline_shared.schema.stages import SERVICES

pytestmark = pytest.mark.containers


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    with compose_stack(tmp_path_factory.mktemp("stack"), ALL_SERVICES | {"prometheus": 1}) as stack:
        yield stack


@pytest.fixture(scope="module")
def day(stack):
    return stack.run("east-china")


def everything(stack):
    return [c for name in (*SERVICES, "redis", "prometheus") for c in stack.containers(name)]


def query(stack, expression):
    """By service, what Prometheus answers."""
    address = f"http://127.0.0.1:{stack.settings['PROMETHEUS_PORT']}/api/v1/query"
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(f"{address}?{urlencode({'query': expression})}", timeout=30) as answer:
        found = json.load(answer)["data"]["result"]
    return {series["metric"]["service"]: float(series["value"][1]) for series in found}


def test_an_east_china_day_has_the_tables_of_a_local_run(day, example_run):
    assert tables(day) == tables(example_run("east-china"))
    assert {path.stat().st_uid for path in (day, *day.iterdir())} == {os.getuid()}


def test_prometheus_scrapes_every_replica_even_one_added_later(stack, day):
    def shows(expression, expected):
        eventually(lambda: query(stack, expression) == expected, pause_s=0.5)

    shows("sum by (service) (up)", ALL_SERVICES)
    shows('sum by (service) (tieline_solve_seconds_count{step="d2-clearing"})', {"regional": 1})
    stack.scale(provincial=3)
    shows("sum by (service) (up)", ALL_SERVICES | {"provincial": 3})


def test_nothing_runs_as_root_or_listens_beyond_loopback(stack):
    containers = everything(stack)
    assert "0" not in {execute(container, "id", "-u").strip() for container in containers}
    published = [p for c in containers for bound in c.ports.values() for p in bound or ()]
    assert [port["HostIp"] for port in published] == ["127.0.0.1"] * 2


def test_no_command_line_or_log_shows_the_password(stack, day):
    shown = stack.clock_output
    for container in everything(stack):
        shown += f"{container.top()} {container.attrs['Args']} {container.logs().decode()}"
    assert "redis-server" in shown
    assert stack.settings["REDIS_PASSWORD"] not in shown


def test_saved_users_outlive_a_kill_and_a_change_of_the_password(tmp_path):
    with compose_stack(tmp_path, {}) as stack:
        old_url = stack.url
        user_url = f"redis://bidder:secret@{old_url.partition('@')[2]}"
        with Redis.from_url(old_url) as admin:
            admin.execute_command("ACL SETUSER bidder on >secret ~own +get")
            admin.acl_save()
            admin.set("own", "kept")
        stack.compose("kill", "redis")
        stack.configure(REDIS_PASSWORD="another")
        stack.compose("up", "--detach", "redis")
        await_health(*stack.containers("redis"))
        assert Redis.from_url(user_url).get("own") == b"kept"
        assert Redis.from_url(stack.url).ping()
        for refused in (old_url, f"redis://{old_url.partition('@')[2]}"):
            with pytest.raises(AuthenticationError):
                Redis.from_url(refused).ping()
