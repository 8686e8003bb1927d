"""Runs a scenario: checks it, starts the services, runs the clock and exports the results."""

import hashlib
import os
import secrets
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tieline.auditor.audit import Auditor, Violation
from tieline.clock.agenda import Sitting, agenda
from tieline.clock.clock import Clock
from tieline.clock.fault_file import read_faults
from tieline.clock.faults import Fault
from tieline.clock.journal import Journal
from tieline.clock.pace import Pace
from tieline.clock.switchboard import Switchboard
from tieline.participants.handlers import handlers
from tieline.runner import run_folder
from tieline.runner.export import export_run
from tieline.runner.stack import check_server, local_stack
from tieline.scenario.load import Scenario, load_scenario
from tieline_shared.bus.address import chosen_url, without_password
from tieline_shared.bus.timeouts import PATIENCE_S, SOLVE_TIMEOUT_S
from tieline_shared.errors import InputError, Problem
from tieline_shared.schema.control import RunEnded, RunStarted
from tieline_shared.schema.events import Event
from tieline_shared.schema.stages import SERVICES, STAGES

REPLACEABLE = (*SERVICES, "participants")
SERVICES_LOG = "services.log"
_VIOLATIONS_TOLD = 5
_UNIT_PERIODS_TO_SHARE = 5000
_MOST_UNASKED_REPLICAS = 5


@dataclass(frozen=True)
class RunOptions:
    """The flags of `tieline run`."""

    scenario: str | Path
    out: Path
    days: int | None = None
    skip: Sequence[str] = ()
    overrides: Sequence[str] = ()
    replicas: int | None = None
    redis: str | None = None
    resume: bool = False
    speed: float | None = None
    external: Sequence[str] = ()
    faults: Path | None = None
    timeout_s: float = PATIENCE_S
    solve_timeout_s: float = SOLVE_TIMEOUT_S
    language: str = "en"
    excel: bool = False


@dataclass(frozen=True)
class _Plan:
    """A run whose every input has been checked."""

    options: RunOptions
    scenario: Scenario
    start: RunStarted
    sittings: list[Sitting]
    faults: list[Fault]
    url: str | None


def run_scenario(
    options: RunOptions, tell: Callable[[str], None] = lambda _line: None
) -> dict[str, Any]:
    """Returns the summary, also of a run that failed. `tell` gets each line of progress."""
    plan = _checked(options)
    auditor = Auditor()
    violations: list[Violation] = []

    def audit_live(event: Event) -> None:
        for violation in auditor.observe(event):
            violations.append(violation)
            if len(violations) <= _VIOLATIONS_TOLD:
                tell(f"rule broken: {violation}")

    with run_folder.claim(options.out, options.resume) as log:
        run = run_folder.earlier_run(log, plan.start) or f"run-{secrets.token_hex(6)}"
        journal = Journal(log, audit_live)
        journal.recover()
        if not (journal.last and isinstance(journal.last.payload, RunEnded)):
            _hold(plan, run, journal, tell)
        violations += auditor.finish()
        return export_run(options.out, violations, options.language, options.excel)


def _checked(options: RunOptions) -> _Plan:
    _check_options(options)
    scenario = load_scenario(options.scenario, options.days, options.overrides, options.skip)
    stages = [stage for stage in scenario.stages if stage not in options.skip]
    if not stages:
        raise InputError("every stage is skipped, so there is nothing to run")
    sittings = agenda(
        scenario.first_day, scenario.days, scenario.system.stages.held(stages).values()
    )
    provinces = [province.name for province in scenario.system.provinces]
    faults = read_faults(options.faults, sittings, provinces) if options.faults else []
    content = (scenario.fingerprint, scenario.days, stages, [f.model_dump_json() for f in faults])
    start = RunStarted(
        scenario=scenario.name,
        description=scenario.description,
        fingerprint=hashlib.sha256(repr(content).encode()).hexdigest(),
        first_day=scenario.first_day,
        days=scenario.days,
        stages=stages,
    )
    url = chosen_url(options.redis)
    if url:
        check_server(url)
    return _Plan(options, scenario, start, sittings, faults, url)


def _check_options(options: RunOptions) -> None:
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
    if problems:
        raise InputError(problems)


def _replicas(plan: _Plan, service: str) -> int:
    """Provinces clear side by side, where that saves more than starting a replica costs."""
    system = plan.scenario.system
    if plan.options.replicas:
        return plan.options.replicas
    if service != "provincial" or len(system.units) * system.periods < _UNIT_PERIODS_TO_SHARE:
        return 1
    return min(len(system.provinces), os.cpu_count() or 1, _MOST_UNASKED_REPLICAS)


def _hold(plan: _Plan, run: str, journal: Journal, tell: Callable[[str], None]) -> None:
    options = plan.options
    external = {*options.external, *(SERVICES if "all" in options.external else ())}
    called = {step.service for sitting in plan.sittings for step in sitting.stage.steps}
    # The regional service also takes the bids in.
    local = {s: _replicas(plan, s) for s in SERVICES if s in (called | {"regional"}) - external}
    with (options.out / SERVICES_LOG).open("ab") as log, local_stack(plan.url, log, tell) as stack:
        feed = handlers(plan.scenario)
        board = Switchboard(stack.client, run, journal, feed, external, options.timeout_s)
        # What an interrupted run left in a shared server is stale.
        board.clear()
        try:
            for service, replicas in local.items():
                stack.start_service(service, run, replicas, options.solve_timeout_s)
            if external:
                tell(f"external services connect to {without_password(stack.url)}")
            pace = Pace(options.speed) if options.speed else None
            for service in local if pace else ():
                stack.await_service(service, run, local[service])
            clock = Clock(run, journal, board, plan.faults, pace, tell)
            clock.run(plan.start, plan.scenario.system, plan.sittings)
        finally:
            stack.stop_services()
            board.clear()
