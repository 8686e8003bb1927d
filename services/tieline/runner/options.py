"""The flags of `tieline run`, and their checks."""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tieline.runner.plugins import Source
from tieline_shared.bus.timeouts import PARTICIPANT_TIMEOUT_S, PATIENCE_S, SOLVE_TIMEOUT_S
from tieline_shared.errors import InputError, Problem
from tieline_shared.schema.stages import SERVICES, STAGES
from tieline_shared.schema.streams import URL_VARIABLE

REPLACEABLE = (*SERVICES, "participants")


@dataclass(frozen=True)
class RunOptions:
    """The flags of `tieline run`."""

    scenario: str | Path
    out: Path
    days: int | None = None
    skip: Sequence[str] = ()
    overrides: Sequence[str] = ()
    replicas: int | None = None
    # It may hold a password.
    redis: str | None = field(default=None, repr=False)
    resume: bool = False
    speed: float | None = None
    external: Sequence[str] = ()
    faults: Path | None = None
    timeout_s: float = PATIENCE_S
    solve_timeout_s: float = SOLVE_TIMEOUT_S
    language: str = "en"
    excel: bool = False
    plugins: Sequence[Source] = ()
    in_process: bool = False
    participants: Sequence[str] = ()
    participant_timeout_s: float = PARTICIPANT_TIMEOUT_S

    @property
    def server_flags(self) -> list[str]:
        """Those given that mean nothing without a server."""
        given = {
            "--redis": self.redis,
            "--external": self.external,
            "--speed": self.speed,
            "--participant": self.participants,
            "--replicas": (self.replicas or 1) > 1,
        }
        return [flag for flag, value in given.items() if value]


def check_options(options: RunOptions) -> None:
    problems = [
        Problem(f"{flag} {name}: choose from {', '.join(known)}")
        for flag, names, known in (
            ("--skip", options.skip, STAGES),
            ("--external", options.external, [*REPLACEABLE, "all"]),
        )
        for name in names
        if name not in known
    ]
    if options.replicas is not None and not 1 <= options.replicas <= 64:
        problems.append(Problem("--replicas must be from 1 to 64"))
    if options.speed is not None and not 0 < options.speed <= 1e8:
        problems.append(Problem("--speed must be above 0 and at most 1e8"))
    if not 0 < options.solve_timeout_s <= 1e6:
        problems.append(Problem("--solve-timeout must be above 0 and at most 1e6 seconds"))
    for flag in options.server_flags if options.in_process else ():
        problems.append(Problem(f"{flag} needs a server, so it cannot go with --in-process"))
    if options.participants:
        problems += map(Problem, _participant_faults(options))
    if problems:
        raise InputError(problems)


def _participant_faults(options: RunOptions) -> Iterator[str]:
    if not (options.redis or os.environ.get(URL_VARIABLE) or options.in_process):
        yield "--participant needs a server that its program can reach: give it with --redis URL"
    if "participants" in options.external:
        yield "--participant cannot go with --external participants, which places all their bids"
    if not 0 < options.participant_timeout_s <= 1e6:
        yield "--participant-timeout must be above 0 and at most 1e6 seconds"


def several(given: Any) -> list[Any]:
    """One string is one item, not a sequence of letters."""
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
