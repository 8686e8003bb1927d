"""What the auditor remembers of the log so far."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from tieline_shared.schema.base import is_a
from tieline_shared.schema.control import (
    Call,
    CallClosed,
    RunEnded,
    RunStarted,
    StageClosed,
    StageOpened,
)
from tieline_shared.schema.events import Event
from tieline_shared.schema.ledger import DailyStatement
from tieline_shared.schema.stages import STAGES
from tieline_shared.schema.steps import Stage
from tieline_shared.schema.system import System
from tieline_shared.schema.timeline import Timeline

CONTROL = (RunStarted, System, StageOpened, Call, CallClosed, StageClosed, RunEnded)


class Head(NamedTuple):
    """All that is kept of an event once its day has passed."""

    stage: str | None
    day: date | None
    kind: str


@lru_cache(maxsize=256)
def _shared_head(stage: str | None, day: date | None, kind: str) -> Head:
    """Most events have the head of a recent one, and a long run keeps them all."""
    return Head(stage, day, kind)


@dataclass
class StageProgress:
    """One stage for one delivery day or month."""

    opened: bool = False
    status: str | None = None
    """Set once its gate has closed."""
    outcomes: dict[tuple[str, str | None], str | None] = field(default_factory=dict)
    """By step and province: how its call closed, or None while it is open."""
    lacks_an_order: bool = False
    """Whether a participant's own program gave none."""


def is_result(event: Event) -> bool:
    return not is_a(type(event.payload), CONTROL)


def is_monthly(stage: str | None) -> bool:
    return stage in STAGES and STAGES[stage].monthly


@dataclass
class MonthSoFar:
    """A month's daily statements, added up."""

    days: list[date] = field(default_factory=list)
    totals: dict[tuple[str, str], float] = field(default_factory=lambda: defaultdict(float))
    """By participant, and field of its position."""
    priority_mwh: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    """By province."""

    def add(self, day: date, statement: DailyStatement) -> None:
        self.days.append(day)
        for position in statement.positions:
            for name, value in position:
                if not isinstance(value, str):
                    self.totals[position.participant, name] += value
        for province, mwh in statement.priority_mwh.items():
            self.priority_mwh[province] += mwh


class Record:
    def __init__(self) -> None:
        self.start: RunStarted | None = None
        self.system: System | None = None
        self.stages = Timeline()
        """At the times that the log gives them."""
        self.held: dict[str, Stage] = {}
        """The stages that the run announced, with the steps and inputs that they have in it."""
        self.ended = False
        self.last: Event | None = None
        self.heads: dict[str, Head] = {}
        self.events: dict[str, Event] = {}
        """By id, in the log's order: the events of the months, and of the days in flight."""
        self.results: dict[str, list[Event]] = {}
        """By the id of their call."""
        self.progress: dict[tuple[str | None, date | None], StageProgress] = defaultdict(
            StageProgress
        )
        self.months: dict[date, MonthSoFar] = defaultdict(MonthSoFar)

    def add(self, event: Event) -> None:
        self.last = event
        if event.id in self.heads:
            return
        self.heads[event.id] = _shared_head(event.stage, event.day, event.payload.kind)
        self.events[event.id] = event
        if is_result(event) and event.causes:
            self.results.setdefault(event.causes[0], []).append(event)
        self._advance(event)

    def _advance(self, event: Event) -> None:
        stage_progress = self.progress[event.stage, event.day]
        stage_progress.lacks_an_order |= event.payload.kind == "no-order"
        match event.payload:
            case RunStarted() as start:
                self.start = self.start or start
            case System() as system if self.system is None:
                self.system, self.stages = system, system.stages
                announced = self.start.stages if self.start else STAGES
                self.held = self.stages.held([name for name in announced if name in STAGES])
            case RunEnded():
                self.ended = True
            case StageOpened():
                stage_progress.opened = True
            case Call(step=step, province=province):
                stage_progress.outcomes[step, province] = None
            case CallClosed(step=step, province=province, outcome=outcome):
                stage_progress.outcomes[step, province] = outcome
            case DailyStatement() as statement if event.day:
                self.months[event.day.replace(day=1)].add(event.day, statement)
            case StageClosed(status=status):
                stage_progress.status = status
                if event.day and event.stage == self.stages.last_daily(self.held):
                    self._forget_days_before(event.day)

    def _forget_days_before(self, day: date) -> None:
        for event in list(self.events.values()):
            if event.day and event.day < day and not is_monthly(event.stage):
                del self.events[event.id]
                self.results.pop(event.id, None)
