"""A study's folder: claiming it, and keeping each run so that a kill loses nothing."""

import gzip
import hashlib
import io
import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pydantic import ValidationError

from tieline.runner import run_folder
from tieline.runner.launcher import Transport
from tieline.runner.plan import RunPlan
from tieline.studies.cases import Case
from tieline.studies.measures import RunResult, hold_and_measure
from tieline_shared.bus.eventlog import LOG_NAME, PACKED_LOG_NAME, log_lines
from tieline_shared.errors import InputError, Problem
from tieline_shared.schema.edition import EDITION

MARKER_NAME = "study.json"
FORMAT_VERSION = 1
_RESULT_NAME = "result.json"
_FINGERPRINT_NAME = "fingerprint"


@contextmanager
def claim(folder: Path, resume: bool) -> Iterator[None]:
    """No other study can use the folder meanwhile."""
    content = json.dumps({"format_version": FORMAT_VERSION}).encode() + b"\n"
    with run_folder.claim(folder, resume, MARKER_NAME, "study") as marker:
        marker.seek(0)
        if (found := marker.read()) not in (b"", content):
            cause = f"its {MARKER_NAME} is damaged, or was written by a newer Tieline"
            raise InputError(Problem(cause, str(folder)))
        if not found:
            marker.write(content)
            marker.flush()
        yield


def fingerprint_of(case: Case) -> str:
    """Of all that decides a case's figures, but for the seed."""
    plan = case.plan(seed=0)
    costs = {name: curve.model_dump() for name, curve in sorted(plan.scenario.costs.items())}
    content = plan.start.fingerprint, costs, case.warm_up_days, EDITION
    return hashlib.sha256(repr(content).encode()).hexdigest()


def check_unchanged(case: Case, fingerprint: str) -> None:
    """A case that has begun must go on as it began, or its seeds would not belong together."""
    path = case.options.out / _FINGERPRINT_NAME
    if path.is_file() and path.read_text(encoding="ascii", errors="replace") != fingerprint:
        cause = (
            f"cannot resume: {case.label}, its scenario, a plug-in or the market rules have "
            "changed since it began; restore them, or delete this folder to run that case anew"
        )
        raise InputError(Problem(cause, str(case.options.out)))


def begin(case: Case, fingerprint: str) -> None:
    case.options.out.mkdir(parents=True, exist_ok=True)
    _write_whole(case.options.out / _FINGERPRINT_NAME, fingerprint.encode())


def stored_result(folder: Path) -> RunResult | None:
    """Of a run that finished. Any other is run again, from where its log ends."""
    try:
        result = RunResult.model_validate_json((folder / _RESULT_NAME).read_bytes())
    except (OSError, ValidationError):
        return None
    # A kill may have come just before the last step of `store`.
    (folder / LOG_NAME).unlink(missing_ok=True)
    return result


def plain_log(folder: Path) -> Path:
    """A run whose result was lost has only its packed log, which can give that result again."""
    stored, plain = folder / PACKED_LOG_NAME, folder / LOG_NAME
    folder.mkdir(exist_ok=True)
    if stored.is_file() and not plain.exists():
        # If that is damaged too, the run begins again.
        with suppress(InputError):
            _write_whole(plain, b"".join(line for _, line in log_lines(stored)))
    plain.touch()
    return plain


def packed(log: Path) -> bytes:
    content = io.BytesIO()
    with (
        log.open("rb") as source,
        gzip.GzipFile(fileobj=content, mode="wb", compresslevel=6, mtime=0) as target,
    ):
        shutil.copyfileobj(source, target)
    return content.getvalue()


def continue_log(folder: Path, offset: int, part: bytes) -> None:
    """Replaces the log from `offset` on. A part that would leave a gap is dropped."""
    with (folder / LOG_NAME).open("ab") as log:
        if offset <= log.tell():
            log.truncate(offset)
            log.write(part)


def hold_here(plan: RunPlan, warm_up_days: int, transport: Transport) -> RunResult:
    log = plain_log(plan.options.out)
    result = hold_and_measure(plan, warm_up_days, transport)
    store(log.parent, result, packed(log) if result.finished else b"")
    return result


def store(folder: Path, result: RunResult, packed_log: bytes) -> None:
    """A run that failed keeps a plain log, from which `--resume` tries it again."""
    if result.finished:
        _write_whole(folder / PACKED_LOG_NAME, packed_log)
        _write_whole(folder / _RESULT_NAME, result.model_dump_json().encode())
        (folder / LOG_NAME).unlink(missing_ok=True)
    elif packed_log:
        _write_whole(folder / LOG_NAME, gzip.decompress(packed_log))


def _write_whole(path: Path, content: bytes) -> None:
    unfinished = path.with_name(f"{path.name}.part")
    unfinished.write_bytes(content)
    unfinished.replace(path)
