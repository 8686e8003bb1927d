"""The messages as JSON Schema, and the streams as an AsyncAPI document."""

from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue, models_json_schema

from tieline_shared.schema import streams
from tieline_shared.schema.base import SCHEMA_VERSION
from tieline_shared.schema.events import Event, Reply

SCHEMA_FILE = "messages.schema.json"

# Name: address, message, what the clock does with it, and what it is for.
_CHANNELS = {
    "calls": (
        streams.calls("{service}"),
        "Event",
        "send",
        "Calls to a shared or external service.",
    ),
    "runCalls": (
        streams.calls("{service}", "{run}"),
        "Event",
        "send",
        "Calls to a run's own service.",
    ),
    "log": (streams.log("{run}"), "Event", "send", "The events that open calls may need."),
    "bids": (streams.bids("{run}"), "Reply", "receive", "D-2 orders, through the regional intake."),
    "sharedBids": (streams.bids(), "Reply", "receive", "The intake of a shared regional service."),
    "replies": (streams.replies("{run}"), "Reply", "receive", "Answers to calls."),
}


class _ForAsyncApi(GenerateJsonSchema):
    def tagged_union_schema(self, schema: Any) -> JsonSchemaValue:
        """Pydantic writes OpenAPI's `discriminator`, an object. AsyncAPI's is a field's name."""
        union = super().tagged_union_schema(schema)
        if "discriminator" in union:
            union["discriminator"] = union["discriminator"]["propertyName"]
        return union


def json_schema() -> dict[str, Any]:
    models, definitions = models_json_schema(
        [(Event, "validation"), (Reply, "validation")], schema_generator=_ForAsyncApi
    )
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": f"Tieline messages, version {SCHEMA_VERSION}",
        "anyOf": list(models.values()),
        **definitions,
    }


def asyncapi() -> dict[str, Any]:
    return {
        "asyncapi": "3.0.0",
        "info": {
            "title": "Tieline's clock",
            "version": str(SCHEMA_VERSION),
            "description": f"Redis streams. An entry's field `{streams.FIELD}` holds the message.",
        },
        "defaultContentType": "application/json",
        "channels": {
            name: {
                "address": address,
                "description": purpose,
                "parameters": {key: {} for key in ("run", "service") if f"{{{key}}}" in address},
                "messages": {message: {"payload": {"$ref": f"{SCHEMA_FILE}#/$defs/{message}"}}},
            }
            for name, (address, message, _, purpose) in _CHANNELS.items()
        },
        "operations": {
            name: {"action": action, "channel": {"$ref": f"#/channels/{name}"}}
            for name, (_, _, action, _) in _CHANNELS.items()
        },
    }
