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


class ConstraintPrice(Model):
    """A relation of a user's own constraint that binds."""

    constraint: Name
    relation: int = Field(ge=1)
    """Its place among the relations that the constraint yielded, from 1."""
    first_period: Period | None = None
    last_period: Period | None = None
    """The periods of the variables in it. Null if it has only the user's own variables."""
    part: str | None = None
    """Where a step solves several models: the ancillary market, or real time's dispatch."""
    shadow_price: float
    """What easing it by one unit would gain, with the commitment fixed; so never negative.

    For an equality, what raising its right side by one unit would gain. The gain is in yuan,
    except in the DC plan, where it is in MW between peak and valley.
    """
