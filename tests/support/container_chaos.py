"""A three-day run, in which faults hit the containers. See `make chaos-containers`.

No fault can miss. Before each, one service's solvers are stopped, so the run stands still with a
call in that service's hands. The fault strikes then, and must leave a trace of its own.
"""

import argparse
import tempfile
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from docker.models.containers import Container
from redis import Redis

from tests.support.compose_stack import (
    Stack,
    await_health,
    compose_stack,
    cut_off,
    execute,
    health,
    killed,
    paused,
)
from tests.support.processes import command, eventually
from tests.support.runs import summary, tables
from tieline_shared.schema import streams

DAYS = ("--days", 3)
WAITING = "waiting for Redis"
# The container's first process starts the replica, and the replica starts its solver.
_ON_SOLVERS = """
import psutil
(replica,) = [child for child in psutil.Process(1).children() if "serve" in child.cmdline()]
for solver in replica.children(recursive=True):
    solver.{}()
"""


def until(condition):
    return eventually(condition, timeout_s=600, pause_s=0.2)


def pending(stack, service):
    """By a call's id in the stream, the name of the replica that holds it."""
    with Redis.from_url(stack.url) as client:
        entries = client.xpending_range(streams.calls(service), service, "-", "+", 100)
    return {entry["message_id"]: entry["consumer"].decode() for entry in entries}


@dataclass
class Caught:
    """A replica that holds a call, and cannot answer it."""

    stack: Stack
    service: str
    replica: Container
    call: bytes

    def one(self, service):
        (container,) = self.stack.containers(service)
        return container

    def is_held(self):
        return self.replica.short_id in pending(self.stack, self.service).get(self.call, "")

    def await_takeover(self):
        until(lambda: not self.is_held())


def started_at(container):
    container.reload()
    return container.attrs["State"]["StartedAt"]


@contextmanager
def started_anew(container):
    before = started_at(container)
    yield
    until(lambda: started_at(container) != before)


def kill(caught):
    with started_anew(caught.replica), killed(caught.replica):
        if len(caught.stack.containers(caught.service)) > 1:
            caught.await_takeover()


def crash(caught):
    """Its processes die, and Docker itself must start it again."""
    with started_anew(caught.replica):
        caught.replica.exec_run(["bash", "-c", "kill -KILL -1"])


def restart(caught):
    with started_anew(caught.replica):
        caught.replica.restart()


def pause(caught):
    with paused(caught.replica):
        caught.await_takeover()


def cut(caught):
    with cut_off(caught.replica):
        caught.await_takeover()
        until(lambda: health(caught.replica) == "unhealthy")


def scale_up(caught):
    """The new replica must answer the other provinces' calls."""
    caught.stack.scale(**{caught.service: 2})
    _, new = caught.stack.containers(caught.service)
    ask = "import urllib.request as r; print(r.urlopen('http://127.0.0.1:9100/metrics').read())"
    until(lambda: "tieline_solve_seconds_count{" in execute(new, "python", "-c", ask))


@contextmanager
def restarted(container):
    container.stop()
    yield
    container.start()


def _noticed(fault, victim, witness):
    """The fault lasts until the witness has said that it lost Redis."""
    before = witness.logs().decode().count(WAITING)
    with fault(victim):
        until(lambda: witness.logs().decode().count(WAITING) > before)


def kill_redis(caught):
    _noticed(killed, caught.one("redis"), caught.one("clock"))


def pause_redis(caught):
    _noticed(paused, caught.one("redis"), caught.replica)


def cut_redis(caught):
    _noticed(cut_off, caught.one("redis"), caught.replica)


def restart_redis(caught):
    _noticed(restarted, caught.one("redis"), caught.one("clock"))


def cut_clock(caught):
    _noticed(cut_off, caught.one("clock"), caught.one("clock"))


# In the order in which a run calls the services. Neighbours differ, since the next service is
# stopped before this one is let go.
PLAN = (
    ("national", kill),
    ("provincial", scale_up),
    ("agent", crash),
    ("regional", kill_redis),
    ("provincial", pause),
    ("national", cut_redis),
    ("regional", cut_clock),
    ("provincial", cut),
    ("regional", pause_redis),
    ("provincial", kill),
    ("agent", restart),
    ("regional", restart),
    ("provincial", restart),
    ("national", restart),
    ("regional", restart_redis),
    ("settlement", restart),
)


def _tell_solvers(action, containers):
    for container in containers:
        execute(container, "python", "-c", _ON_SOLVERS.format(action))


def _catch(stack, service, clock):
    def held():
        assert clock.poll() is None, f"the run ended before its faults did:\n{stack.clock_output}"
        return pending(stack, service)

    call, holder = min(until(held).items())
    (replica,) = [c for c in stack.containers(service) if c.short_id in holder]
    return Caught(stack, service, replica, call)


def run_under_faults(stack, scenario, tell=print):
    """Returns the run's folder."""
    _tell_solvers("suspend", stack.containers(PLAN[0][0]))
    with stack.clock("run", scenario, *DAYS, "--external=all", "--out", "out") as clock:
        for (service, fault), (following, _) in zip(PLAN, [*PLAN[1:], (None, None)], strict=True):
            caught, began = _catch(stack, service, clock), time.monotonic()
            _tell_solvers("suspend", stack.containers(following) if following else [])
            _tell_solvers("resume", [c for c in stack.containers(service) if c != caught.replica])
            assert caught.is_held()
            fault(caught)
            await_health(caught.one("redis"), caught.replica)
            _tell_solvers("resume", [caught.replica])
            tell(f"{fault.__name__}, while {service} held a call: {time.monotonic() - began:.0f} s")
        assert clock.wait(1800) == 0, stack.clock_output
    return stack.folder / "out"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", nargs="?", default="east-china")
    scenario = parser.parse_args().scenario
    with tempfile.TemporaryDirectory() as scratch:
        clean = Path(scratch, "clean")
        done = command("run", scenario, *DAYS, "--out", clean)
        assert done.returncode == 0, done.stderr
        with compose_stack(Path(scratch, "stack")) as stack:
            troubled = run_under_faults(stack, scenario)
        assert summary(troubled)["status"] == "complete"
        assert tables(troubled) == tables(clean)
        print(f"After {len(PLAN)} faults, all {len(tables(clean))} tables equal a local run's.")


if __name__ == "__main__":
    main()
