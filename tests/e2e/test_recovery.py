"""Whatever dies, the tables are those of a clean run."""

import shutil
import signal
from contextlib import suppress

import psutil
import pytest
from redis import Redis

from tests.support.chaos import KILLS, run_with_faults
from tests.support.processes import eventually
from tests.support.runs import background, events, freeze_solvers, gone, summary, tables
from tieline_shared.bus.worker.forks import CAN_FORK
from tieline_shared.schema import streams
from tieline_shared.schema.stages import SERVICES

EXAMPLE = "three-provinces"


@pytest.fixture
def clean(example_run):
    return example_run(EXAMPLE)


def holder(client, run, service):
    """The process that is working on one of the service's calls."""
    stream = streams.calls(service, run.run_id)
    held = client.xpending_range(stream, service, "-", "+", 1)
    return psutil.Process(int(held[0]["consumer"].split(b":")[-1])) if held else None


@pytest.mark.long
def test_every_service_is_killed_in_mid_solve(clean, redis_url, tmp_path):
    client = Redis.from_url(redis_url)
    with background(tmp_path / "out", EXAMPLE, "--redis", redis_url, "--replicas", 1) as run:
        freeze_solvers(client, run, SERVICES)
        alive = set(SERVICES)
        while alive:
            name = eventually(lambda: [n for n in sorted(alive) if holder(client, run, n)])[0]
            (solver,) = run.solvers(name)
            holder(client, run, name).kill()
            with suppress(psutil.NoSuchProcess):
                solver.resume()
            eventually(lambda s=solver: gone(s))
            alive.remove(name)
        run.finish()
    assert run.output.read_text().count("restarting it") == len(SERVICES)
    assert tables(run.folder) == tables(clean)


@pytest.mark.long
def test_a_worker_paused_past_its_lease_loses_its_call_to_a_replica(clean, redis_url, tmp_path):
    client = Redis.from_url(redis_url)
    with background(tmp_path / "out", EXAMPLE, "--redis", redis_url, "--replicas", 2) as run:
        solvers = freeze_solvers(client, run, ["regional"], replicas=2)
        sleeper = eventually(lambda: holder(client, run, "regional"))
        sleeper.suspend()
        run.process.suspend()
        for solver in solvers:
            solver.resume()
        eventually(lambda: not holder(client, run, "regional"))
        sleeper.resume()
        eventually(lambda: "lease had passed" in (run.folder / "services.log").read_text())
        assert client.xlen(streams.replies(run.run_id)) <= 1
        run.process.resume()
        run.finish()
    assert tables(run.folder) == tables(clean)


@pytest.mark.long
def test_the_server_is_killed_and_comes_back_empty(clean, tmp_path):
    with background(tmp_path / "out", EXAMPLE) as run:
        eventually(lambda: events(run.folder, "role"))
        run.process.suspend()
        (server,) = run.servers()
        data = f"{server.cwd()}/appendonlydir"
        server.kill()
        eventually(lambda: gone(server))
        shutil.rmtree(data)
        run.process.resume()
        run.finish()
    assert "redis ended" in run.output.read_text()
    assert tables(run.folder) == tables(clean)


@pytest.mark.long
@pytest.mark.skipif(not CAN_FORK, reason="replicas are spawned here")
def test_the_fork_servers_are_killed(clean, tmp_path):
    with background(tmp_path / "out", EXAMPLE) as run:
        eventually(lambda: events(run.folder, "role"))
        forked = run.matching("tieline.runner.")
        for server in [each for each in forked if each.ppid() == run.process.pid]:
            server.kill()
        run.finish()
        eventually(lambda: all(map(gone, forked)), timeout_s=30)
    assert run.output.read_text().count("fork server ended") == 2
    assert tables(run.folder) == tables(clean)


@pytest.mark.long
def test_seeded_random_kills(clean, tmp_path):
    killed = run_with_faults(tmp_path / "out", [EXAMPLE], clean, seed=3, count=5, weights=KILLS)
    assert killed.total() >= 2
    assert tables(tmp_path / "out") == tables(clean)


@pytest.mark.long
def test_repeated_and_reordered_messages_change_nothing(clean, tieline, tmp_path):
    faults = tmp_path / "faults.toml"
    faults.write_text('[[fault]]\nkind = "repeat"\n[[fault]]\nkind = "reorder"\n')
    done = tieline("run", EXAMPLE, "--out", tmp_path / "out", "--faults", faults)
    assert done.returncode == 0, done.stderr
    assert summary(tmp_path / "out")["status"] == "complete"
    assert tables(tmp_path / "out") == tables(clean)


@pytest.mark.parametrize(
    ("stop", "status"),
    [(signal.SIGINT, 130), pytest.param(signal.SIGKILL, -9, marks=pytest.mark.long)],
)
def test_a_stopped_run_leaves_no_process_and_resumes(stop, status, clean, tieline, tmp_path):
    with background(tmp_path / "out", EXAMPLE) as run:
        eventually(lambda: events(run.folder, "role"))
        family = run.family()
        run.process.send_signal(stop)
        run.finish(status)
        assert len(family) > len(SERVICES)
        eventually(lambda: all(map(gone, family)), timeout_s=30)
    assert "Traceback" not in run.output.read_text()
    # Either transport takes up what the other left.
    transport = ["--in-process"] if stop == signal.SIGINT else []
    assert tieline("run", EXAMPLE, "--out", run.folder, "--resume", *transport).returncode == 0
    assert tables(run.folder) == tables(clean)


def test_resume_from_a_log_cut_inside_a_line(clean, tieline, tmp_path):
    log = (clean / "events.jsonl").read_bytes()
    (tmp_path / "events.jsonl").write_bytes(log[: log.index(b'"kind":"trade"') + 40])
    assert tieline("run", EXAMPLE, "--out", tmp_path, "--resume", "--in-process").returncode == 0
    assert tables(tmp_path) == tables(clean)
    assert [e["id"] for e in events(tmp_path)] == [e["id"] for e in events(clean)]


@pytest.mark.parametrize("change", [["--days", "2"], ["--set", "region.loss_rate=0.01"]])
def test_resuming_a_changed_scenario_is_refused(change, clean, tieline, tmp_path):
    log = shutil.copy(clean / "events.jsonl", tmp_path)
    done = tieline("run", EXAMPLE, "--out", tmp_path, "--resume", *change)
    assert done.returncode == 2
    assert "cannot resume" in done.stderr
    assert (tmp_path / log).read_bytes() == (clean / "events.jsonl").read_bytes()
