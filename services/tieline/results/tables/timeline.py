"""Tables of how the stages went."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from tieline.results.batch import Batch
from tieline.results.tables.table import Row, table, tidy
from tieline_shared.schema.base import Payload
from tieline_shared.schema.control import CallClosed, StageClosed, StageOpened
from tieline_shared.schema.orders import Refusal
from tieline_shared.schema.programs import NoOrder

if TYPE_CHECKING:
    from tieline.auditor.audit import Violation

VIOLATION_COLUMNS = ("rule", "event", "place", "period", "amount", "message", "events")


@table("stage deadline status")
def stages(batch: Batch) -> Iterator[Row]:
    for stage, opened in batch.each(StageOpened):
        yield stage, opened.deadline.isoformat(), stage_status(batch, stage)


def stage_status(batch: Batch, stage: str) -> str:
    closed = batch.latest(StageClosed, stage)
    return closed.status if closed else "unfinished"


@table("stage step service province outcome reason fallback")
def fallbacks(batch: Batch) -> Iterator[Row]:
    for stage, c in batch.each(CallClosed):
        if c.outcome != "answered":
            yield stage, c.step, c.service, c.province, c.outcome, c.reason, c.fallback
    for stage, absent in batch.each(NoOrder):
        reason = f"{absent.participant}: {absent.reason}"
        yield stage, absent.wanted, "participants", None, "missed", reason, absent.fallback


@table("period stage participant side rule reason")
def refusals(batch: Batch) -> Iterator[Row]:
    for stage, refusal in batch.each(Refusal):
        for period in refusal.periods or (None,):
            yield period, stage, refusal.participant, refusal.side, refusal.rule, refusal.reason


@table("stage province note")
def notes(batch: Batch) -> Iterator[Row]:
    for stage, payload in batch.each(Payload):
        for note in getattr(payload, "notes", ()):
            yield stage, getattr(payload, "province", None), note


def violation_rows(violations: Sequence["Violation"]) -> Iterator[Row]:
    for v in violations:
        amount = None if v.amount is None else tidy(float(v.amount))
        yield v.rule, v.event, v.place or None, v.period, amount, v.message, " ".join(v.events)
