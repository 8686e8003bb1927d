"""Between a run and a participant's own program. See docs/participants.md."""

from datetime import date
from typing import Any, Final, Literal

from tieline_shared.schema.base import SCHEMA_VERSION, Model, Name, NonNegative, Payload

# The `strategy` of a unit or consumer whose orders come from its own program.
OWN_PROGRAM: Final = "own-program"
MAX_ORDER_BYTES = 2**20

# Each is the name of the method that a strategy would answer with.
OrderKind = Literal["monthly_offers", "spot_offer", "d2_offers", "monthly_bids", "d2_bids"]


class OrderRequest(Model):
    """Asks a participant's program for one order."""

    schema_version: Literal[1] = SCHEMA_VERSION
    kind: Literal["request"] = "request"
    id: str
    participant: Name
    wants: OrderKind
    day: date
    """The delivery day, or the first day of the month."""
    seconds: NonNegative
    """How long the gate stays open, in wall time."""
    view: dict[str, Any]
    """The fields of the view that a strategy in its place would get."""


class ProgramOrder(Model):
    """A program's answer to a request."""

    schema_version: Literal[1] = SCHEMA_VERSION
    request: Name
    """The request's id."""
    participant: Name
    order: Any
    """What a strategy's method would return, as JSON."""


class OrderReceipt(Model):
    """Whether the gate took an order. The market may still refuse it, by its own rules."""

    schema_version: Literal[1] = SCHEMA_VERSION
    kind: Literal["receipt"] = "receipt"
    request: str | None
    """Null for a message that could not be read."""
    accepted: bool
    reason: str = ""


class NoOrder(Payload):
    """A participant's own program gave no valid order in time. The stage is then degraded."""

    kind: Literal["no-order"] = "no-order"
    participant: Name
    wanted: OrderKind
    reason: str
    fallback: str

    @property
    def scope(self) -> str:
        return self.participant
