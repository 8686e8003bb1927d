"""The messages as JSON Schema, and the streams as an AsyncAPI document."""

from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue, models_json_schema

from tieline_shared.schema import streams
from tieline_shared.schema.base import SCHEMA_VERSION
from tieline_shared.schema.cards import Card
from tieline_shared.schema.events import Event, Reply
from tieline_shared.schema.programs import OrderReceipt, OrderRequest, ProgramOrder

SCHEMA_FILE = "messages.schema.json"

_PARTICIPANT = streams.participant("") + "{participant}"
_MESSAGES = (Event, Reply, Card, OrderRequest, OrderReceipt, ProgramOrder)

# Name: address, messages, what the clock does with it, and what it is for.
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
    "replicas": (streams.replicas("{service}"), "Card", "receive", "Shared replicas' cards."),
    "views": (
        f"{_PARTICIPANT}:views",
        "OrderRequest OrderReceipt",
        "send",
        "What one participant's own program may read. Its name is percent-encoded.",
    ),
    "orders": (f"{_PARTICIPANT}:orders", "ProgramOrder", "receive", "That program's orders."),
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
        [(message, "validation") for message in _MESSAGES], schema_generator=_ForAsyncApi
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
                "parameters": {
                    key: {} for key in ("run", "service", "participant") if f"{{{key}}}" in address
                },
                "messages": {
                    message: {"payload": {"$ref": f"{SCHEMA_FILE}#/$defs/{message}"}}
                    for message in messages.split()
                },
            }
            for name, (address, messages, _, purpose) in _CHANNELS.items()
        },
        "operations": {
            name: {"action": action, "channel": {"$ref": f"#/channels/{name}"}}
            for name, (_, _, action, _) in _CHANNELS.items()
        },
    }
