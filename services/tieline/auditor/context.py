"""What a rule may look at beside the event itself."""

from calendar import monthrange
from collections.abc import Callable, Iterable
from copy import deepcopy
from datetime import date, timedelta
from functools import cached_property
from typing import Any, TypeVar

from tieline.auditor.record import Record, is_result
from tieline_shared.schema.base import Payload, is_a
from tieline_shared.schema.control import Call
from tieline_shared.schema.events import Event
from tieline_shared.schema.stages import check_stage
from tieline_shared.schema.system import System
from tieline_shared.schema.timeline import Timeline

P = TypeVar("P", bound=Payload)
T = TypeVar("T")


class Uncheckable(Exception):
    """The log lacks something that a rule needs, or holds it in the wrong shape."""


class Payloads:
    """Some events' payloads. Look-ups default to one day, and to any stage."""

    def __init__(self, events: Iterable[Event], day: date | None, stages: Timeline) -> None:
        # An event of an unknown stage breaks the rule `deadlines`, and no other rule sees it.
        known = (event for event in events if event.stage in stages)
        self.events = sorted(known, key=lambda event: stages.position(event.stage))
        self._day = day

    def all(self, kind: type[P], day: date | None = None, stage: str | None = None) -> list[P]:
        """From the earliest stage to the latest."""
        check_stage(stage)
        wanted = day or self._day
        dated = (e for e in self.events if e.day == wanted and stage in (None, e.stage))
        return [event.payload for event in dated if is_a(type(event.payload), kind)]  # type: ignore[misc]

    def latest(self, kind: type[P], day: date | None = None, stage: str | None = None) -> P | None:
        return next(reversed(self.all(kind, day, stage)), None)

    def one(self, kind: type[P], day: date | None = None) -> P:
        """The latest, which must exist."""
        if (found := self.latest(kind, day)) is None:
            raise Uncheckable(f"the {kind.__name__} that it rests on is missing")
        return found

    def event_of(self, payload: Payload) -> Event:
        return next(event for event in self.events if event.payload is payload)

    def ids(self, *payloads: Payload | None) -> tuple[str, ...]:
        """The ids of the events that hold these, for `Finding.events`."""
        wanted = set(map(id, payloads))
        return tuple(event.id for event in self.events if id(event.payload) in wanted)


class Context:
    """One event's surroundings."""

    def __init__(self, event: Event, record: Record) -> None:
        self.event = event
        self.record = record
        self.rule_name = ""
        """Of the rule that is being checked."""
        self._derived: dict[Callable[..., Any], Any] = {}

    @property
    def system(self) -> System:
        if self.record.system is None:
            raise Uncheckable("the log holds no system")
        return self.record.system

    @property
    def parameters(self) -> dict[str, Any]:
        """The scenario's `[parameters.NAME]` for this rule."""
        return deepcopy(self.system.parameters.get(self.rule_name, {}))

    @property
    def day(self) -> date:
        if self.event.day is None:
            raise Uncheckable("it names no day")
        return self.event.day

    @property
    def yesterday(self) -> date:
        return self.day - timedelta(days=1)

    @property
    def month(self) -> date:
        return self.day.replace(day=1)

    @property
    def days_in_month(self) -> int:
        return monthrange(self.day.year, self.day.month)[1]

    @cached_property
    def call(self) -> Event:
        """The call that this result answers."""
        cause = self.record.events.get(self.event.causes[0]) if self.event.causes else None
        if cause is None or not isinstance(cause.payload, Call):
            raise Uncheckable("its call is missing")
        return cause

    @cached_property
    def inputs(self) -> Payloads:
        """What the step was given."""
        events = self.record.events
        causes = (events[cause] for cause in self.call.causes if cause in events)
        return Payloads(filter(is_result, causes), self.event.day, self.record.stages)

    @cached_property
    def outputs(self) -> Payloads:
        """All that the step answered, this event too."""
        return Payloads(
            self.record.results.get(self.call.id, []), self.event.day, self.record.stages
        )

    @cached_property
    def published(self) -> Payloads:
        """Every result so far, given to the step or not, back to the day before this one."""
        return Payloads(
            filter(is_result, self.record.events.values()), self.event.day, self.record.stages
        )

    def derived(self, work_out: Callable[["Context"], T]) -> T:
        """Something that several rules need, worked out once."""
        if work_out not in self._derived:
            self._derived[work_out] = work_out(self)
        return self._derived[work_out]
