"""A server with a password, which a test shares out among replicas, programs and runs."""

import os
import subprocess
from contextlib import ExitStack, contextmanager

import pytest

from benchmarks.release import release_command
from tests.support.processes import TIELINE, command, eventually
from tests.support.redis_servers import own_server, port_of
from tests.support.runs import SHORT_LEASE, process

PASSWORD = "the-operators-own"


class SharedServer:
    def __init__(self, folder, admin, running):
        self.folder, self.admin, self._running = folder, admin, running
        self.url = f"redis://:{PASSWORD}@127.0.0.1:{port_of(admin)}/0"
        self._started = 0

    def start(self, words, **options):
        """A process that ends with the test. Its `log` holds what it printed."""
        self._started += 1
        log = self.folder / f"process-{self._started}.log"
        with log.open("wb") as output:
            options = {
                "stdout": output,
                "stderr": output,
                "env": os.environ | SHORT_LEASE,
            } | options
            started = self._running.enter_context(process(words, **options))
        started.log = log
        return started

    def serve(self, service, *flags, tieline=TIELINE):
        """Returns once the replica reads its calls."""
        replica = self.start([*tieline, "serve", service, "--redis", self.url, *flags])
        stream, end = f"tieline:calls:{service}", f":{replica.pid}".encode()

        def reads():
            assert replica.poll() is None, replica.log.read_text()
            readers = self.admin.exists(stream) and self.admin.xinfo_consumers(stream, service)
            return any(reader["name"].endswith(end) for reader in readers or ())

        eventually(reads)
        return replica

    def access(self, participant, *flags):
        done = command("access", participant, "--redis", self.url, *flags)
        assert done.returncode == 0, done.stderr
        return done.stdout.strip()


@contextmanager
def shared_server(folder, *settings):
    with own_server(folder, *settings) as admin, ExitStack() as running:
        admin.config_set("requirepass", PASSWORD)
        admin.connection_pool.connection_kwargs["password"] = PASSWORD
        yield SharedServer(folder, admin, running)


def released(tmp_path_factory, commit):
    """That release's `tieline` command. A copy of the project without its history has none."""
    try:
        return release_command(tmp_path_factory.getbasetemp(), commit)
    except (OSError, subprocess.CalledProcessError):
        if os.environ.get("CI"):
            raise
        pytest.skip(f"needs commit {commit} in the git history")
