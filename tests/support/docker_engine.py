"""The Docker engine under the tests, and the removal of what they leave on it."""

import os
import secrets
import subprocess
from contextlib import closing, contextmanager
from functools import cache

import docker
from requests import RequestException
from testcontainers.community.redis import RedisContainer
from testcontainers.core.config import ConnectionMode, testcontainers_config

from infra import images
from infra.engine import has_image

REDIS_IMAGE = f"{images.REDIS.name}:latest"

# Testcontainers' reaper is an image that it would pull. `removed_afterwards` does its work.
testcontainers_config.ryuk_disabled = True
# Ports are published on loopback alone, wherever Testcontainers believes that it is running.
testcontainers_config.connection_mode_override = ConnectionMode.docker_host
testcontainers_config.tc_host_override = "127.0.0.1"

_JANITOR = """
read _
docker ps --all --quiet --filter "label=$1" | xargs -r docker rm --force --volumes
docker network ls --quiet --filter "label=$1" | xargs -r docker network rm
docker volume ls --quiet --filter "label=$1" | xargs -r docker volume rm
"""


@cache
def engine_answers():
    try:
        with closing(docker.from_env(timeout=5)) as client:
            return client.ping()
    except (docker.errors.DockerException, RequestException):
        return False


@cache
def engine():
    return docker.from_env(timeout=120)


@contextmanager
def removed_afterwards(label):
    """Removes all that has this `KEY=VALUE`, even if this process is killed first."""
    janitor = subprocess.Popen(
        ["sh", "-c", _JANITOR, "janitor", label],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        start_new_session=True,
    )
    try:
        yield
    finally:
        janitor.communicate()


def redis_can_be_a_container():
    """A build may need root and a network, so only CI insists on one."""
    if not engine_answers():
        return False
    if os.environ.get("CI") and not has_image(REDIS_IMAGE):
        images.build([images.REDIS], "latest")
    return has_image(REDIS_IMAGE)


@contextmanager
def redis_container():
    """The URL of the stack's own Redis, alone in a container."""
    name, password = secrets.token_hex(6), secrets.token_hex(12)
    container = RedisContainer(REDIS_IMAGE, password=password, labels={"tieline.test": name})
    container.with_command("start-redis").with_env("REDISCLI_AUTH", password)
    # Testcontainers would publish it on every interface.
    container.ports = {container.port: ("127.0.0.1", None)}
    with removed_afterwards(f"tieline.test={name}"), container:
        yield f"redis://:{password}@127.0.0.1:{container.get_exposed_port(container.port)}"
