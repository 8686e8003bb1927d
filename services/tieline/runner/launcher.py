"""Runs a scenario: checks it, runs the clock on one of the two transports, and exports."""

import os
import secrets
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any, BinaryIO

from tieline.auditor.audit import Auditor, Violation
from tieline.auditor.rule import Rule
from tieline.clock.clock import Clock
from tieline.clock.journal import Journal
from tieline.clock.pace import Pace
from tieline.clock.switchboard import Answerer, Switchboard
from tieline.participants.handlers import handlers
from tieline.runner import run_folder
from tieline.runner.export import export_run
from tieline.runner.handlers import handlers_of
from tieline.runner.options import RunOptions
from tieline.runner.plan import RunPlan, plan_run
from tieline.runner.processes.redis_server import NO_SERVER, server_binary
from tieline_shared.bus.answers import answer, as_call
from tieline_shared.bus.bulk import release_memory
from tieline_shared.bus.inputs import Handlers
from tieline_shared.errors import InputError
from tieline_shared.plugins import PluginError
from tieline_shared.schema.control import RunEnded, StageClosed
from tieline_shared.schema.edition import EDITION
from tieline_shared.schema.events import Event
from tieline_shared.schema.stages import SERVICES
from tieline_shared.schema.streams import URL_VARIABLE

Tell = Callable[[str], None]
# Opens a run's switchboard, given the run's id, its journal and what answers in this process.
Transport = Callable[[str, Journal, Answerer], AbstractContextManager[Switchboard]]

_VIOLATIONS_TOLD = 5
_MIXED_RULES = (
    "this run began under market rules that have since been corrected (see CHANGELOG.md). "
    "It goes on under the new ones; start it afresh for results by one set of rules"
)


def run_scenario(
    options: RunOptions, tell: Tell = lambda _line: None, warn: Tell | None = None
) -> dict[str, Any]:
    """Returns the summary, also of a run that failed. `tell` gets each line of progress."""
    plan = plan_run(options)
    transport = _transport(plan, tell, warn or tell)
    with run_folder.claim(options.out, options.resume) as log:
        audit = hold_run(plan, log, transport, tell, warn)
        summary = export_run(options.out, audit.finish(), options.language, options.excel)
    if audit.failure and summary["status"] != "failed":
        raise audit.failure
    return summary


def hold_run(
    plan: RunPlan, log: BinaryIO, transport: Transport, tell: Tell, warn: Tell | None = None
) -> "LiveAudit":
    """Holds whatever stages the log does not yet have."""
    audit, speed = LiveAudit(plan.loaded.audit_rules, tell), plan.options.speed
    earlier = run_folder.earlier_start(log, plan.start)
    run = earlier.run if earlier else f"run-{secrets.token_hex(6)}"
    journal = Journal(log, audit.observe)
    journal.recover()
    if not (journal.last and isinstance(journal.last.payload, RunEnded)):
        if earlier and getattr(earlier.payload, "edition", EDITION) < EDITION:
            (warn or tell)(_MIXED_RULES)
        pace = Pace(speed) if speed else None
        with (
            _feed(plan, run, pace, tell) as feed,
            transport(run, journal, _answerer(plan, feed)) as board,
        ):
            clock = Clock(run, journal, board, plan.faults, pace, tell)
            clock.run(plan.start, plan.scenario.system, plan.agenda)
    return audit


def has_server(url: str | None) -> bool:
    return bool(url or os.environ.get(URL_VARIABLE) or server_binary())


def in_process(plan: RunPlan, replica: str | None = None) -> Transport:
    """`replica` names this process in the log, if it holds the run for another."""
    cards = {s: card.model_copy(update={"replica": replica}) for s, card in plan.cards.items()}
    return lambda run, journal, answerer: nullcontext(Switchboard(run, journal, answerer, cards))


def _transport(plan: RunPlan, tell: Tell, warn: Tell) -> Transport:
    options = plan.options
    if not options.in_process:
        if has_server(options.redis):
            # A run in process loads no Redis client.
            from tieline.runner.services import redis_transport

            return redis_transport(plan, tell)
        if options.external or options.speed:
            raise InputError(f"--external and --speed need a server, but {NO_SERVER}")
        warn("there is no Redis server to start here, so this run goes in process")
    return in_process(plan)


def _feed(
    plan: RunPlan, run: str, pace: Pace | None, tell: Tell
) -> AbstractContextManager[Handlers]:
    feed = handlers(plan.scenario)
    if not plan.programs:
        return nullcontext(feed)
    from tieline.runner.programs.feed import feed_with_programs

    return feed_with_programs(feed, plan, run, pace, tell)


def _answerer(plan: RunPlan, feed: Handlers) -> Answerer:
    def answer_here(call: Event, inputs: Sequence[bytes]) -> list[bytes]:
        service = as_call(call).service
        steps = handlers_of(service) if service in SERVICES else feed
        return answer(
            steps, plan.loaded.plugins, call, inputs, limit_s=plan.options.solve_timeout_s
        )

    return answer_here


class LiveAudit:
    """Audits each event as it is logged."""

    def __init__(self, extra_rules: Sequence[Rule], tell: Tell) -> None:
        self._auditor = Auditor(extra_rules)
        self._tell = tell
        self._violations: list[Violation] = []

    @property
    def failure(self) -> PluginError | None:
        return self._auditor.failure

    def observe(self, event: Event) -> None:
        for violation in self._auditor.observe(event):
            self._violations.append(violation)
            if len(self._violations) <= _VIOLATIONS_TOLD:
                self._tell(f"rule broken: {violation}")
        if isinstance(event.payload, StageClosed):
            release_memory()
        # Once a stage has closed the log is whole, so the run can be resumed from there.
        if self.failure and isinstance(event.payload, StageClosed):
            raise self.failure

    def finish(self) -> list[Violation]:
        return self._violations + self._auditor.finish()
