"""A study's workers in containers, and a participant's program against the stack's Redis."""

import subprocess
import sys

import pytest
from redis import Redis
from redis.exceptions import NoPermissionError

import tieline as api
from infra.engine import ROOT
from tests.containers.test_stack import query
from tests.e2e.test_study import files
from tests.integration.test_participants import forbidden_commands
from tests.support.compose_stack import await_health, compose_stack, killed
from tests.support.processes import TIELINE, eventually
from tests.support.runs import process, tables

pytestmark = pytest.mark.containers

STUDY = """\
format = 1
scenario = "east-china"
seeds = 2
set = { periods = 24 }
[variants.base]
[variants.no-d2]
skip = ["d2-clearing"]
"""


def test_a_study_is_the_same_on_two_workers_of_which_one_is_killed(tmp_path):
    file, output = tmp_path / "study.toml", tmp_path / "output"
    file.write_text(STUDY)
    with (
        compose_stack(tmp_path / "stack", {"runs": 2, "prometheus": 1}) as stack,
        output.open("wb") as told,
    ):
        eventually(lambda: query(stack, "sum by (service) (up)") == {"runs": 2}, pause_s=0.5)
        doomed, survivor = stack.containers("runs")
        flags = ["--out", tmp_path / "far", "--redis", stack.url, "--replicas", 0]
        with process([*TIELINE, "study", file, *flags], stdout=told, stderr=told) as study:
            eventually(lambda: b'"took job-' in doomed.logs(), pause_s=0.1)
            with killed(doomed):
                assert study.wait(900) == 0, output.read_text()
                assert b'"answered job-' not in doomed.logs()
        assert (survivor.logs().count(b'"answered job-'), b"reclaimed" in survivor.logs()) == (
            4,
            True,
        )
    assert files(tmp_path / "far") == files(api.study(file, tmp_path / "here").folder)


def test_a_participants_user_is_sealed_and_outlives_a_restart(tieline, example_run, tmp_path):
    with compose_stack(tmp_path / "stack", {}) as stack:
        granted = tieline("access", "G1", "--redis", stack.url)
        assert (granted.returncode, granted.stderr) == (0, "")
        (redis,) = stack.containers("redis")
        redis.restart()
        await_health(redis)
        with Redis.from_url(granted.stdout.strip()) as client:
            for command in forbidden_commands("G1", "G2"):
                with pytest.raises(NoPermissionError):
                    client.execute_command(*command)
        program = [sys.executable, ROOT / "examples" / "participant.py", granted.stdout.strip()]
        with process(program, stdout=subprocess.DEVNULL):
            options = {"redis": stack.url, "participants": "G1", "participant_timeout": 60}
            run = api.run("three-provinces", tmp_path / "out", **options)
    assert tables(run.folder) == tables(example_run("three-provinces"))
