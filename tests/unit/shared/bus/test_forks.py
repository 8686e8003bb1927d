"""A fork server's copies end when they should, and say how."""

import signal
import subprocess
import sys

import psutil
import pytest

from tests.support.processes import eventually
from tests.support.runs import gone, process
from tieline_shared.bus.worker.forks import CAN_FORK, Fork, request_channel

pytestmark = pytest.mark.skipif(not CAN_FORK, reason="replicas are spawned here")

SERVER = """
import os, sys, time
from tieline_shared.bus.worker.forks import serve_forks

def program(arguments):
    os.write(0, b"%d" % os.getpid())
    time.sleep(float(arguments[1]))

serve_forks(int(sys.argv[1]), program)
"""


@pytest.fixture
def served():
    ours, its = request_channel()
    command = [sys.executable, "-c", SERVER, its.fileno()]
    with ours, its, process(command, stdin=subprocess.PIPE, pass_fds=[its.fileno()]) as server:
        yield server, ours


def sleeper(requests):
    fork = Fork(requests, ["sleeper", "60"])
    return fork, psutil.Process(int(fork.stdin.recv(16)))


def test_each_copy_gives_its_exit_status(served):
    _, requests = served
    good, bad = Fork(requests, ["good", "0"]), Fork(requests, ["bad", "no number"])
    killed, copy = sleeper(requests)
    assert (copy.name(), killed.poll()) == ("sleeper", None)
    copy.kill()
    eventually(lambda: None not in [fork.poll() for fork in (good, bad, killed)])
    assert [fork.poll() for fork in (good, bad, killed)] == [0, 1, -signal.SIGKILL]


def test_a_copy_ends_with_whoever_asked_for_it_and_all_with_the_launcher(served):
    server, requests = served
    (first, its_copy), (second, other_copy) = sleeper(requests), sleeper(requests)
    its_copy.suspend()
    first.kill()
    eventually(lambda: gone(its_copy))
    assert (gone(other_copy), second.poll()) == (False, None)
    server.stdin.close()
    assert (server.wait(30), gone(other_copy)) == (0, True)
