"""Checking a run's events, live or from its log."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from math import isfinite
from pathlib import Path

import numpy as np
from pydantic import ValidationError

from tieline.auditor.context import Context, Uncheckable
from tieline.auditor.record import Record, is_result
from tieline.auditor.rule import Finding, Rule, Violation
from tieline.auditor.rules import RULES
from tieline.auditor.rules.log import complete_run, readable_log, unfinished
from tieline_shared.bus.eventlog import LOG_NAME, describe, find_log, log_lines
from tieline_shared.errors import InputError
from tieline_shared.plugins import PluginError
from tieline_shared.schema.events import Event


@dataclass(frozen=True)
class Audit:
    rules: list[str]
    """The names of the rules that were checked."""
    violations: list[Violation]


class Auditor:
    """Give it every event in the log's order, then call `finish`."""

    def __init__(self, extra_rules: Iterable[Rule] = ()) -> None:
        self._rules = [*RULES, *extra_rules]
        self.rules = [rule.name for rule in self._rules]
        if repeated := [name for name, count in Counter(self.rules).items() if count > 1]:
            raise InputError(f"two rules are named {repeated[0]}")
        self._rules_on: dict[type, list[Rule]] = {}
        self._record = Record()
        self._answer: list[Event] = []
        self.failure: PluginError | None = None
        """The first error in a plug-in's rule. That rule is not checked again."""

    def observe(self, event: Event) -> list[Violation]:
        """What this event breaks. Most faults of a result show when its call closes."""
        violations = []
        if self._answer and not (is_result(event) and event.causes == self._answer[0].causes):
            violations += self._check_answer()
        violations += self._check(event, event)
        if not is_result(event):
            violations += self._check(event, event.payload)
        elif event.id not in self._record.heads:
            self._answer.append(event)
        self._record.add(event)
        return violations

    def finish(self) -> list[Violation]:
        """What is still unchecked or missing at the end of the log."""
        last = self._record.last.id if self._record.last else LOG_NAME
        missing = [_violation(complete_run, last, found) for found in unfinished(self._record)]
        return self._check_answer() + missing

    def _check_answer(self) -> list[Violation]:
        answer, self._answer = self._answer, []
        return [violation for event in answer for violation in self._check(event, event.payload)]

    def _check(self, event: Event, subject: object) -> list[Violation]:
        context = Context(event, self._record)
        violations = []
        if type(subject) not in self._rules_on:
            self._rules_on[type(subject)] = [r for r in self._rules if isinstance(subject, r.on)]
        for rule in self._rules_on[type(subject)]:
            try:
                violations += _apply(rule, subject, context)
            except PluginError as error:
                self.failure = self.failure or error
                self._rules.remove(rule)
                self._rules_on.clear()
        return violations


def _apply(rule: Rule, subject: object, context: Context) -> list[Violation]:
    """An event that a rule cannot evaluate has not passed it."""
    event, found = context.event.id, []
    context.rule_name = rule.name
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            for finding in rule.check(subject, context) or ():
                found.append(_violation(rule, event, finding))
    except PluginError:
        raise
    except AssertionError as error:
        found.append(_violation(rule, event, Finding(str(error) or rule.summary)))
    except Exception as error:
        cause = error if isinstance(error, Uncheckable) else f"{type(error).__name__}: {error}"
        found.append(_violation(rule, event, Finding(f"cannot be checked: {cause}")))
    return found


def _violation(rule: Rule, event: str, found: Finding) -> Violation:
    """In plain types, whatever a rule computed with."""
    finite = found.amount is not None and isfinite(found.amount)
    return Violation(
        rule=rule.name,
        event=event,
        message=str(found.message),
        events=tuple(dict.fromkeys(map(str, (event, *found.events)))),
        place=None if found.place is None else str(found.place),
        period=None if found.period is None else int(found.period),
        amount=round(float(found.amount or 0), 6) if finite else None,
    )


def audit(folder: str | Path, extra_rules: Iterable[Rule] = ()) -> Audit:
    """Check a run's folder against every rule."""
    path = find_log(Path(folder))
    auditor = Auditor(extra_rules)
    violations = [*_read(path, auditor), *auditor.finish()]
    if auditor.failure:
        raise auditor.failure
    return Audit(auditor.rules, violations)


def _read(path: Path, auditor: Auditor) -> Iterator[Violation]:
    for row, line in log_lines(path):
        try:
            event = Event.model_validate_json(line)
        except ValidationError as error:
            found = Finding(f"not an event: {describe(error)}")
            yield _violation(readable_log, f"{LOG_NAME}, line {row}", found)
        else:
            yield from auditor.observe(event)
