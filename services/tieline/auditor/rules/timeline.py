"""The stage table: windows, gates, steps, and what each step may know."""

from collections.abc import Iterator
from datetime import date, timedelta

from tieline.auditor.context import Context, Uncheckable
from tieline.auditor.record import Head, StageProgress, is_monthly, is_result
from tieline.auditor.rule import Finding, rule
from tieline_shared.schema.base import Payload
from tieline_shared.schema.control import Call, CallClosed, StageClosed, StageOpened
from tieline_shared.schema.edition import EDITION
from tieline_shared.schema.events import Event
from tieline_shared.schema.orders import Refusal
from tieline_shared.schema.stages import STAGES
from tieline_shared.schema.steps import RECENT_DAYS, Need, Stage, Step
from tieline_shared.schema.system import System

# A daily step may have none of these to publish. It owes at least one of every other kind it lists.
# The first release logged no true costs.
OPTIONAL_KINDS = (
    "refusal",
    "trade",
    "order-curve",
    "markups",
    "true-costs",
    "observed-prices",
    "seed",
    "no-order",
)


def _stage(context: Context) -> Stage:
    name, record = context.event.stage, context.record
    if name is None or name not in record.stages:
        raise Uncheckable(f"the stage table has no stage {name}")
    return record.held.get(name) or record.stages[name]


def _step(context: Context, name: str) -> Step:
    for step in _stage(context).steps:
        if step.name == name:
            return step
    raise Uncheckable(f"{context.event.stage} has no step {name}")


def _progress(context: Context) -> StageProgress:
    return context.record.progress[context.event.stage, context.event.day]


def _late_refusal(event: Event) -> bool:
    return isinstance(event.payload, Refusal) and event.producer == "clock"


@rule("timeline", on=System)
def timeline(system: System, context: Context) -> Iterator[Finding]:
    """The log's timeline puts every stage after those whose results it needs."""
    if start := context.record.start:
        for name in start.stages:
            if name not in STAGES:
                yield Finding(f"the stage table has no stage {name}")
        for conflict in system.stages.conflicts(start.stages, start.days):
            yield Finding(conflict.cause)


@rule("deadlines", on=Event)
def deadlines(event: Event, context: Context) -> Iterator[Finding]:
    """A stage opens and closes at the times of the log's timeline, and its events lie between."""
    if (event.stage is None and not is_result(event)) or _late_refusal(event):
        return
    opens, due = _stage(context).window(context.day)
    earliest = due if isinstance(event.payload, StageClosed) else opens
    latest = opens if isinstance(event.payload, StageOpened) else due
    off_s = max(earliest - event.market_time, event.market_time - latest).total_seconds()
    if off_s > 0:
        window = f"{opens:%Y-%m-%d %H:%M} to {due:%Y-%m-%d %H:%M}"
        yield Finding(f"it is {off_s:g} s off its time in the window {window}", amount=off_s)
    if isinstance(event.payload, StageOpened) and event.payload.deadline != due:
        yield Finding(f"it announces the deadline {event.payload.deadline}, not {due}")
    if isinstance(event.payload, Call) and not opens <= event.payload.deadline <= due:
        yield Finding(f"its deadline {event.payload.deadline} lies outside the stage's window")


@rule("gate-closure", on=Event)
def gate_closure(event: Event, context: Context) -> Iterator[Finding]:
    """Nothing comes before its stage opens; only a refusal follows a closed gate or call."""
    if event.stage is None or _late_refusal(event):
        return
    stage_progress = _progress(context)
    if stage_progress.status:
        yield Finding(f"the gate of {event.stage} has closed")
    elif not stage_progress.opened and not isinstance(event.payload, StageOpened):
        yield Finding(f"{event.stage} has not opened")
    elif is_result(event) and _has_closed(context.call.payload, stage_progress):
        yield Finding("its call has closed", events=(context.call.id,))


def _has_closed(call: Payload, stage_progress: StageProgress) -> bool:
    return (
        isinstance(call, Call)
        and stage_progress.outcomes.get((call.step, call.province)) is not None
    )


def _calls(steps: list[Step], context: Context) -> list[tuple[str, str | None]]:
    provinces: list[str | None] = [province.name for province in context.system.provinces]
    return [(s.name, name) for s in steps for name in (provinces if s.per_province else [None])]


@rule("stage-order", on=(StageOpened, Call, StageClosed))
def stage_order(payload: StageOpened | Call | StageClosed, context: Context) -> Iterator[Finding]:
    """A day's stages, and a stage's rounds, follow the table; each waits for the one before."""
    stage, record = _stage(context), context.record
    if isinstance(payload, StageOpened):
        for name, before in record.held.items():
            day = context.month if before.monthly else context.day
            due_first = before.window(day)[1] <= stage.window(context.day)[0]
            waits = record.stages.precedes(name, stage.name) and due_first
            if waits and before.monthly >= stage.monthly and not record.progress[name, day].status:
                yield Finding(f"{name} has not closed for {day}")
        return
    earlier: list[Step] = []
    for steps in stage.rounds:
        if isinstance(payload, Call) and (payload.step, payload.province) in _calls(
            list(steps), context
        ):
            break
        earlier += steps
    for step, province in _calls(earlier, context):
        if not _progress(context).outcomes.get((step, province)):
            yield Finding(f"the call of {step} has not closed", province)


@rule("step-results", on=CallClosed)
def step_results(closed: CallClosed, context: Context) -> Iterator[Finding]:
    """A step's own service publishes all that the table lists for it, and nothing else."""
    step, results = _step(context, closed.step), context.outputs.events
    call = context.call.payload
    if not isinstance(call, Call) or {call.service, closed.service} != {step.service}:
        yield Finding(f"{step.name} is a step of the {step.service} service")
    for result in results:
        if not _late_refusal(result):
            yield from _misplaced(result, step, closed)
    kinds = {result.payload.kind for result in results}
    # A monthly step has nothing to say where the scenario gives it no data.
    owes = closed.outcome != "missed" and not _stage(context).monthly
    for kind in step.publishes if owes else ():
        if kind not in kinds and kind not in OPTIONAL_KINDS:
            yield Finding(f"{step.name} published no {kind}", closed.province)


def _misplaced(result: Event, step: Step, closed: CallClosed) -> Iterator[Finding]:
    kind, ids = result.payload.kind, (result.id,)
    if closed.outcome == "missed" and kind != "refusal":
        yield Finding(f"a missed call has a {kind}", events=ids)
    if kind not in step.publishes and not (kind == "refusal" and "order-curve" in step.publishes):
        yield Finding(f"{step.name} may not publish a {kind}", events=ids)
    if result.producer != step.service:
        yield Finding(f"{result.producer} answered for {step.service}", events=ids)
    province = getattr(result.payload, "province", closed.province)
    if closed.province not in (None, province):
        yield Finding(f"the call for {closed.province} answered for {province}", events=ids)


def _meets(need: Need, head: Head, day: date) -> bool:
    if head.kind not in need.kinds or need.stage not in (None, head.stage) or head.day is None:
        return False
    month, monthly = day.replace(day=1), is_monthly(head.stage)
    return {
        "day": not monthly and head.day == day,
        "previous-day": not monthly and head.day == day - timedelta(days=1),
        "recent-days": not monthly and 0 < (day - head.day).days <= RECENT_DAYS,
        "month": monthly and head.day == month,
        "days-of-month": not monthly and head.day.replace(day=1) == month,
        "earlier-months": monthly and head.day < month,
    }[need.span]


@rule("no-look-ahead", on=Call)
def no_look_ahead(call: Call, context: Context) -> Iterator[Finding]:
    """A step gets only the inputs that the table gives it, from stages that have begun."""
    needs = _step(context, call.step).needs
    for cause in context.event.causes:
        head = context.record.heads.get(cause)
        if head is None:
            yield Finding(f"it uses {cause}, which is not yet published", events=(cause,))
        elif head.kind != "system" and not any(_meets(n, head, context.day) for n in needs):
            yield Finding(f"{call.step} may not see {cause}", events=(cause,))


@rule("latest-inputs", on=Call)
def latest_inputs(call: Call, context: Context) -> Iterator[Finding]:
    """A step gets every published input that the table gives it, so none is stale."""
    edition = context.record.start.edition if context.record.start else EDITION
    needs = [need for need in _step(context, call.step).needs if need.since_edition <= edition]
    given = set(context.event.causes)
    kinds = {kind for need in needs for kind in need.kinds}
    monthly = _stage(context).monthly
    # A daily step needs nothing older than the days in flight.
    for name in context.record.heads if monthly else context.record.events:
        head = context.record.heads[name]
        left_out = head.kind in kinds and name not in given
        if left_out and any(_meets(need, head, context.day) for need in needs):
            yield Finding(f"{name} is missing from its inputs", events=(name,))
