"""What all messages have in common."""

from functools import cache
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

SCHEMA_VERSION: Literal[1] = 1

Name = Annotated[str, Field(min_length=1, max_length=200)]
NonNegative = Annotated[float, Field(ge=0)]
Share = Annotated[float, Field(ge=0, le=1)]
LossRate = Annotated[float, Field(ge=0, lt=1)]
Period = Annotated[int, Field(ge=1)]
Side = Literal["buy", "sell"]

# One value for each period of the delivery day; item 0 is period 1.
Curve = list[float]


def added(default: Any, **constraints: Any) -> Any:
    """A field that came after version 1. It is left out of the JSON while it has its default.

    So a run that does not use it is still read by older programs, and keeps its fingerprint.
    """
    return Field(default=default, exclude_if=lambda value: value == default, **constraints)


# Pydantic's classes make `isinstance` slow, which shows in a search through thousands of events.
is_a = cache(issubclass)


class Model(BaseModel):
    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        # Most processes use few of the models, and start-up time counts.
        defer_build=True,
    )


class Payload(Model):
    """The body of an event. Each subclass fixes a `kind` of its own."""

    kind: str

    @property
    def scope(self) -> str:
        """What tells this payload from others of its kind, stage and day."""
        return ""


class ProvincePayload(Payload):
    province: Name

    @property
    def scope(self) -> str:
        return self.province


class SolveReport(Model):
    """How near the optimum a result is proven to be."""

    objective_yuan: float
    bound_yuan: float
    gap: NonNegative
