"""Breaks parts of a run at random, and compares its tables with a clean run's. See `make chaos`."""

import argparse
import random
import sys
import tempfile
import time
from collections import Counter
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import psutil
from redis import Redis
from redis.exceptions import ConnectionError as RedisConnectionError

from tests.support.processes import eventually
from tests.support.redis_servers import (
    copy_and_detach,
    demoted,
    out_of_memory,
    own_server,
    port_of,
)
from tests.support.relay import Relay
from tests.support.runs import background, tables
from tieline_shared.schema import streams
from tieline_shared.schema.stages import SERVICES

# Faults, each with its weight. Those that cost seconds of starting processes are the rarer ones.
KILLS = {"service": 4, "solver": 2, "redis": 2, "whole run": 2}
_ON_ANY_SERVER = {
    "service": 4,
    "solver": 2,
    "whole run": 1,
    "demotion": 6,
    "eviction": 12,
    "full memory": 3,
}
ON_A_PRIVATE_SERVER = _ON_ANY_SERVER | {"redis": 4}
ON_A_PAIR = _ON_ANY_SERVER | {"promotion": 7, "silent cut": 1}
FAULTS_A_RUN = 38


class Pair:
    """A primary and a standby behind one address, as a managed service has them."""

    def __init__(self, primary, standby, relay):
        self.primary, self.standby, self.relay = primary, standby, relay

    def fail_over(self, lost_s):
        """The standby takes over, without what was written in the last `lost_s`."""
        copy_and_detach(self.primary, self.standby)
        time.sleep(lost_s)
        self.primary, self.standby = self.standby, self.primary
        self.standby.replicaof("127.0.0.1", port_of(self.primary))
        self.relay.target_port = port_of(self.primary)


@contextmanager
def server_pair(folder):
    with (
        own_server(folder / "first") as first,
        own_server(folder / "second") as second,
        closing(Relay(port_of(first))) as relay,
    ):
        yield Pair(first, second, relay)


def log_bytes(folder):
    path = folder / "events.jsonl"
    return path.stat().st_size if path.exists() else 0


def run_with_faults(folder, args, clean, seed, count, weights, pair=None):
    """Strikes at random points of the log's growth. Returns the faults that took effect."""
    draw = random.Random(seed)
    marks = sorted(draw.uniform(0, 0.95) * log_bytes(clean) for _ in range(count))
    server = ["--redis", pair.relay.url] if pair else []
    struck = Counter()
    while True:
        with background(folder, *args, *server, "--resume") as run:
            fault = None
            while marks and fault != "whole run" and _reaches(run, marks.pop(0), draw):
                (fault,) = draw.choices(list(weights), weights.values())
                struck[fault] += _strike(fault, run, pair, draw)
            if fault != "whole run":
                run.finish()
                return struck


def _reaches(run, mark, draw):
    """Waits for the log to grow that far. False once the run has ended."""
    eventually(lambda: log_bytes(run.folder) >= mark or run.process.poll() is not None, 600)
    time.sleep(draw.uniform(0, 0.05))
    return run.process.poll() is None and b'"run-ended"' not in _log_tail(run)


def _strike(fault, run, pair, draw):
    """Whether the fault found its victim, which may be starting again after an earlier one."""
    with suppress(psutil.NoSuchProcess, RedisConnectionError, IndexError):
        if fault in KILLS:
            draw.choice(_processes(fault, run)).kill()
        elif fault == "promotion":
            pair.fail_over(lost_s=draw.uniform(0, 0.5))
        elif fault == "silent cut":
            with pair.relay.cut():
                time.sleep(draw.uniform(1, 3))
        else:
            _upset_server(fault, pair.primary if pair else _private_server(run), run, draw)
        return True
    return False


def _processes(victim, run):
    # The service with the latest call is the one with something to lose.
    tail = _log_tail(run)
    service = max(SERVICES, key=lambda name: tail.rfind(b'"service":"%s"' % name.encode()))
    return {
        "service": run.services(service),
        "solver": run.solvers(service),
        "redis": run.servers(),
        "whole run": [run.process],
    }[victim]


def _log_tail(run):
    return (run.folder / "events.jsonl").read_bytes()[-20_000:]


def _private_server(run):
    return Redis.from_url(f"unix://{run.servers()[0].cwd()}/redis.sock")


def _upset_server(fault, admin, run, draw):
    if fault == "eviction":
        keys = [key for key in streams.run_keys(run.run_id) if admin.exists(key)]
        admin.delete(*{draw.choice(keys) for _ in range(draw.randint(1, 8))})
    else:
        with demoted(admin) if fault == "demotion" else out_of_memory(admin):
            time.sleep(draw.uniform(0.1, 1))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=300)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    args = ["three-provinces", "--days", "3"]
    struck, runs, differing = Counter(), 0, 0
    with tempfile.TemporaryDirectory() as scratch, server_pair(Path(scratch)) as pair:
        clean = Path(scratch, "clean")
        with background(clean, *args) as run:
            run.finish()
        while struck.total() < options.faults:
            runs += 1
            folder, seed = Path(scratch, f"run-{runs}"), 1000 * options.seed + runs
            flags = [*args, "--replicas", 2 if runs % 3 == 0 else 1]
            server = (ON_A_PAIR, pair) if runs % 2 else (ON_A_PRIVATE_SERVER,)
            struck += run_with_faults(folder, flags, clean, seed, FAULTS_A_RUN, *server)
            differing += tables(folder) != tables(clean)
            print(f"{runs} runs, {differing} differ; {struck.total()} faults: {dict(struck)}")
            sys.stdout.flush()
    return differing


if __name__ == "__main__":
    sys.exit(min(main(), 1))
