"""Real servers for tests, and the faults that befall them."""

import socket
import subprocess
import time
from contextlib import contextmanager, suppress

from redis import Redis
from redis.backoff import NoBackoff
from redis.exceptions import RedisError
from redis.retry import Retry

from tests.support.processes import eventually
from tieline.runner.processes.redis_server import server_binary


@contextmanager
def any_server(folder):
    """A container where the engine has its image, and the embedded server elsewhere."""
    from tests.support.docker_engine import redis_can_be_a_container, redis_container

    if redis_can_be_a_container():
        with redis_container() as url:
            yield url
    else:
        from tieline.runner.processes.stack import local_stack

        with (folder / "redis.log").open("ab") as log, local_stack(None, log, print) as stack:
            yield stack.url


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def answers(client):
    with suppress(RedisError):
        return client.ping()
    return False


@contextmanager
def own_server(folder, *settings):
    """A client of a server on loopback that a test may break."""
    port = free_port()
    folder.mkdir(parents=True, exist_ok=True)
    usual = ["--bind", "127.0.0.1", "--save", "", "--repl-diskless-sync-delay", "0"]
    command = [server_binary(), "--port", str(port), *usual, *map(str, settings)]
    server = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)
    try:
        with Redis("127.0.0.1", port, retry=Retry(NoBackoff(), 1)) as admin:
            eventually(lambda: answers(admin))
            yield admin
    finally:
        server.kill()
        server.wait()


def port_of(admin):
    return admin.connection_pool.connection_kwargs["port"]


@contextmanager
def demoted(admin):
    """A replica of a primary that never answers: READONLY, and UNBLOCKED for those who wait."""
    with socket.socket() as absent_primary:
        absent_primary.bind(("127.0.0.1", 0))
        admin.replicaof(*absent_primary.getsockname())
        try:
            yield
        finally:
            admin.replicaof("NO", "ONE")


@contextmanager
def configured(admin, setting, value):
    before = admin.config_get(setting)[setting]
    admin.config_set(setting, value)
    try:
        yield
    finally:
        admin.config_set(setting, before)


def out_of_memory(admin):
    return configured(admin, "maxmemory", 1)


def copy_and_detach(primary, standby):
    """Leaves the standby with the primary's data as it is now, and none of its later writes."""
    standby.replicaof("127.0.0.1", port_of(primary))
    eventually(lambda: _is_in_step(standby))
    standby.replicaof("NO", "ONE")
    standby.script_flush()


def _is_in_step(replica):
    time.sleep(0.02)
    return replica.info("replication")["master_link_status"] == "up"
