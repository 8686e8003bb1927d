"""The published contract is current, and nothing that was released has been broken."""

import copy
import json
from pathlib import Path

import jsonschema
import pytest

from tieline_shared.schema.contract import SCHEMA_FILE, asyncapi, json_schema

ROOT = Path(__file__).parents[4]
RELEASES = [
    ROOT / "tests" / "fixtures" / name for name in ("contract-v1", "stored-6601b0f/contract")
]
WORDS = {"description", "title", "discriminator"}
MAY_GROW = {"oneOf", "anyOf", "enum"}


def load(path):
    return json.loads(path.read_text(encoding="utf-8"))


def breaks(old, new, path=""):
    """Additions are allowed, except of required fields and of limits on an old field."""
    if not isinstance(old, dict) or not isinstance(new, dict):
        return [] if old == new else [path]
    names_only = path.endswith(("/properties", "/$defs", "/channels", "/operations"))
    found = []
    for key in old.keys() if names_only else (old.keys() | new.keys()) - WORDS:
        here = f"{path}/{key}"
        if key == "required" and not names_only:
            found += [here] * (not set(new.get(key, [])) <= set(old.get(key, [])))
        elif key not in old or key not in new:
            found.append(here)
        elif key in MAY_GROW and not names_only:
            found += [here for a in old[key] if all(breaks(a, b) for b in new[key])]
        else:
            found += breaks(old[key], new[key], here)
    return found


@pytest.mark.parametrize(
    ("name", "build"), [(SCHEMA_FILE, json_schema), ("asyncapi.json", asyncapi)]
)
def test_the_documents_are_current_and_compatible(name, build):
    assert load(ROOT / "docs" / "contract" / name) == build(), "run `make contract`"
    for released in RELEASES:
        assert breaks(load(released / name), build()) == []


@pytest.mark.parametrize(
    ("change", "compatible"),
    [
        (lambda d: d["Reply"]["properties"].update(note={"type": "string"}), True),
        (lambda d: d["OrderCurve"]["properties"]["side"]["enum"].append("both"), True),
        (lambda d: d["Reply"]["properties"].pop("parts"), False),
        (lambda d: d["Reply"]["required"].append("parts"), False),
        (lambda d: d["Reply"]["properties"]["call"].update(type="integer"), False),
        (lambda d: d["Reply"]["properties"]["call"].update(maxLength=5), False),
        (lambda d: d["Event"]["properties"]["payload"]["oneOf"].pop(), False),
    ],
)
def test_the_comparison_tells_a_break_from_an_addition(change, compatible):
    old = json_schema()
    new = copy.deepcopy(old)
    change(new["$defs"])
    assert (breaks(old, new) == []) == compatible


def test_each_discriminator_is_a_string_as_asyncapi_requires():
    """`make asyncapi` runs the official parser."""
    schemas = []
    json.loads(json.dumps(json_schema()), object_hook=schemas.append)
    found = [schema["discriminator"] for schema in schemas if "discriminator" in schema]
    assert found and all(name == "kind" for name in found)


def test_a_real_log_meets_the_json_schema(example_run):
    schema = json_schema()
    lines = (example_run("three-provinces") / "events.jsonl").read_bytes().splitlines()
    one_of_each = {event["payload"]["kind"]: event for event in map(json.loads, lines)}
    for event in one_of_each.values():
        jsonschema.Draft202012Validator(schema).validate(event)
    assert len(one_of_each) > 15
