"""Doing one step of a finished run again, in this process and on the inputs that it had."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from itertools import takewhile
from pathlib import Path

from pydantic import ValidationError

from tieline.runner.handlers import handlers_of
from tieline_shared.bus.eventlog import describe, read_events
from tieline_shared.bus.inputs import Inputs
from tieline_shared.errors import InputError
from tieline_shared.plugins import OPEN_STEPS, Plugins
from tieline_shared.schema.base import Payload
from tieline_shared.schema.control import Call, CallClosed
from tieline_shared.schema.events import Event
from tieline_shared.schema.stages import SERVICES, STAGES
from tieline_shared.schema.system import System

Edit = Callable[[Payload], Payload]


@dataclass(frozen=True)
class StoredCall:
    """One call in a run's log, with the inputs that it had."""

    folder: Path
    event: Event
    call: Call
    inputs: list[Event]

    @classmethod
    def find(
        cls, folder: Path, step: str, day: date | str | None, province: str | None
    ) -> "StoredCall":
        """With no `day`, the step's first. Raises InputError."""
        held: list[tuple[Event, Call]] = []
        for event in read_events(folder):
            call = event.payload
            if isinstance(call, Call) and call.service in SERVICES:
                on_the_day = day is None or str(day) == str(event.day)
                if on_the_day and (call.step, call.province) == (step, province):
                    return cls(folder, event, call, _causes_of(event, folder))
                held.append((event, call))
        wanted = " ".join(str(part) for part in (step, province, day) if part)
        raise InputError(f"this run has no step {wanted}; {_what_it_has(held, step, province)}")

    @property
    def system(self) -> System:
        return next(event.payload for event in self.inputs if isinstance(event.payload, System))

    @property
    def is_daily(self) -> bool:
        return STAGES[self.event.stage or ""].anchor == "day"

    def replay(self, plugins: Plugins, edit: Edit | None = None) -> list[Payload]:
        event, call = self.event, self.call
        assert event.stage and event.day
        events = [_edited(cause, edit) for cause in self.inputs] if edit else self.inputs
        inputs = Inputs(events, event.stage, event.day, call.province, plugins)
        # The log does not say which steps a constraint joins, so every one must be at hand.
        missing = [n for n in inputs.system.constraints if n not in plugins.names("constraint")]
        if missing and call.step in OPEN_STEPS:
            cause = f"the run had constraints that are not loaded: {', '.join(missing)}"
            raise InputError(f"{cause}. Give their file with --plugin, or in Python as `plugins`")
        return list(handlers_of(call.service)[call.step](inputs))

    def answers(self) -> list[Payload]:
        """What the run published."""
        found: list[Payload] = []
        for event in read_events(self.folder):
            if self.event.id in event.causes[:1]:
                if isinstance(event.payload, CallClosed):
                    break
                found.append(event.payload)
        return found


def _causes_of(call: Event, folder: Path) -> list[Event]:
    """They all come before the call, so a log that is damaged later on still gives them."""
    causes, earlier = set(call.causes), takewhile(lambda e: e.id != call.id, read_events(folder))
    return [event for event in earlier if event.id in causes]


def _what_it_has(held: list[tuple[Event, Call]], step: str, province: str | None) -> str:
    same = [(event.day, call.province) for event, call in held if call.step == step]
    if not same:
        steps = (f"{c.step} (with a province)" if c.province else c.step for _, c in held)
        return f"its steps are {', '.join(dict.fromkeys(steps))}"
    if days := [str(day) for day, name in same if name == province]:
        return f"it has that step for {days[0]}" + (f" to {days[-1]}" if len(days) > 1 else "")
    provinces = ", ".join(sorted({name for _, name in same if name}))
    return f"give one of the provinces {provinces}" if provinces else "that step takes no province"


def _edited(event: Event, edit: Edit) -> Event:
    """`model_copy` checks nothing, so an edit is checked as a message would be."""
    payload = edit(event.payload)
    if not isinstance(payload, type(event.payload)):
        raise InputError(f"edit must return a {event.payload.kind} payload for {event.id}")
    changed = event.model_copy(update={"payload": payload})
    try:
        return Event.model_validate_json(changed.model_dump_json(warnings=False))
    except ValidationError as error:
        raise InputError(f"the edit of {event.id} is not valid: {describe(error)}") from None
