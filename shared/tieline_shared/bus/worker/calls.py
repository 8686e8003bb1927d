"""The three kinds of lane: a market's calls, the intake of bids, and a study's whole runs."""

import json
import logging
import time

from pydantic import BaseModel
from redis.asyncio import Redis

from tieline_shared.bus.answers import as_call, error_reply
from tieline_shared.bus.bulk import is_bulky, release_memory
from tieline_shared.bus.lanes import BadMessageError, Entry, Lane, Writes, parse, sent_at
from tieline_shared.bus.worker import metrics
from tieline_shared.bus.worker.desk import Desk
from tieline_shared.schema import streams
from tieline_shared.schema.base import Name
from tieline_shared.schema.control import Call
from tieline_shared.schema.events import Event, Reply, RunId
from tieline_shared.schema.orders import OrderCurve
from tieline_shared.schema.programs import NoOrder
from tieline_shared.schema.stages import STAGES

_INTAKE_BATCH = 200
log = logging.getLogger(__name__)


def call_lane(desk: Desk) -> Lane:
    async def handle(entry: Entry) -> Writes:
        event, call = _read_call(entry.body, desk.service)
        if left := await desk.leave(entry, event.run, event.id):
            return left
        waiting_s = max(time.time() - sent_at(entry.id), 0)
        inputs = await _fetch_inputs(desk.client, event.run, call)
        if inputs is None:
            # Either the run is over, or Redis lost its data and the clock will call again.
            log.warning("skipped %s of run %s: its inputs are gone", event.id, event.run)
            return Writes()
        with metrics.SOLVE_SECONDS.labels(call.step).time():
            try:
                # Only the run's own clock reads the replies of the run's own service.
                replies = await desk.solver.answer(entry.body, inputs, waiting_s, bool(desk.run))
            except TimeoutError:
                return fail(
                    entry, f"no result within the time limit of {desk.solver.timeout_s:g} s"
                )
        metrics.WAIT_SECONDS.labels(call.step).observe(waiting_s)
        if is_bulky(inputs):
            inputs.clear()
            release_memory()
        log.info("answered %s of run %s", event.id, event.run)
        return desk.signed(call.reply_to, replies)

    def fail(entry: Entry, cause: str) -> Writes:
        event, _ = _read_call(entry.body, desk.service)
        return desk.signed(streams.replies(event.run), [error_reply(event, cause)], cause)

    return Lane(desk.stream, desk.service, handle, give_up=fail, on_tick=desk.show_card)


def _read_call(body: bytes, service: str) -> tuple[Event, Call]:
    event = parse(Event, body, streams.MAX_CALL_BYTES)
    if not isinstance(event.payload, Call) or event.stage not in STAGES or event.day is None:
        raise BadMessageError("it is not a call of a known stage and day")
    call = as_call(event)
    if (call.step, service) not in {(s.name, s.service) for s in STAGES[event.stage].steps}:
        raise BadMessageError(f"{service} has no step {call.step} in {event.stage}")
    if call.reply_to not in (streams.replies(event.run), streams.bids(event.run), streams.bids()):
        raise BadMessageError("reply_to is not a stream of the call's own run")
    return event, call


async def _fetch_inputs(client: Redis, run: str, call: Call) -> list[bytes] | None:
    pipeline = client.pipeline(transaction=False)
    for entry in call.entries:
        position = entry.removeprefix(streams.UNLOGGED_ENTRY)
        stream = streams.log(run) if position == entry else streams.unlogged(run)
        pipeline.xrange(stream, position, position)
    found = await pipeline.execute()
    return [entries[0][1][streams.FIELD.encode()] for entries in found] if all(found) else None


def intake_lane(run: str | None) -> Lane:
    """Passes well-formed bids on to their run's gate, and dead-letters the rest."""

    async def handle(entry: Entry) -> Writes:
        reply = parse(Reply, entry.body, streams.MAX_BID_BYTES)
        if not all(isinstance(payload, OrderCurve | NoOrder) for payload in reply.payloads):
            raise BadMessageError("the intake takes only order curves")
        fields = {name: entry.field(name) for name in (streams.FIELD, streams.BY_FIELD)}
        return Writes([(streams.replies(reply.run), {k: v for k, v in fields.items() if v})])

    return Lane(streams.bids(run), streams.INTAKE_GROUP, handle, batch=_INTAKE_BATCH)


class _JobAddress(BaseModel):
    """The part of a job that the lane reads. The solver process reads the rest."""

    study: RunId
    id: Name


def job_lane(desk: Desk) -> Lane:
    async def handle(entry: Entry) -> Writes:
        job = parse(_JobAddress, entry.body, streams.MAX_REPLY_BYTES)
        if left := await desk.leave(entry, job.study, job.id):
            return left
        metrics.WAIT_SECONDS.labels(desk.service).observe(max(time.time() - sent_at(entry.id), 0))
        log.info("took %s of %s", job.id, job.study)
        with metrics.SOLVE_SECONDS.labels(desk.service).time():
            reports = await desk.solver.ask([entry.body, desk.name.encode()])
        log.info("%s %s of %s", "answered" if reports else "skipped", job.id, job.study)
        return desk.signed(streams.replies(job.study), reports)

    def fail(entry: Entry, cause: str) -> Writes:
        job = parse(_JobAddress, entry.body, streams.MAX_REPLY_BYTES)
        report = json.dumps({"job": job.id, "error": cause}).encode()
        return desk.signed(streams.replies(job.study), [report], cause)

    return Lane(desk.stream, desk.service, handle, give_up=fail, on_tick=desk.show_card)
