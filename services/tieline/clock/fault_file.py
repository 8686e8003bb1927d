"""Reading and checking a `--faults` file."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from tieline.clock.agenda import ScheduledStage
from tieline.clock.faults import Fault
from tieline.files import parse_toml, read_text
from tieline_shared.errors import InputError, Problem

FORMAT_VERSION = 1


def read_faults(
    path: Path, agenda: Sequence[ScheduledStage], provinces: Sequence[str]
) -> list[Fault]:
    """A fault that could hit nothing is an error: the experiment would silently test nothing."""
    faults, problems = [], []
    for number, table in enumerate(_tables(path), 1):
        try:
            faults.append(Fault.model_validate(table))
            causes = list(_misses(faults[-1], agenda, provinces))
        except ValidationError as error:
            causes = [
                ": ".join([*map(str, e["loc"]), e["msg"].removeprefix("Value error, ")])
                for e in error.errors()
            ]
        problems += [Problem(f"fault {number}: {cause}", str(path)) for cause in causes]
    if problems:
        raise InputError(problems)
    return faults


def _tables(path: Path) -> list[Any]:
    text = read_text(path)
    try:
        document = parse_toml(text)
    except ValueError as error:
        raise InputError(Problem(f"not TOML: {error}", str(path))) from None
    if document.pop("format", FORMAT_VERSION) != FORMAT_VERSION:
        raise InputError(Problem(f"this version reads format {FORMAT_VERSION} only", str(path)))
    tables = document.pop("fault", None)
    if document or not isinstance(tables, list):
        raise InputError(Problem("it must hold [[fault]] tables and nothing else", str(path)))
    return tables


def _misses(
    fault: Fault, agenda: Sequence[ScheduledStage], provinces: Sequence[str]
) -> Iterator[str]:
    tasks = [(s, task) for s in agenda for tasks in s.rounds(provinces) for task in tasks]
    hit = [scheduled for scheduled, task in tasks if fault.hits(task)]
    known = {
        "stage": {task.stage for _, task in tasks},
        "step": {task.step.name for _, task in tasks},
        "service": {task.step.service for _, task in tasks},
        "province": set(provinces),
    }
    unknown = [key for key, names in known.items() if getattr(fault, key) not in {None, *names}]
    for key in unknown:
        yield f"this run has no {key} {getattr(fault, key)}; it has {', '.join(sorted(known[key]))}"
    if not hit and not unknown:
        yield "it matches no call of this run"
    elif hit and fault.start and fault.end:
        start, end = fault.start, fault.end
        if not any(start <= scheduled.due and scheduled.opens < end for scheduled in hit):
            yield f"{fault.service} has no stage between {start:%F %R} and {end:%F %R}"
