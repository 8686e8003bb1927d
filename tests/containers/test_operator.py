"""The manual's commands, in a copy of the repository."""

import os
import secrets
import shutil
import socket
import subprocess
from contextlib import ExitStack, suppress

import pytest
from redis import Redis

from infra.engine import ROOT
from infra.images import IMAGES
from tests.support.docker_engine import engine, removed_afterwards
from tests.support.runs import tables

pytestmark = pytest.mark.containers

SOURCE = ("Makefile", "docker-compose.yml", "pyproject.toml", "constraints.txt", ".dockerignore")
FOLDERS = ("infra", "services", "shared", "docs", "build/wheels")
PRICE_RULE = """import tieline

@tieline.price_rule("own")
def own(period):
    return period.{}
"""


class Operator:
    def __init__(self, folder):
        self.folder, self.name = folder, f"tieline-test-{secrets.token_hex(4)}"
        self.images = [f"{image.name}:{self.name}" for image in IMAGES]

    def attempt(self, *command):
        own = {"COMPOSE_PROJECT_NAME": self.name, "TIELINE_TAG": self.name, "MAKEFLAGS": ""}
        options = {"stdin": subprocess.DEVNULL, "capture_output": True, "text": True}
        return subprocess.run(command, cwd=self.folder, env=os.environ | own, **options)

    def do(self, *command):
        done = self.attempt(*command)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    def refused(self, *command):
        done = self.attempt(*command)
        assert done.returncode == 2, done.stdout + done.stderr
        return done.stderr

    def containers(self):
        label = f"com.docker.compose.project={self.name}"
        return engine().containers.list(all=True, filters={"label": label})

    def layers(self):
        return engine().images.get(self.images[0]).attrs["RootFS"]["Layers"]


@pytest.fixture
def operator(tmp_path):
    operator = Operator(tmp_path / "clone")
    for folder in FOLDERS:
        shutil.copytree(ROOT / folder, operator.folder / folder)
    for file in SOURCE:
        shutil.copy(ROOT / file, operator.folder)
    (operator.folder / ".venv").symlink_to(ROOT / ".venv")
    with removed_afterwards(f"com.docker.compose.project={operator.name}"):
        yield operator
    operator.attempt("docker", "rmi", *operator.images)


def test_up_run_and_down_with_plug_ins_replicas_and_a_taken_port(operator, example_run, tmp_path):
    plugin = operator.folder / "plugins" / "rule.py"
    plugin.parent.mkdir()
    plugin.write_text(PRICE_RULE.format("last_offer_yuan_per_mwh"))
    (plugin.parent / "_helper.py").write_text("DECLARES = 'nothing'")
    with ExitStack() as taken:
        with suppress(OSError):
            taken.enter_context(socket.create_server(("127.0.0.1", 6379)))
        operator.do("make", "up")
    assert [container.health for container in operator.containers()] == ["healthy"] * 6
    assert (operator.folder / ".env").stat().st_mode & 0o077 == 0
    url = operator.do("infra/stack.sh", "url").strip()
    assert ":6379/" not in url and Redis.from_url(url).ping()

    plugin.write_text(PRICE_RULE.format("last_bid_yuan_per_mwh"))
    with (operator.folder / ".env").open("a") as settings:
        settings.write("PROVINCIAL_REPLICAS=2\n")
    rule = ("--set", "region.price_rule=own")
    operator.do("make", "run-containers", f"ARGS=three-provinces {' '.join(rule)}")
    assert len(operator.containers()) == 7
    (results,) = (operator.folder / "results").iterdir()
    assert tables(results) == tables(example_run("three-provinces", *rule, "--plugin", plugin))
    assert tables(results) != tables(example_run("three-provinces"))

    operator.do("make", "down")
    assert operator.containers() == []


def test_a_change_to_the_source_rebuilds_only_the_last_layer(operator):
    operator.do("make", "images")
    before = operator.layers()
    changed = operator.folder / "services/tieline/changed.py"
    changed.write_text("print('changed')")
    changed.chmod(0o600)
    operator.do("make", "images")
    assert operator.layers()[:-1] == before[:-1]
    run = ("docker", "run", "--rm", "--network=none", operator.images[0])
    assert operator.do(*run, "python", "-m", "tieline.changed") == "changed\n"


def test_a_bundle_starts_with_no_source_and_no_build(operator, example_run, tmp_path):
    operator.do("make", "bundle")
    operator.do("docker", "rmi", *operator.images)
    operator.folder = (operator.folder / "dist/tieline-bundle").rename(tmp_path / "far")
    assert "there is no image" in operator.refused("infra/stack.sh", "up")
    operator.do("docker", "load", "--input", "images.tar.gz")
    operator.do("infra/stack.sh", "up")
    operator.do("infra/stack.sh", "run", "three-provinces", "--out", "day")
    assert tables(operator.folder / "day") == tables(example_run("three-provinces"))


def test_mistakes_get_a_clear_error(operator):
    operator.do("make", "images")

    def up(*settings):
        return operator.refused("env", *settings, "infra/stack.sh", "up")

    assert "not up" in operator.refused("infra/stack.sh", "run", "east-china")
    assert "REDIS_PASSWORD must be made of" in up("REDIS_PASSWORD=a@b")
    assert "AGENT_REPLICAS must be a whole number" in up("AGENT_REPLICAS=two")
    assert "AGENT_CPUS must be a number of cores" in up("AGENT_CPUS=50%")
    assert "no Docker engine answers" in up(f"DOCKER_HOST=unix://{operator.folder}/none")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"port {port} is taken" in up(f"REDIS_PORT={port}")
    (operator.folder / "plugins/broken.py").write_text("1 / 0")
    error = up()
    assert "broken.py" in error and "ZeroDivisionError" in error
