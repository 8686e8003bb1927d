"""A run in the background, and the processes behind it."""

import json
import os
import subprocess
from contextlib import contextmanager, suppress

import psutil

from tests.support.processes import TIELINE, eventually
from tieline_shared.schema import streams

SHORT_LEASE = {"TIELINE_LEASE_S": "2"}


def tables(folder):
    found = {path.name: path.read_bytes() for path in sorted(folder.glob("*.csv"))}
    assert found["ledger.csv"].count(b"\n") > 1
    return found


def summary(folder):
    return json.loads((folder / "summary.json").read_text(encoding="utf-8"))


def events(folder, kind=None):
    path = folder / "events.jsonl"
    lines = path.read_bytes().splitlines(keepends=True) if path.exists() else []
    whole = [json.loads(line) for line in lines if line.endswith(b"\n")]
    return [event for event in whole if kind in (None, event["payload"]["kind"])]


def payloads(folder, kind, stage=None):
    return [e["payload"] for e in events(folder, kind) if stage in (None, e["stage"])]


def gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


class Background:
    def __init__(self, folder, *args):
        self.folder = folder
        self.output = folder.with_name(folder.name + ".output")
        with self.output.open("ab") as output:
            self.process = psutil.Popen(
                [*TIELINE, "run", *map(str, args), "--out", folder],
                stdout=output,
                stderr=subprocess.STDOUT,
                env=os.environ | SHORT_LEASE,
            )

    @property
    def run_id(self):
        return eventually(lambda: events(self.folder))[0]["run"]

    def family(self):
        with suppress(psutil.NoSuchProcess):
            return self.process.children(recursive=True)
        return []

    def matching(self, text):
        found = []
        for process in self.family():
            with suppress(psutil.NoSuchProcess):
                if text in " ".join(process.cmdline()):
                    found.append(process)
        return found

    def services(self, name):
        return self.matching(f"tieline serve {name}") + self._forks("replica", name)

    def solvers(self, name):
        return self.matching(f"tieline.runner.processes.solver {name}") + self._forks(
            "solver", name
        )

    def _forks(self, program, name):
        found = []
        for process in self.matching(f"tieline.runner.processes.{program} "):
            with suppress(psutil.NoSuchProcess):
                found += [process] * (process.name() == name)
        return found

    def servers(self):
        return self.matching("-server")

    def finish(self, expected=0):
        status = self.process.wait(600)
        assert status == expected, self.output.read_text()


def freeze_solvers(client, run, services, replicas=1):
    """Stops the warm solvers, so that the next call of each is caught in mid-solve."""
    streams_of = {name: streams.calls(name, run.run_id) for name in services}
    eventually(lambda: all(len(run.services(name)) == replicas for name in services))
    run.process.suspend()
    for name, stream in streams_of.items():
        eventually(
            lambda n=name, s=stream: (
                client.exists(s) and len(client.xinfo_consumers(s, n)) == replicas
            )
        )
    solvers = [solver for name in services for solver in run.solvers(name)]
    for solver in solvers:
        solver.suspend()
    run.process.resume()
    return solvers


@contextmanager
def background(folder, *args):
    run = Background(folder, *args)
    try:
        yield run
    finally:
        for process in [*run.family(), run.process]:
            with suppress(psutil.NoSuchProcess):
                process.kill()
        run.process.wait()


@contextmanager
def process(command, **options):
    started = subprocess.Popen(list(map(str, command)), **options)
    try:
        yield started
    finally:
        started.terminate()
        started.wait()
