"""The count of cores, on made-up files of the kernel."""

import os

import pytest

from tieline.runner import machine

DISK = "20 1 8:1 / / rw,relatime shared:1 - ext4 /dev/sda1 rw"
V2 = "30 20 0:26 / /sys/fs/cgroup rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate"
UNIFIED = "30 20 0:26 / /sys/fs/cgroup/unified rw - cgroup2 cgroup2 rw"


def v1_mount(top, controllers="cpu,cpuacct"):
    return f"31 20 0:27 {top} /sys/fs/cgroup/{controllers} ro - cgroup cgroup rw,{controllers}"


def v1_limit(folder, quota_us):
    return {f"{folder}/cpu.cfs_quota_us": quota_us, f"{folder}/cpu.cfs_period_us": 100000}


CASES = {
    "v2, in a container": ("0::/", [V2], {"cpu.max": "150000 100000"}, 1.5),
    "v2, no limit": ("0::/", [V2], {"cpu.max": "max 100000"}, None),
    "v2, a parent is tighter": (
        "0::/pods/one/main",
        [V2],
        {"pods/cpu.max": "20000 10000", "pods/one/main/cpu.max": "400000 100000"},
        2,
    ),
    "v2, a parent is looser": (
        "0::/pods/one",
        [V2],
        {"pods/cpu.max": "800000 100000", "pods/one/cpu.max": "50000 100000"},
        0.5,
    ),
    "v2, a neighbour's limit": ("0::/ours", [V2], {"theirs/cpu.max": "50000 100000"}, None),
    "v2, outside what is mounted": ("0::/../other", [V2], {"cpu.max": "50000 100000"}, None),
    "v1, in a container": (
        "4:cpuset:/elsewhere\n3:cpu,cpuacct:/docker/abc\n0::/",
        [v1_mount("/", "cpuset"), v1_mount("/docker/abc"), UNIFIED],
        v1_limit("cpu,cpuacct", 250000),
        2.5,
    ),
    "v1, nested in a container": (
        "3:cpu,cpuacct:/docker/abc/job",
        [v1_mount("/docker/abc")],
        v1_limit("cpu,cpuacct", 300000) | v1_limit("cpu,cpuacct/job", 100000),
        1,
    ),
    "v1, only a parent has one": (
        "3:cpu:/batch/job:7",
        [v1_mount("/", "cpu")],
        v1_limit("cpu/batch", 300000) | v1_limit("cpu/batch/job:7", -1),
        3,
    ),
    "v1, no limit": ("3:cpu:/", [v1_mount("/", "cpu")], v1_limit("cpu", -1), None),
    "a limit that makes no sense": ("0::/", [V2], {"cpu.max": ""}, None),
    "groups that make no sense": ("what", [V2], {"cpu.max": "50000 100000"}, None),
}


@pytest.mark.parametrize(("groups", "mounts", "limits", "cores"), CASES.values(), ids=CASES)
def test_the_quota_is_the_tightest_above_the_process(groups, mounts, limits, cores, tmp_path):
    files = {"proc/self/cgroup": groups, "proc/self/mountinfo": "\n".join([DISK, *mounts])}
    for name, text in (files | {f"sys/fs/cgroup/{n}": text for n, text in limits.items()}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert machine.cpu_quota(tmp_path) == cores


def test_a_system_with_no_control_groups_has_no_quota(tmp_path):
    assert machine.cpu_quota(tmp_path) is None


@pytest.mark.parametrize(("quota", "cores"), [(None, 8), (0.25, 1), (2, 2), (2.5, 3), (64, 8)])
def test_the_count_of_cores_respects_the_quota(quota, cores, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(8)), raising=False)
    monkeypatch.setattr(machine, "cpu_quota", lambda: quota)
    assert machine.usable_cores() == cores
