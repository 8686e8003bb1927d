"""Loads containers that have CPU quotas at twice their capacity. See `make load-containers`."""

import argparse
import json
import tempfile
from pathlib import Path

from benchmarks.table import header, row
from tests.support.compose_stack import compose_stack
from tests.support.processes import command
from tieline_shared.schema.stages import SERVICES

LOSSES = ("lost", "repeated", "failed", "unfinished")


def overload(stack, target, duration_s, out, *flags):
    """The figures of one trial. It waits until the backlog is gone."""
    load = ["--target", target, "--load", 2, "--duration", duration_s, "--drain", 600, *flags]
    done = command("loadtest", *load, "--redis", stack.url, "--out", out, "--json")
    assert done.returncode == 0, done.stdout + done.stderr
    # With no replica on the server, the test would start its own, which has no quota.
    assert "replicas that already use this server" in done.stderr
    (trial,) = json.loads(done.stdout)["trials"]
    return trial


def _measure(service, cpus, duration_s, folder):
    with compose_stack(folder, {}, **{f"{service.upper()}_CPUS": cpus}) as stack:
        for replicas in (1, 2):
            stack.scale(**{service: replicas})
            out = folder / f"load-{replicas}"
            trial = overload(stack, service, duration_s, out, "--replicas", replicas)
            rates = (trial[key] for key in ("capacity_per_s", "rate_per_s", "throughput_per_s"))
            counts = trial["sent"], trial["peak_backlog"], sum(trial[key] for key in LOSSES)
            row(service, replicas, *(f"{rate:.3g}" for rate in rates), *counts)
            assert not any(trial[key] for key in LOSSES)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--service", action="append", choices=SERVICES, help="default: each")
    parser.add_argument("--cpus", type=float, default=0.5, help="of a replica (default: 0.5)")
    parser.add_argument("--duration", type=float, default=20, metavar="S", help="default: 20")
    args = parser.parse_args()
    rates = ("Capacity a second", "Sent a second", "Cleared a second")
    counts = ("Sent", "Peak backlog", "Lost, repeated or failed")
    header(f"Replicas of {args.cpus:g} cores", "Service", "Replicas", *rates, *counts)
    with tempfile.TemporaryDirectory() as scratch:
        for service in args.service or SERVICES:
            _measure(service, args.cpus, args.duration, Path(scratch, service))


if __name__ == "__main__":
    main()
