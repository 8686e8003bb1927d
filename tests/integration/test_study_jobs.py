"""A study's runs as jobs, on its own workers and on those of a shared server."""

import gzip
import json
import signal

import psutil
import pytest

import tieline as api
from tests.e2e.test_study import HEAD, files, rows, write
from tests.support.processes import TIELINE, eventually
from tests.support.runs import gone

# It waits on the second day for as long as the file `hold` exists, and says that it does.
PLUGIN = """\
import os, pathlib, time, tieline

HERE = pathlib.Path(__file__).parent

@tieline.strategy("mine")
class Mine(tieline.SellerStrategy):
    def spot_offer(self, view):
        while view.day.day == 2 and (HERE / "hold").exists():
            (HERE / f"held-{{os.getpid()}}").touch()
            time.sleep(0.05)
        return view.marked_up({markup} * view.random.random())
"""
STUDY = f"""{HEAD}days = 2
seeds = 2
set = {{ uncertainty.load_error = 0.05 }}
[variants.base]
faults = "late.toml"
[variants.mine]
set = {{ offers.strategy = "mine" }}
"""
STRICT = """\
import tieline
from tieline_shared.schema.schedules import Schedule

@tieline.rule("never", on=Schedule)
def never(schedule, context):
    assert False
"""


def plugin(folder, markup=0.2):
    folder.mkdir(exist_ok=True)
    (folder / "mine.py").write_text(PLUGIN.format(markup=markup))
    return folder / "mine.py"


def study_file(folder):
    (folder / "late.toml").write_text('[[fault]]\nkind = "drop"\nstep = "d2-clearing"\n')
    return write(folder, STUDY)


@pytest.fixture(scope="module")
def in_process(tmp_path_factory):
    folder = tmp_path_factory.mktemp("jobs")
    study = api.study(study_file(folder), folder / "out", plugins=plugin(folder), in_process=True)
    return files(study.folder)


def study_command(tmp_path, *flags):
    own = ["--out", tmp_path / "out", "--plugin", plugin(tmp_path), "--resume"]
    return ["study", study_file(tmp_path), *own, *flags]


def holding(folder):
    """The solver processes that wait in the plug-in."""
    return [psutil.Process(int(path.name.partition("-")[2])) for path in folder.glob("held-*")]


def test_its_own_workers_give_the_files_of_one_process(tieline, in_process, tmp_path):
    done = tieline(*study_command(tmp_path, "--replicas", 2))
    assert (done.returncode, done.stderr.count(" on runs@")) == (0, 4), done.stderr
    assert files(tmp_path / "out") == in_process


def test_a_plugin_from_a_notebook_still_works(tmp_path):
    @api.strategy("mine")
    class Mine(api.SellerStrategy):
        pass

    told = []
    study = api.study(study_file(tmp_path), tmp_path / "out", plugins=Mine, progress=told.append)
    assert "goes in process" in told[0]
    assert set(study.table("runs").status) == {"complete", "degraded"}


@pytest.mark.long
def test_only_a_worker_with_the_same_plugin_holds_a_run_and_one_may_die(
    tieline, server, in_process, tmp_path
):
    command = study_command(tmp_path, "--redis", server.url, "--replicas", 0)
    unfit = server.serve("runs", "--plugin", plugin(tmp_path / "other", markup=0.9))
    failed = tieline(*command, "--timeout", 1)
    assert failed.returncode == 1
    assert "has another file for the seller strategy 'mine'" in failed.stderr

    # A worker's other plug-ins must not reach this study.
    (tmp_path / "strict.py").write_text(STRICT)
    doomed = server.serve("runs", "--plugin", plugin(tmp_path / "doomed"))
    (tmp_path / "doomed" / "hold").touch()
    study = server.start([*TIELINE, *command])
    eventually(lambda: holding(tmp_path / "doomed"))
    server.serve("runs", "--plugin", plugin(tmp_path / "fit"), "--plugin", tmp_path / "strict.py")
    doomed.kill()
    assert study.wait(300) == 0, study.log.read_text()
    assert files(tmp_path / "out") == in_process
    assert b'"took ' not in unfit.log.read_bytes()
    assert server.admin.keys("tieline:run:*") == []


@pytest.mark.long
def test_a_stopped_study_frees_the_servers_worker_and_keeps_what_it_had_done(
    tieline, server, in_process, tmp_path
):
    server.serve("runs", "--plugin", plugin(tmp_path / "far"))
    (tmp_path / "far" / "hold").touch()
    command = study_command(tmp_path, "--redis", server.url, "--replicas", 0)
    study, run = server.start([*TIELINE, *command]), tmp_path / "out" / "runs" / "mine" / "seed-1"
    (solver,) = eventually(lambda: holding(tmp_path / "far"))
    eventually(lambda: b"first-forecast" in (run / "events.jsonl").read_bytes())
    study.send_signal(signal.SIGINT)
    assert study.wait(60) == 130
    eventually(lambda: gone(solver))
    kept = (run / "events.jsonl").read_bytes()

    (tmp_path / "far" / "hold").unlink()
    assert tieline(*command).returncode == 0
    whole = gzip.decompress((run / "events.jsonl.gz").read_bytes())
    assert whole.startswith(kept[: kept.rindex(b'"kind":"call-closed"')])
    assert files(tmp_path / "out") == in_process


@pytest.mark.long
def test_its_own_worker_takes_over_from_the_servers_when_that_has_gone(
    server, in_process, tmp_path
):
    far = server.serve("runs", "--plugin", plugin(tmp_path / "far"))
    (tmp_path / "far" / "hold").touch()
    command = study_command(tmp_path, "--redis", server.url, "--replicas", 1)
    study = server.start([*TIELINE, *command])
    eventually(lambda: holding(tmp_path / "far"))
    far.kill()
    assert study.wait(300) == 0, study.log.read_text()
    assert files(tmp_path / "out") == in_process


@pytest.mark.long
def test_a_job_that_redis_lost_is_sent_again(server, in_process, tmp_path):
    (tmp_path / "hold").touch()
    study = server.start(
        [*TIELINE, *study_command(tmp_path, "--redis", server.url, "--replicas", 1)]
    )
    eventually(lambda: holding(tmp_path))
    server.admin.flushall()
    (tmp_path / "hold").unlink()
    assert study.wait(300) == 0, study.log.read_text()
    assert files(tmp_path / "out") == in_process


@pytest.mark.long
def test_a_run_that_hangs_fails_alone(tieline, server, tmp_path):
    server.serve("runs", "--plugin", plugin(tmp_path))
    (tmp_path / "hold").touch()
    text = STUDY.replace("seeds = 2", "seeds = 1")
    flags = ["--redis", server.url, "--replicas", 0, "--solve-timeout", 1, "--timeout", 5]
    command = study_command(tmp_path, *flags, "--json")
    (tmp_path / "study.toml").write_text(text)
    done = tieline(*command)
    assert [run["status"] for run in json.loads(done.stdout)["runs"]] == ["degraded", "failed"]
    assert "no result within the time limit" in rows(tmp_path / "out", "runs")[1]["cause"]
