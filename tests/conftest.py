import fcntl
import hashlib
import os

import pytest

from tests.support.processes import command
from tests.support.redis_servers import any_server

# A developer's own server must never be touched by a test.
os.environ.pop("TIELINE_REDIS_URL", None)
# A run starts a dozen processes, and each would compile the source anew.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(scope="session")
def tieline():
    """Runs the command, and returns its exit status and output."""
    return command


@pytest.fixture(scope="session")
def example_run(tmp_path_factory):
    """The folder of a finished run, shared by all tests and workers. Do not change it."""
    root = tmp_path_factory.getbasetemp()
    if "PYTEST_XDIST_WORKER" in os.environ:
        root = root.parent

    def run(name, *flags):
        folder = root / f"run-{hashlib.sha256(repr((name, flags)).encode()).hexdigest()[:12]}"
        with folder.with_suffix(".lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not folder.with_suffix(".done").exists():
                done = command("run", name, "--out", folder, "--resume", *flags)
                assert done.returncode == 0, done.stdout + done.stderr
                folder.with_suffix(".done").touch()
        return folder

    return run


@pytest.fixture(scope="session")
def redis_url(tmp_path_factory):
    with any_server(tmp_path_factory.mktemp("redis")) as url:
        yield url
