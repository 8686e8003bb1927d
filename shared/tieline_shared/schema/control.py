"""The clock's own events."""

from datetime import date
from typing import Literal

from pydantic import AwareDatetime

from tieline_shared.schema.base import Model, Name, NonNegative, Payload, added
from tieline_shared.schema.cards import Card
from tieline_shared.schema.edition import edition_field

RunStatus = Literal["complete", "degraded", "failed"]


class RunStarted(Payload):
    """The first event of every log."""

    kind: Literal["run-started"] = "run-started"
    scenario: str
    description: str = ""
    fingerprint: str
    """A hash of the scenario, the options and the faults. A resumed run must match it."""
    first_day: date
    days: int
    stages: list[Name]
    """The stages that this run holds for each day or month."""
    edition: int = edition_field()
    """Of the market rules when the run began."""
    faults: list[str] = added([])
    """The faults that are injected, each as the keys of its table in the fault file."""
    skip_days: list[date] = added([])
    """Those among its `days` for which no stage is held."""


class Call(Payload):
    """Asks a service to do one step. The event's causes are the step's inputs."""

    kind: Literal["call"] = "call"
    step: Name
    service: Name
    province: Name | None = None
    deadline: AwareDatetime
    entries: list[str] = []
    """Where each cause stands in the run's log stream, in the same order."""
    reply_to: str = ""

    @property
    def scope(self) -> str:
        return ":".join(filter(None, (self.step, self.province)))


class Timing(Model):
    """Wall and processor time. It differs from run to run, so no result table holds it."""

    waiting_s: float = 0
    solving_s: float = 0
    cpu_s: float = 0
    highs_s: float = 0


class TimeLimitReached(Model):
    """A step's search stopped at its time limit, and its results are the best found by then."""

    limit_s: NonNegative
    gap: NonNegative
    """How far from the optimum they may be, as a share."""


class CallClosed(Payload):
    """How a call ended. Its results stand just before this event in the log."""

    kind: Literal["call-closed"] = "call-closed"
    step: Name
    service: Name
    province: Name | None = None
    outcome: Literal["answered", "altered", "missed", "time-limited"]
    reason: str = ""
    fallback: str = ""
    timing: Timing | None = None
    time_limit: TimeLimitReached | None = added(None)
    answered_by: Card | None = added(None)
    """Without its plug-ins. It is empty for a service that states nothing of itself."""

    @property
    def scope(self) -> str:
        return ":".join(filter(None, (self.step, self.province)))


class StageOpened(Payload):
    """A stage begins, for one delivery day or month."""

    kind: Literal["stage-opened"] = "stage-opened"
    deadline: AwareDatetime


class StageClosed(Payload):
    """A stage's gate shuts. Nothing but a refusal may follow for that stage and day."""

    kind: Literal["stage-closed"] = "stage-closed"
    status: Literal["complete", "degraded"]


class RunEnded(Payload):
    """The last event of every log."""

    kind: Literal["run-ended"] = "run-ended"
    status: RunStatus
    cause: str = ""
