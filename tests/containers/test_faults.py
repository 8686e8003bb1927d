"""The stack under faults and overload."""

import pytest

from tests.support.compose_stack import compose_stack, execute
from tests.support.container_chaos import DAYS, run_under_faults
from tests.support.container_load import LOSSES, overload
from tests.support.runs import summary, tables

pytestmark = pytest.mark.containers


def test_no_fault_changes_a_table(example_run, tmp_path):
    with compose_stack(tmp_path) as stack:
        troubled = run_under_faults(stack, "three-provinces")
    assert summary(troubled)["status"] == "complete"
    assert tables(troubled) == tables(example_run("three-provinces", *DAYS))


def test_replicas_with_quotas_lose_nothing_at_twice_their_capacity(tmp_path):
    with compose_stack(tmp_path, {}, PROVINCIAL_CPUS=0.5) as stack:
        for replicas in (1, 2):
            stack.scale(provincial=replicas)
            out = tmp_path / f"load-{replicas}"
            trial = overload(stack, "provincial", 3, out, "--scenario", "three-provinces")
            assert trial["answered"] == trial["sent"] > 1
            assert not any(trial[key] for key in LOSSES)
        count = "from tieline.runner.machine import *; print(cpu_quota(), usable_cores())"
        for replica in stack.containers("provincial"):
            assert execute(replica, "python", "-c", count).split() == ["0.5", "1"]
