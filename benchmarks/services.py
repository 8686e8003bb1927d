"""The services under load: bid intake, a crowded gate, replicas and overload."""

import random
import sys
import time
from pathlib import Path
from statistics import median
from typing import Any

import psutil

from benchmarks.measure import TIELINE, measure
from benchmarks.release import COMMIT, release_command
from benchmarks.table import cost, header, row
from tieline.files import write_csv
from tieline.loadtest.workloads import bid_workload
from tieline.runner.processes.stack import Stack, local_stack
from tieline_shared.bus.eventlog import read_events
from tieline_shared.schema import streams

CURVES = 10_000
_TRIAL_S = 20
ALWAYS_BUYS = ("--set", "provinces.P2.seller_margin=5")


def intake(scratch: Path) -> None:
    header("Bid intake", "Consumer", "Curves a second", "Of the bare rate")
    with (scratch / "intake.log").open("ab") as log, local_stack(None, log, print) as stack:
        for run in ("bare", "ours"):
            for stream in (streams.bids(run), streams.replies(run)):
                stack.client.xgroup_create(stream, streams.INTAKE_GROUP, mkstream=True)
        peer = [sys.executable, "-m", "benchmarks.peers.bare_consumer"]
        stack.start("bare", [*peer, streams.bids("bare"), streams.INTAKE_GROUP])
        stack.start_service("regional", "ours", replicas=1, solve_timeout_s=60)
        stack.await_service("regional", "ours", replicas=1)
        rounds = [
            (_drain_rate(stack, "bare", "bare"), _drain_rate(stack, "regional", "ours"))
            for _ in range(3)
        ]
    bare, ours = map(median, zip(*rounds, strict=True))
    row("Bare redis-py", f"{bare:,.0f}", "")
    row("Regional service", f"{ours:,.0f}", f"{ours / bare:.0%}")


def _drain_rate(stack: Stack, name: str, run: str) -> float:
    """The queue is filled while the consumer is stopped, so that no sender takes a core."""
    client: Any = stack.client
    (consumer,) = [psutil.Process(c.process.pid) for c in stack.children if c.name == name]
    stream, message = streams.bids(run), bid_workload(run).message
    consumer.suspend()
    pipeline = client.pipeline(transaction=False)
    for number in range(CURVES):
        pipeline.xadd(stream, {streams.FIELD: message(number)})
    last = pipeline.execute()[-1]
    began = time.perf_counter()
    consumer.resume()
    while not _drained(client.xinfo_groups(stream)[0], last):
        time.sleep(0.01)
    rate = CURVES / (time.perf_counter() - began)
    for used in (stream, streams.replies(run)):
        client.xtrim(used, 0, approximate=False)
    return rate


def _drained(group: Any, last: bytes) -> bool:
    return group["last-delivered-id"] == last and not group["pending"]


def gate(scratch: Path) -> None:
    columns = ("Curves of 96 periods", "Whole day", "CPU", "D-2 clearing", "Traded, MWh")
    header("A crowded gate", "Version", *columns)
    release = release_command(scratch)
    scenario = crowded_scenario(release, scratch / "crowd")
    for version, command in ((COMMIT, release), ("Today", TIELINE)):
        out = scratch / f"crowd-{version}"
        done = measure([*command, "run", scenario, *ALWAYS_BUYS, "--out", out, "--json"])
        curves, clearing_s = 0, 0.0
        for event in read_events(out):
            curves += event.payload.kind == "order-curve"
            if event.payload.kind == "call-closed" and event.payload.step == "d2-clearing":
                clearing_s = event.payload.timing.solving_s
        times = cost(done), f"{done.cpu_s:.0f} s", f"{clearing_s:.0f} s"
        row(version, f"{curves:,}", *times, f"{done.json['traded_mwh']['d2']:,.0f}")


def crowded_scenario(release: list[str], folder: Path) -> Path:
    """The release generates it, so that both versions can read it."""
    measure([*release, "generate", folder, "--provinces", 2, "--buses", 40, "--units", 24])
    draw = random.Random(0)
    buyers = [
        (f"buyer {n}", "P2", "user" if n else "grid", 1 / (CURVES - 1), 0.2, draw.uniform(0, 40))
        for n in range(CURVES - 1)
    ]
    columns = ("name", "province", "kind", "load_share", "bid_share", "bid_premium_yuan_per_mwh")
    write_csv(folder / "consumers.csv", columns, buyers)
    return folder


def replicas(scratch: Path) -> None:
    """Each service gets twice what it is measured to clear, and must work off the backlog."""
    columns = ("Sent a second", "Cleared a second", "Peak backlog", "Lost, repeated or failed")
    header("Replicas and overload", "Target", "Replicas", *columns, "Memory, first and peak")
    cleared = {}
    services = ("national", "regional", "provincial", "agent", "settlement")
    for target, count in [*((name, 1) for name in services), ("provincial", 2), ("runs", 1)]:
        trial = _overload(scratch / f"overload-{target}-{count}", target, count)
        cleared[target, count] = trial["throughput_per_s"]
        row(
            target,
            count,
            f"{trial['rate_per_s']:.3g}",
            f"{trial['throughput_per_s']:.3g}",
            trial["peak_backlog"],
            sum(trial[key] for key in ("lost", "repeated", "failed", "unfinished")),
            f"{trial['first_services_mb']:.0f} and {trial['peak_services_mb']:.0f} MB",
        )
    gain = cleared["provincial", 2] / cleared["provincial", 1]
    print(f"\nTwo provincial replicas clear {gain:.2f}× the jobs of one.")


def _overload(out: Path, target: str, replicas: int) -> Any:
    duration_s = 3 * _TRIAL_S if target == "runs" else _TRIAL_S
    load = ["--replicas", replicas, "--load", 2, "--duration", duration_s, "--drain", 600]
    done = measure([*TIELINE, "loadtest", "--target", target, *load, "--out", out, "--json"])
    return done.json["trials"][0]
