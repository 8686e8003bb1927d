"""Compose's own commands as plain processes, each in a folder of its own. No container runs."""

import os
import re
import shutil
import subprocess
import sys
import urllib.request
from contextlib import ExitStack
from pathlib import Path

import pytest
import yaml

from tests.support.processes import eventually
from tests.support.redis_servers import free_port
from tests.support.runs import background, process, tables
from tieline_shared.schema.stages import SERVICES

COMPOSE = Path(__file__).parents[2] / "docker-compose.yml"
CONTAINERS = yaml.safe_load(COMPOSE.read_text())["services"]
PASSWORD = "n0t-in-any-output"

needs_redis = pytest.mark.skipif(
    not shutil.which("redis-server") and not os.environ.get("CI"), reason="needs redis-server"
)


class Container:
    """Stands in for Docker: fills in variables, and maps ports and hosts to loopback."""

    def __init__(self, name, root, redis_port):
        self.spec, self.folder = CONTAINERS[name], root / name
        self.redis_port, self.metrics_port = redis_port, free_port()
        self.folder.mkdir()
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        own = {key: self.local(value) for key, value in self.spec["environment"].items()}
        self.options = {"cwd": self.folder, "env": os.environ | own | {"PATH": path}}
        self.command = [self.local(word) for word in self.spec["command"]]

    def local(self, text):
        text = re.sub(r"\$\{REDIS_PASSWORD[^}]*\}", PASSWORD, text).replace("$$", "$")
        text = text.replace("port 6379", "bind 127.0.0.1\nport 6379")
        text = text.replace("@redis:", "@127.0.0.1:").replace("0.0.0.0", "127.0.0.1")
        ports = {"6379": self.redis_port, "9100": self.metrics_port}
        return re.sub("6379|9100", lambda match: str(ports[match[0]]), text)

    def healthy(self):
        how, *words = map(self.local, self.spec["healthcheck"]["test"])
        shell = how == "CMD-SHELL"
        return not subprocess.run(
            words, shell=shell, capture_output=True, **self.options
        ).returncode


def test_the_file_meets_the_compose_schema_and_opens_only_loopback():
    check = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec"]
    subprocess.run([*check, COMPOSE], check=True)
    ports = [port for container in CONTAINERS.values() for port in container.get("ports", [])]
    assert ports and all(port.startswith("127.0.0.1:") for port in ports)


def test_one_service_builds_the_image_and_none_pulls_it():
    ours = [container for container in CONTAINERS.values() if container["image"] == "tieline"]
    (builder,) = [container for container in ours if "build" in container]
    assert "profiles" not in builder
    assert {container["pull_policy"] for container in ours} == {"never"}


def test_no_later_up_in_the_manual_undoes_the_scale():
    manual = (COMPOSE.parent / "docs" / "deployment.md").read_text(encoding="utf-8")
    first, *later = re.findall(r"^docker compose .*\bup\b.*", manual, re.MULTILINE)
    assert "--scale" in first
    assert later and all(line.endswith(" prometheus") for line in later)
    assert "depends_on" not in CONTAINERS["prometheus"]


@needs_redis
@pytest.mark.long
def test_its_commands_run_a_day(example_run, tmp_path):
    port = free_port()
    redis, clock, *services = (Container(n, tmp_path, port) for n in ("redis", "clock", *SERVICES))
    with ExitStack() as running:
        server = running.enter_context(process(redis.command, **redis.options))
        eventually(redis.healthy)
        for service in services:
            running.enter_context(process(service.command, **service.options))
        for service in services:
            eventually(service.healthy)
        command = [word.replace("east-china", "three-provinces") for word in clock.command]
        subprocess.run(command, check=True, timeout=600, **clock.options)
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        scraped = direct.open(f"http://127.0.0.1:{services[1].metrics_port}/metrics").read()
        server.terminate()
        eventually(lambda: not services[1].healthy())
    (results,) = (clock.folder / "results").iterdir()
    assert tables(results) == tables(example_run("three-provinces"))
    assert b'tieline_solve_seconds_count{step="d2-clearing"} 1.0' in scraped
    assert b'tieline_stream_lag{stream="tieline:calls:regional"}' in scraped


@needs_redis
@pytest.mark.long
def test_tls_works_and_the_password_shows_nowhere(example_run, tmp_path):
    key, certificate, port = tmp_path / "key.pem", tmp_path / "cert.pem", free_port()
    subject = ["-subj", "/CN=tieline", "-addext", "subjectAltName=IP:127.0.0.1"]
    request = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", *subject]
    subprocess.run([*request, "-keyout", key, "-out", certificate], check=True, capture_output=True)
    tls = ["--tls-port", port, "--tls-cert-file", certificate, "--tls-key-file", key]
    settings = ["--bind", "127.0.0.1", "--port", 0, "--tls-auth-clients", "no", "--save", ""]
    url = f"rediss://:{PASSWORD}@127.0.0.1:{port}/0?ssl_ca_certs={certificate}"
    command = ["redis-server", *settings, *tls, "--requirepass", PASSWORD]
    with process(command, cwd=tmp_path, stdout=subprocess.PIPE) as server:
        next(line for line in server.stdout if b"Ready to accept" in line)
        with background(tmp_path / "out", "three-provinces", "--redis", url) as run:
            eventually(lambda: run.solvers("settlement"))
            assert not run.matching(PASSWORD)
            run.finish()
    assert tables(run.folder) == tables(example_run("three-provinces"))
    for path in (run.output, *run.folder.iterdir()):
        assert PASSWORD.encode() not in path.read_bytes()
