"""Alters each numeric field of each result in turn, and sees whether the auditor objects."""

from collections import defaultdict
from random import Random
from typing import get_args, get_origin

from pydantic import BaseModel, ValidationError

from tieline.auditor.audit import Auditor
from tieline.auditor.record import is_result

# What the scenario and its participants say is given, not computed.
GIVEN = ("feed", "participants")


def numbers(value, name="", place=()):
    """Each number in a payload: its field, without names and positions, and the way to it."""
    if isinstance(value, BaseModel):
        for key, each in value:
            yield from numbers(each, f"{name}.{key}".lstrip("."), (*place, key))
    elif isinstance(value, dict | list):
        for key, each in value.items() if isinstance(value, dict) else enumerate(value):
            yield from numbers(each, name, (*place, key))
    elif isinstance(value, int | float) and not isinstance(value, bool):
        yield name, place, value


def numeric_fields(annotation, name=""):
    """The fields that `numbers` could find in a payload class."""
    if annotation in (int, float):
        yield name
    elif get_origin(annotation) is None and isinstance(annotation, type):
        for key, field in getattr(annotation, "model_fields", {}).items():
            yield from numeric_fields(field.annotation, f"{name}.{key}".lstrip("."))
    for part in get_args(annotation):
        yield from numeric_fields(part, name)


def altered(payload, place, value):
    """By a tenth, and at least one. Returns None where the schema itself refuses that."""
    document = payload.model_dump()
    holder = document
    for key in place[:-1]:
        holder = holder[key]
    step = max(abs(value) / 10, 1)
    holder[place[-1]] = value + (round(step) if isinstance(value, int) else step)
    try:
        return type(payload).model_validate(document)
    except ValidationError:
        return None


def choose(events, seed, draws):
    """By event id: the numbers to alter. Those that are not zero come first."""
    found = defaultdict(list)
    for event in (e for e in events if is_result(e) and e.producer not in GIVEN):
        stated = event.payload.model_dump()
        for name, place, value in numbers(event.payload):
            if place[0] in stated and name != "edition":
                found[f"{event.payload.kind}.{name}"].append((event.id, place, value))
    chosen, dice = defaultdict(list), Random(seed)
    for field, places in sorted(found.items()):
        live = [each for each in places if each[2]] or places
        for event_id, place, value in dice.sample(live, min(draws, len(live))):
            chosen[event_id].append((field, place, value))
    return chosen


def sweep(events, seed, draws):
    """By field: for each alteration, whether the rules on its own step's answer caught it."""
    chosen, auditor, caught = choose(events, seed, draws), Auditor(), defaultdict(list)
    for event in events:
        answer = auditor._answer
        if answer and not is_result(event):
            for at, original in enumerate(answer):
                for field, place, value in chosen.pop(original.id, ()):
                    payload = altered(original.payload, place, value)
                    caught[field].append(payload is None or _objects(auditor, at, payload))
        assert auditor.observe(event) == []
    return dict(caught)


def _objects(auditor, at, payload):
    """Audits the open answer with one payload replaced, and puts everything back."""
    record, answer = auditor._record, auditor._answer
    original = answer[at]
    results = record.results[original.causes[0]]

    def put(event):
        record.events[original.id] = answer[at] = event
        results[[each.id for each in results].index(original.id)] = event

    put(original.model_copy(update={"payload": payload}))
    found = any(auditor._check(event, event.payload) for event in (answer[at], *answer))
    put(original)
    return found
