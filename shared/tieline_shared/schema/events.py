"""The two messages on the wire: events from the clock, and replies to its calls."""

from datetime import date
from typing import Annotated, Literal

from pydantic import AwareDatetime, Field

from tieline_shared.schema.base import SCHEMA_VERSION, Name, Payload, added
from tieline_shared.schema.control import (
    Call,
    CallClosed,
    RunEnded,
    RunStarted,
    StageClosed,
    StageOpened,
    TimeLimitReached,
    Timing,
)
from tieline_shared.schema.feed import (
    Actuals,
    Forecast,
    ObservedPrices,
    Seed,
    SpotOffers,
    TrueCosts,
)
from tieline_shared.schema.ledger import DailyStatement
from tieline_shared.schema.markups import Markups
from tieline_shared.schema.monthly import MonthlyPayload
from tieline_shared.schema.national import DcPlanResult, InterprovincialResult
from tieline_shared.schema.orders import OrderCurve, Refusal, Role
from tieline_shared.schema.plans import Contracts, ImportPlan, TiePlan, Trade
from tieline_shared.schema.programs import NoOrder
from tieline_shared.schema.regional import AncillaryResult, D2Result, Execution, NetworkCheck
from tieline_shared.schema.schedules import Schedule
from tieline_shared.schema.system import System
from tieline_shared.schema.wire import Message

RunId = Annotated[str, Field(pattern=r"^[A-Za-z0-9_-]{1,64}$")]

AnyPayload = Annotated[
    RunStarted
    | StageOpened
    | Call
    | CallClosed
    | StageClosed
    | RunEnded
    | System
    | Forecast
    | SpotOffers
    | TrueCosts
    | ObservedPrices
    | Markups
    | Seed
    | Actuals
    | ImportPlan
    | Contracts
    | MonthlyPayload
    | DcPlanResult
    | Role
    | OrderCurve
    | Refusal
    | NoOrder
    | TiePlan
    | Trade
    | D2Result
    | Schedule
    | InterprovincialResult
    | AncillaryResult
    | NetworkCheck
    | Execution
    | DailyStatement,
    Field(discriminator="kind"),
]


class Event(Message):
    """One line of `events.jsonl`, and one entry of the run's log stream."""

    schema_version: Literal[1] = SCHEMA_VERSION
    run: RunId
    id: str
    """`stage/day/kind/scope`, without the empty parts. A repeat has the same id."""
    causes: list[str] = []
    """For a call, its inputs; for a result, its call."""
    market_time: AwareDatetime
    stage: Name | None = None
    day: date | None = None
    """The delivery day; for a monthly stage, the first day of the month."""
    producer: Name
    payload: AnyPayload


class Reply(Message):
    """A service's answer to a call. The clock stamps each payload and logs it as an event."""

    schema_version: Literal[1] = SCHEMA_VERSION
    run: RunId
    call: str
    """The id of the call's event."""
    part: int = Field(default=1, ge=1)
    parts: int = Field(default=1, ge=1)
    """A long answer may come in several messages, in any order."""
    payloads: list[AnyPayload] = []
    error: str | None = None
    """Why the step failed. It ends the run."""
    timing: Timing | None = None
    time_limit: TimeLimitReached | None = added(None)


def event_id(stage: str | None, day: date | None, payload: Payload) -> str:
    return "/".join(str(part) for part in (stage, day, payload.kind, payload.scope) if part)
