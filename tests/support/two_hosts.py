"""Cuts the link between two hosts in the middle of a run. See `make two-hosts`.

The hosts are network namespaces, joined to each other and to nothing else. It needs Linux, root,
iproute2 and nftables.
"""

import argparse
import os
import secrets
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import psutil

from tests.support.processes import TIELINE, eventually
from tests.support.runs import background, events, process, tables
from tieline.runner.processes.redis_server import server_binary
from tieline_shared.schema.stages import SERVICES
from tieline_shared.schema.streams import URL_VARIABLE

SCENARIO = ["three-provinces", "--days", "3"]
# From the range that is set aside for examples.
SERVER_ADDRESS, FAR_ADDRESS = "192.0.2.1", "192.0.2.2"
# By layout: what is on the far host. Redis and the rest are on the near one.
LAYOUTS = {
    "every service cut off": set(SERVICES),
    "the clock and two services cut off": {"clock", "regional", "provincial"},
}
DROP_ALL = """table inet cut {
  chain arriving { type filter hook prerouting priority 0; iifname "wire" drop; }
}"""


def ip(*words):
    subprocess.run(["ip", *words], check=True)


def on(host, *command):
    return ["ip", "netns", "exec", host, *map(str, command)]


@contextmanager
def linked_hosts():
    near, far = (f"tieline-{os.getpid()}-{name}" for name in ("near", "far"))
    with ExitStack() as cleanup:
        for host in (near, far):
            ip("netns", "add", host)
            cleanup.callback(ip, "netns", "delete", host)
        ip("-n", near, "link", "add", "wire", "type", "veth", "peer", "name", "wire", "netns", far)
        for host, address in ((near, SERVER_ADDRESS), (far, FAR_ADDRESS)):
            ip("-n", host, "address", "add", f"{address}/30", "dev", "wire")
            ip("-n", host, "link", "set", "wire", "up")
            ip("-n", host, "link", "set", "lo", "up")
        yield near, far


@contextmanager
def cut(hosts):
    """Each host drops what comes over the link, so that no sender learns of it."""
    for host in hosts:
        subprocess.run(on(host, "nft", "-f", "-"), input=DROP_ALL, text=True, check=True)
    yield
    for host in hosts:
        subprocess.run(on(host, "nft", "delete", "table", "inet", "cut"), check=True)


def start_server(host, folder, password, running):
    settings = ["--bind", SERVER_ADDRESS, "--save", "", "--requirepass", password]
    command = on(host, server_binary(), *settings)
    server = running.enter_context(process(command, cwd=folder, stdout=subprocess.PIPE))
    next(line for line in server.stdout if b"Ready to accept" in line)


def memory_mb(processes):
    return sum(psutil.Process(started.pid).memory_info().rss for started in processes) / 2**20


def run_with_cut(folder, far_parts, cut_s):
    """Prints what it saw, and returns the run's tables."""
    password, out = secrets.token_hex(16), folder / "out"
    environment = os.environ | {URL_VARIABLE: f"redis://:{password}@{SERVER_ADDRESS}:6379/0"}
    with linked_hosts() as (near, far), ExitStack() as running:
        log = running.enter_context((folder / "output").open("wb"))

        def start(part, *words):
            command = on(far if part in far_parts else near, *TIELINE, *words)
            return running.enter_context(process(command, env=environment, stdout=log, stderr=log))

        start_server(near, folder, password, running)
        services = [start(service, "serve", service) for service in SERVICES]
        clock = start("clock", "run", *SCENARIO, "--external", "all", "--out", out)
        eventually(lambda: events(out, "execution") or clock.poll() is not None, 600)
        with cut((near, far)):
            before_mb = memory_mb(services)
            time.sleep(cut_s)
            assert not events(out, "run-ended"), (folder / "output").read_text()
            after_mb, logged = memory_mb(services), len(events(out))
        mended_at = time.monotonic()
        eventually(lambda: len(events(out)) > logged)
        print(f"  went on {time.monotonic() - mended_at:.1f} s after the link came back")
        print(f"  the services held {before_mb:.0f} MB before the cut, {after_mb:.0f} MB after it")
        assert clock.wait(600) == 0, (folder / "output").read_text()
    return tables(out)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cut", type=float, default=20, metavar="S")
    cut_s, differing = parser.parse_args().cut, 0
    with tempfile.TemporaryDirectory() as scratch:
        with background(Path(scratch, "clean"), *SCENARIO, "--in-process") as clean:
            clean.finish()
        for layout, far_parts in LAYOUTS.items():
            print(f"{layout} for {cut_s:g} s:", flush=True)
            folder = Path(tempfile.mkdtemp(dir=scratch))
            same = run_with_cut(folder, far_parts, cut_s) == tables(clean.folder)
            print(f"  the tables {'equal' if same else 'DIFFER FROM'} the clean run's", flush=True)
            differing += not same
    return differing


if __name__ == "__main__":
    sys.exit(min(main(), 1))
