"""What a deployment promises, as far as it can be tested with no Docker engine."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from infra import debian, engine, images
from tests.support.processes import eventually
from tests.support.redis_servers import free_port
from tests.support.runs import background, process, tables

COMPOSE = Path(__file__).parents[2] / "docker-compose.yml"
CONTAINERS = yaml.safe_load(COMPOSE.read_text())["services"]
PASSWORD = "n0t-in-any-output"

needs_redis = pytest.mark.skipif(
    not shutil.which("redis-server") and not os.environ.get("CI"), reason="needs redis-server"
)


def test_the_file_meets_the_compose_schema():
    check = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec"]
    subprocess.run([*check, COMPOSE], check=True)


def test_compose_never_asks_a_registry_for_our_images():
    assert {container["pull_policy"] for container in CONTAINERS.values()} == {"never"}


@pytest.mark.parametrize(
    ("docker", "pulled"),
    [
        ("echo Pulling; echo Done", True),
        ("echo No such host; exit 1", False),
        ("exec cat $0.pipe", False),
    ],
    ids=["a registry answers", "there is none", "it stays silent for ever"],
)
def test_a_pull_never_hangs(docker, pulled, tmp_path, monkeypatch):
    (tmp_path / "docker").write_text(f"#!/bin/sh\n{docker}\n")
    (tmp_path / "docker").chmod(0o755)
    os.mkfifo(tmp_path / "docker.pipe")
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    if "pipe" in docker:
        monkeypatch.setattr(engine, "FIRST_WORD_S", 0.1)
    assert engine.pull("any") is pulled


@pytest.mark.parametrize(("given", "asked"), [(3, 3), (1, 2), (0, 1)])
def test_debian_supplies_the_bases_that_no_registry_gives(given, asked, monkeypatch):
    usual, pulls, made = [image.usual_base for image in images.IMAGES], [], {}
    monkeypatch.delenv("PULL", raising=False)
    monkeypatch.setattr(images, "has_image", lambda _: False)
    monkeypatch.setattr(images, "pull", lambda name: pulls.append(name) or name in usual[:given])
    monkeypatch.setattr(debian, "import_images", made.update)
    images.get_bases(images.IMAGES)
    assert pulls == usual[:asked]
    assert list(made) == [image.debian_base for image in images.IMAGES[given:]]


def test_a_user_who_is_not_root_is_told_how_to_get_the_bases(monkeypatch):
    monkeypatch.setattr(os, "geteuid", lambda: 1000)
    with pytest.raises(engine.BuildError, match="sudo make base-images"):
        debian.import_images({"any": ["python3"]})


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
