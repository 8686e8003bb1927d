"""Claiming a results folder, without ever overwriting one."""

from datetime import datetime
from itertools import count
from pathlib import Path
from typing import BinaryIO

from pydantic import ValidationError

from tieline_shared.bus.eventlog import LOG_NAME, describe
from tieline_shared.errors import InputError, Problem
from tieline_shared.schema.control import RunStarted
from tieline_shared.schema.events import Event


def default_folder(source: str | Path) -> Path:
    """A new name under `results`."""
    stem = f"{Path(source).resolve().name}-{datetime.now():%Y%m%d-%H%M%S}"
    candidates = (Path("results", stem if n == 1 else f"{stem}-{n}") for n in count(1))
    return next(folder for folder in candidates if not folder.exists())


def claim(folder: Path, resume: bool, name: str = LOG_NAME, owner: str = "run") -> BinaryIO:
    """Opens the file that marks the folder as its owner's, and which no other can then open."""
    path = folder / name
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if any(folder.iterdir()) and not (resume and path.is_file()):
            hint = f", or add --resume to continue that {owner}" if path.is_file() else ""
            raise InputError(Problem(f"it is not empty; choose another --out{hint}", str(folder)))
        file = path.open("a+b")
    except OSError as error:
        raise InputError(Problem(f"cannot write here: {error.strerror}", str(folder))) from None
    if not _lock(file):
        file.close()
        raise InputError(Problem(f"another {owner} is writing here", str(folder)))
    return file


def _lock(log: BinaryIO) -> bool:
    try:
        import fcntl
    except ImportError:
        # Windows has no lock that leaves the log open to readers.
        return True
    try:
        fcntl.flock(log, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def stored_fingerprint(folder: Path) -> str | None:
    """That of the run whose log the folder holds. None if it cannot be read."""
    try:
        with (folder / LOG_NAME).open("rb") as log:
            return getattr(Event.model_validate_json(log.readline()).payload, "fingerprint", None)
    except (OSError, ValidationError):
        return None


def earlier_start(log: BinaryIO, start: RunStarted) -> Event | None:
    """The first event of the run that the log holds, which must be the one now asked for."""
    log.seek(0)
    text = log.readline()
    if not text.endswith(b"\n"):
        return None
    try:
        first = Event.model_validate_json(text)
    except ValidationError as error:
        raise InputError(Problem(describe(error), log.name, 1)) from None
    if getattr(first.payload, "fingerprint", None) != start.fingerprint:
        cause = (
            "cannot resume: the scenario, --days, --skip, --set, --faults, --participant or a "
            "plug-in has changed since this run began; restore them, or choose another --out"
        )
        raise InputError(Problem(cause, log.name))
    return first
