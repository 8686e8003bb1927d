"""The log as a whole: its order, its causes and its completeness."""

from collections.abc import Iterator
from datetime import date, timedelta

from tieline.auditor.context import Context
from tieline.auditor.record import Record, is_result
from tieline.auditor.rule import Finding, Rule, rule
from tieline_shared.schema.control import Call, CallClosed, RunEnded, RunStarted, StageClosed
from tieline_shared.schema.events import Event, event_id
from tieline_shared.schema.stages import STAGES
from tieline_shared.schema.system import System

# The reader applies this one, since such a line never becomes an event.
readable_log = Rule(
    "readable-log", "Every line is a whole event of a known schema version.", (), lambda *_: None
)


@rule("event-ids", on=Event)
def event_ids(event: Event, context: Context) -> Iterator[Finding]:
    """Each id follows from its event's content, appears once, and belongs to this run."""
    due = event_id(event.stage, event.day, event.payload)
    if event.id != due:
        yield Finding(f"its content gives the id {due}")
    if event.id in context.record.heads:
        yield Finding("it is in the log twice")
    if (last := context.record.last) and last.run != event.run:
        yield Finding(f"it is of run {event.run}, after one of {last.run}", events=(last.id,))


@rule("log-order", on=Event)
def log_order(event: Event, context: Context) -> Iterator[Finding]:
    """The run's start and its system come first and its end last; market time never goes back."""
    last = context.record.last
    if (last is None) != isinstance(event.payload, RunStarted):
        yield Finding("a log begins with run-started, and only there")
    if last is None:
        return
    if isinstance(last.payload, RunStarted) != isinstance(event.payload, System):
        yield Finding("the system follows run-started, and stands only there", events=(last.id,))
    if context.record.ended:
        yield Finding("it follows the end of the run")
    if event.market_time < last.market_time:
        back_s = (last.market_time - event.market_time).total_seconds()
        yield Finding(f"market time goes back by {back_s:g} s", amount=back_s, events=(last.id,))


@rule("causes-first", on=Event)
def causes_first(event: Event, context: Context) -> Iterator[Finding]:
    """Causes exist and come first. A result names its call, and a call's close names them all."""
    heads = context.record.heads
    for cause in event.causes:
        if cause not in heads:
            yield Finding(f"its cause {cause} does not come before it", events=(cause,))
    calls = [heads[cause] for cause in event.causes if cause in heads]
    if is_result(event) and calls != [(event.stage, event.day, "call")]:
        yield Finding("a result's one cause is a call of its own stage and day")
    if isinstance(closed := event.payload, CallClosed):
        call = f"{event.stage}/{event.day}/call/{closed.scope}"
        due = {call, *(result.id for result in context.record.results.get(call, []))}
        for cause in sorted(due.symmetric_difference(event.causes)):
            yield Finding(f"its causes and its call's results differ in {cause}", events=(cause,))
    if isinstance(event.payload, Call) and "system" not in event.causes:
        yield Finding("the system is not among its inputs")


def _days_held(start: RunStarted, stage: str) -> list[date]:
    days = [start.first_day + timedelta(days=n) for n in range(start.days)]
    days = sorted({*days} - {*start.skip_days})
    return sorted({day.replace(day=1) for day in days}) if STAGES[stage].monthly else days


@rule("complete-run", on=RunEnded)
def complete_run(end: RunEnded, context: Context) -> Iterator[Finding]:
    """The run ends, does not fail, and holds just the stages and days that it announced."""
    start, progress = context.record.start, context.record.progress
    if end.status == "failed":
        yield Finding(f"the run failed: {end.cause}")
    elif start and start.days - len(start.skip_days) > len(progress):
        yield Finding(f"it announced {start.days} days, far more than it holds")
    elif start:
        due = {(stage, day) for stage in start.stages for day in _days_held(start, stage)}
        closed = {
            (stage, day)
            for (stage, day), stage_progress in progress.items()
            if stage_progress.status
        }
        for stage, day in sorted(due - closed):
            yield Finding(f"{stage} never closed for {day}")
        for extra in sorted(f"{stage} for {day}" for stage, day in closed - due):
            yield Finding(f"{extra} is no part of this run")


def unfinished(record: Record) -> Iterator[Finding]:
    if record.last is None:
        yield Finding("the log holds no event")
    elif not record.ended:
        yield Finding("the log stops here, before the end of the run")


@rule("honest-status", on=(StageClosed, RunEnded))
def honest_status(closed: StageClosed | RunEnded, context: Context) -> Iterator[Finding]:
    """A stage, and the run, is degraded exactly when an answer was missed, altered or cut short."""
    progress = context.record.progress
    own = progress[context.event.stage, context.event.day]
    covered = [own] if isinstance(closed, StageClosed) else progress.values()
    outcomes = {
        outcome for stage_progress in covered for outcome in stage_progress.outcomes.values()
    }
    lacks_an_order = any(stage_progress.lacks_an_order for stage_progress in covered)
    fell_back = lacks_an_order or outcomes & {"missed", "altered", "time-limited"}
    due = "degraded" if fell_back else "complete"
    if closed.status not in (due, "failed"):
        yield Finding(f"it says {closed.status}, but its calls make it {due}")
