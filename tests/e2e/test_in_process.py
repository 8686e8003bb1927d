"""The run that needs no server."""

import subprocess
import sys

import pytest

from tests.support.runs import tables

# What Windows lacks, and what only the Redis transport may need.
WITHOUT_POSIX = """
import asyncio, os, platform, signal, socket, subprocess, sys
from tieline.cli.main import main

platform.system = lambda: "Windows"
for name in ("fcntl", "pwd", "grp", "resource", "termios", "redis", "faststream", "psutil"):
    sys.modules[name] = None
for module, names in {
    os: "fork killpg setsid getpgid getuid geteuid mkfifo",
    signal: "SIGKILL SIGALRM SIGHUP SIGPIPE alarm setitimer",
    socket: "AF_UNIX",
}.items():
    for name in names.split():
        delattr(module, name)
sys.addaudithook(lambda event, _: event in ("subprocess.Popen", "socket.bind") and os._exit(9))
sys.exit(main(sys.argv[1:]))
"""


def test_with_no_server_and_no_posix_call_it_goes_in_process_and_says_so(example_run, tmp_path):
    command = [sys.executable, "-c", WITHOUT_POSIX, "run", "three-provinces", "--out", tmp_path]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "no Redis server to start here, so this run goes in process" in done.stderr
    assert tables(tmp_path) == tables(example_run("three-provinces"))


@pytest.mark.parametrize(
    "flag", ["--redis=redis://127.0.0.1:1", "--external=agent", "--speed=60", "--replicas=2"]
)
def test_a_flag_that_needs_a_server_is_refused(tieline, tmp_path, flag):
    done = tieline("run", "three-provinces", "--out", tmp_path, "--in-process", flag)
    assert (done.returncode, "needs a server" in done.stderr) == (2, True)
