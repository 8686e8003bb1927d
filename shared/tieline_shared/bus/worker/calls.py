"""A service's two lanes: its calls, and for the regional service the intake of bids."""

import logging
import time

from redis.asyncio import Redis

from tieline_shared.bus.answers import as_call, error_reply
from tieline_shared.bus.bulk import is_bulky, release_memory
from tieline_shared.bus.lanes import BadMessageError, Lane, Writes, parse
from tieline_shared.bus.worker import metrics
from tieline_shared.bus.worker.solver_process import SolverProcess
from tieline_shared.schema import streams
from tieline_shared.schema.control import Call
from tieline_shared.schema.events import Event, Reply
from tieline_shared.schema.orders import OrderCurve
from tieline_shared.schema.stages import STAGES

_INTAKE_BATCH = 200
log = logging.getLogger(__name__)


def call_lane(client: Redis, service: str, run: str | None, solver: SolverProcess) -> Lane:
    async def handle(body: bytes, sent_at: float) -> Writes:
        event, call = _read_call(body, service)
        waiting_s = max(time.time() - sent_at, 0)
        inputs = await _fetch_inputs(client, event.run, call)
        if inputs is None:
            # Either the run is over, or Redis lost its data and the clock will call again.
            log.warning("skipped %s of run %s: its inputs are gone", event.id, event.run)
            return Writes()
        with metrics.SOLVE_SECONDS.labels(call.step).time():
            try:
                # Only the run's own clock reads the replies of the run's own service.
                replies = await solver.answer(body, inputs, waiting_s, may_pack=bool(run))
            except TimeoutError:
                return _fail(body, f"no result within the time limit of {solver.timeout_s:g} s")
        metrics.WAIT_SECONDS.labels(call.step).observe(waiting_s)
        if is_bulky(inputs):
            inputs.clear()
            release_memory()
        log.info("answered %s of run %s", event.id, event.run)
        return Writes([(call.reply_to, reply) for reply in replies])

    def _fail(body: bytes, cause: str) -> Writes:
        event, _ = _read_call(body, service)
        return Writes([(streams.replies(event.run), error_reply(event, cause))], cause)

    return Lane(streams.calls(service, run), service, handle, give_up=_fail)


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

    async def handle(body: bytes, _sent_at: float) -> Writes:
        reply = parse(Reply, body, streams.MAX_BID_BYTES)
        if not all(isinstance(payload, OrderCurve) for payload in reply.payloads):
            raise BadMessageError("the intake takes only order curves")
        return Writes([(streams.replies(reply.run), body)])

    return Lane(streams.bids(run), streams.INTAKE_GROUP, handle, batch=_INTAKE_BATCH)
