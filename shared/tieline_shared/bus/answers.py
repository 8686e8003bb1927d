"""Turning a call and its inputs into reply messages."""

import time
import traceback
from collections.abc import Sequence

from tieline_shared.bus.inputs import Handlers, Inputs
from tieline_shared.errors import InputError, RunError
from tieline_shared.plugins import Plugins
from tieline_shared.schema.base import Payload
from tieline_shared.schema.control import Call, Timing
from tieline_shared.schema.events import Event, Reply
from tieline_shared.solver.meter import highs_seconds

# A part of full 96 × 5 curves stays well under the intake's size limit.
_PAYLOADS_PER_PART = 200


def as_call(event: Event) -> Call:
    assert isinstance(event.payload, Call)
    return event.payload


def answer(
    handlers: Handlers,
    plugins: Plugins,
    event: Event,
    inputs: Sequence[bytes],
    waiting_s: float = 0,
) -> list[bytes]:
    """The reply's parts. A handler that fails gives one reply that says why."""
    call = as_call(event)
    assert event.stage and event.day
    began = time.perf_counter(), time.process_time(), highs_seconds()
    try:
        events = map(Event.model_validate_json, inputs)
        payloads = handlers[call.step](
            Inputs(events, event.stage, event.day, call.province, plugins)
        )
        timing = Timing(
            waiting_s=waiting_s,
            solving_s=time.perf_counter() - began[0],
            cpu_s=time.process_time() - began[1],
            highs_s=highs_seconds() - began[2],
        )
        return _parts(event, payloads, timing)
    except (InputError, RunError) as error:
        return [error_reply(event, str(error))]
    except Exception as error:
        traceback.print_exc()
        return [error_reply(event, f"{type(error).__name__}: {error}")]


def error_reply(event: Event, cause: str) -> bytes:
    return Reply(run=event.run, call=event.id, error=cause[:4000]).model_dump_json().encode()


def _parts(event: Event, payloads: Sequence[Payload], timing: Timing) -> list[bytes]:
    starts = range(0, max(len(payloads), 1), _PAYLOADS_PER_PART)
    replies = (
        Reply(
            run=event.run,
            call=event.id,
            part=part,
            parts=len(starts),
            payloads=list(payloads[start : start + _PAYLOADS_PER_PART]),  # type: ignore[arg-type]
            timing=timing,
        )
        for part, start in enumerate(starts, 1)
    )
    return [reply.model_dump_json().encode() for reply in replies]
