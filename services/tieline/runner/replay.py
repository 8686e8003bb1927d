"""Doing one step of a finished run again, in this process and on the inputs that it had."""

from collections.abc import Callable
from datetime import date
from pathlib import Path

from pydantic import ValidationError

from tieline.runner.handlers import handlers_of
from tieline_shared.bus.eventlog import describe, read_events
from tieline_shared.bus.inputs import Inputs
from tieline_shared.errors import InputError
from tieline_shared.plugins import Plugins
from tieline_shared.schema.base import Payload
from tieline_shared.schema.control import Call
from tieline_shared.schema.events import Event
from tieline_shared.schema.stages import SERVICES

Edit = Callable[[Payload], Payload]


def replay(
    folder: Path,
    step: str,
    day: date | str | None,
    province: str | None,
    edit: Edit | None,
    plugins: Plugins,
) -> list[Payload]:
    event, call = _find_call(folder, step, day, province)
    assert event.stage and event.day
    causes = set(event.causes)
    events = [cause for cause in read_events(folder) if cause.id in causes]
    if edit:
        events = [_edited(cause, edit) for cause in events]
    handler = handlers_of(call.service)[step]
    return list(handler(Inputs(events, event.stage, event.day, call.province, plugins)))


def _find_call(
    folder: Path, step: str, day: date | str | None, province: str | None
) -> tuple[Event, Call]:
    held: dict[str, None] = {}
    for event in read_events(folder):
        call = event.payload
        if isinstance(call, Call) and call.service in SERVICES:
            on_the_day = day is None or str(day) == str(event.day)
            if on_the_day and (call.step, call.province) == (step, province):
                return event, call
            held[f"{call.step} (with a province)" if call.province else call.step] = None
    wanted = " ".join(str(part) for part in (step, province, day) if part)
    raise InputError(f"this run has no step {wanted}; its steps are {', '.join(held)}")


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
