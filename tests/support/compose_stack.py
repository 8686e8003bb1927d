"""The Compose file's stack, under a name and ports of its own, and the faults that befall it."""

import hashlib
import os
import secrets
import shutil
import subprocess
from contextlib import contextmanager
from functools import cache

from testcontainers.compose import DockerCompose

from infra import images
from infra.engine import ROOT
from tests.support.docker_engine import engine, removed_afterwards
from tests.support.processes import eventually
from tests.support.redis_servers import free_port
from tieline_shared.schema.stages import SERVICES

ALL_SERVICES = dict.fromkeys(SERVICES, 1)
_PROJECT, _SERVICE = "com.docker.compose.project", "com.docker.compose.service"


@cache
def built_tag():
    """Builds this source's images, under a tag that no operator and no other checkout uses."""
    tag = f"test-{hashlib.sha256(bytes(ROOT)).hexdigest()[:8]}"
    images.build(images.IMAGES, tag)
    return tag


@cache
def _compose_tool():
    missing = subprocess.run(["docker", "compose", "version"], capture_output=True).returncode
    return ["docker-compose"] if missing else ["docker", "compose"]


class Stack(DockerCompose):
    """Testcontainers' own class knows only `docker compose`, and one container for each service."""

    def __init__(self, folder, settings):
        super().__init__(folder, wait=False)
        self.folder, self.name = folder, f"tieline-test-{secrets.token_hex(4)}"
        self.settings = {
            "TIELINE_TAG": built_tag(),
            "REDIS_PASSWORD": secrets.token_hex(12),
            "REDIS_PORT": free_port(),
            "PROMETHEUS_PORT": free_port(),
            "RUN_AS": f"{os.getuid()}:{os.getgid()}",
        }
        (folder / "plugins").mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / "docker-compose.yml", folder)
        self.configure(**settings)

    @property
    def compose_command_property(self):
        return [*_compose_tool(), "--project-name", self.name, "--profile=run"]

    @property
    def url(self):
        """Of Redis, for a program on the host."""
        return "redis://:{REDIS_PASSWORD}@127.0.0.1:{REDIS_PORT}/0".format(**self.settings)

    def configure(self, **settings):
        """Changes .env. Containers that exist keep what they have."""
        self.settings |= settings
        (self.folder / ".env").write_text("".join(f"{k}={v}\n" for k, v in self.settings.items()))

    def compose(self, *words):
        return self._run_command([*self.compose_command_property, *words]).stdout.decode()

    def scale(self, **replicas):
        """Starts or removes replicas, leaves the rest alone, and waits until all are healthy."""
        self.configure(**{f"{name.upper()}_REPLICAS": count for name, count in replicas.items()})
        self.compose("up", "--detach", "--no-recreate", *replicas)
        for name in replicas:
            await_health(*self.containers(name))

    def containers(self, service):
        """As the Docker library's objects, oldest first."""
        labels = [f"{_PROJECT}={self.name}", f"{_SERVICE}={service}"]
        found = engine().containers.list(all=True, filters={"label": labels}, ignore_removed=True)
        return sorted(found, key=lambda container: container.attrs["Created"])

    @contextmanager
    def clock(self, *words):
        """Runs `tieline WORDS` in a container, in `folder`. Gives the process that waits for it."""
        command = ["run", "--rm", "--no-deps", "-T", "clock", "with-plugins", "tieline", *words]
        with (self.folder / "clock.output").open("wb") as output:
            waiter = subprocess.Popen(
                [*self.compose_command_property, *map(str, command)],
                cwd=self.folder,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
            )
        try:
            yield waiter
        finally:
            waiter.kill()
            waiter.wait()

    @property
    def clock_output(self):
        return (self.folder / "clock.output").read_text()

    def run(self, *arguments, out="out"):
        """Runs a scenario on the services, and returns its folder."""
        with self.clock("run", *arguments, "--external=all", "--out", out) as clock:
            assert clock.wait(1800) == 0, self.clock_output
        return self.folder / out


@contextmanager
def compose_stack(folder, replicas=ALL_SERVICES, **settings):
    """Redis and so many replicas of each service. `settings` are those of .env."""
    stack = Stack(folder, settings)
    with removed_afterwards(f"{_PROJECT}={stack.name}"):
        stack.scale(redis=1, **replicas)
        yield stack


def health(container):
    container.reload()
    return container.health


def await_health(*containers):
    for container in containers:
        try:
            eventually(lambda c=container: health(c) == "healthy", timeout_s=180, pause_s=0.25)
        except AssertionError:
            raise AssertionError(f"{container.name}: {container.logs(tail=20).decode()}") from None


def execute(container, *command):
    status, output = container.exec_run(list(command))
    assert status == 0, output.decode()
    return output.decode()


@contextmanager
def killed(container):
    """SIGKILL. Docker leaves it dead until the block ends."""
    container.kill()
    container.wait()
    yield
    container.start()


@contextmanager
def paused(container):
    container.pause()
    try:
        yield
    finally:
        container.unpause()


@contextmanager
def cut_off(container):
    """It may come back with another address."""
    network = engine().networks.get(f"{container.labels[_PROJECT]}_default")
    network.disconnect(container)
    yield
    network.connect(container, aliases=[container.labels[_SERVICE]])
