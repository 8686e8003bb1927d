"""What this machine, or this container, offers a run."""

import math
import os
from collections.abc import Iterator
from pathlib import Path, PurePosixPath


def usable_cores() -> int:
    """A part of a core counts as one, so that all of a quota can be used."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    quota = cpu_quota()
    return min(cores or 1, math.ceil(quota)) if quota else cores or 1


def cpu_quota(root: Path = Path("/")) -> float | None:
    """In cores: the tightest limit on this process's control group, or on any group above it."""
    try:
        folders = list(_group_folders(root))
    except (OSError, ValueError):
        return None
    return min(filter(None, map(_quota_in, folders)), default=None)


def _group_folders(root: Path) -> Iterator[Path]:
    own = _own_groups(root)
    for controller, top, mounted_at in _group_mounts(root):
        group = own.get(controller)
        # A container sees only its own part of the tree, from `top` down.
        if group and group.is_relative_to(top) and ".." not in group.parts:
            below = group.relative_to(top)
            yield from (mounted_at / path for path in (below, *below.parents))


def _own_groups(root: Path) -> dict[str, PurePosixPath]:
    """By controller. Version 2 of control groups has one tree, whose controller has no name."""
    lines = (line.split(":", 2) for line in _lines(root / "proc/self/cgroup"))
    return {name: PurePosixPath(path) for _, names, path in lines for name in names.split(",")}


def _group_mounts(root: Path) -> Iterator[tuple[str, str, Path]]:
    """Each tree that can limit the CPU: its controller, its top group, and its folder."""
    for line in _lines(root / "proc/self/mountinfo"):
        mount, _, file_system = line.partition(" - ")
        top, mounted_at = mount.split(" ")[3:5]
        kind, *_, options = file_system.split(" ")
        if kind == "cgroup2":
            yield "", top, root / mounted_at.lstrip("/")
        elif kind == "cgroup" and "cpu" in options.split(","):
            yield "cpu", top, root / mounted_at.lstrip("/")


def _quota_in(folder: Path) -> float | None:
    """No limit is written as `max` in version 2, and as -1 in version 1."""
    try:
        if (folder / "cpu.max").exists():
            quota_us, period_us = (folder / "cpu.max").read_text().split()
        else:
            quota_us = (folder / "cpu.cfs_quota_us").read_text()
            period_us = (folder / "cpu.cfs_period_us").read_text()
        return int(quota_us) / int(period_us) if int(quota_us) > 0 else None
    except (OSError, ValueError):
        return None


def _lines(path: Path) -> list[str]:
    return os.fsdecode(path.read_bytes()).splitlines()
