"""Turning a call and its inputs into reply messages."""

import time
import traceback
from collections.abc import Sequence
from functools import lru_cache

from tieline_shared.bus.bulk import unpacked
from tieline_shared.bus.inputs import Handlers, Inputs
from tieline_shared.errors import InputError, RunError
from tieline_shared.plugins import Plugins
from tieline_shared.schema.base import Payload
from tieline_shared.schema.control import Call, TimeLimitReached, Timing
from tieline_shared.schema.events import Event, Reply
from tieline_shared.solve.meter import highs_seconds
from tieline_shared.solve.time_limit import TimeLimit, time_limit

# A part of full 96 × 5 curves stays well under the intake's size limit.
_PAYLOADS_PER_PART = 200
_MOST_REMEMBERED_BYTES = 2**18


def as_call(event: Event) -> Call:
    assert isinstance(event.payload, Call)
    return event.payload


def answer(
    handlers: Handlers,
    plugins: Plugins,
    event: Event,
    inputs: Sequence[bytes],
    waiting_s: float = 0,
    limit_s: float | None = None,
) -> list[bytes]:
    """The reply's parts. A handler that fails gives one reply that says why."""
    call = as_call(event)
    assert event.stage and event.day
    began = time.perf_counter(), time.process_time(), highs_seconds()
    try:
        # A user's code might change an event, so it never gets one that later calls will use.
        events = map(_parsed if plugins.all else _parsed_once, map(unpacked, inputs))
        with time_limit(limit_s) as limit:
            payloads = handlers[call.step](
                Inputs(events, event.stage, event.day, call.province, plugins)
            )
        timing = Timing(
            waiting_s=waiting_s,
            solving_s=time.perf_counter() - began[0],
            cpu_s=time.process_time() - began[1],
            highs_s=highs_seconds() - began[2],
        )
        return _parts(event, payloads, timing, _reached(limit, payloads))
    except (InputError, RunError) as error:
        return [error_reply(event, str(error))]
    except Exception as error:
        traceback.print_exc()
        return [error_reply(event, f"{type(error).__name__}: {error}")]


def _parsed(text: bytes) -> Event:
    return Event.model_validate_json(text)


def _parsed_once(text: bytes) -> Event:
    """The calls of one stage, and of the next, have mostly the same inputs."""
    return _remembered(text) if len(text) <= _MOST_REMEMBERED_BYTES else _parsed(text)


_remembered = lru_cache(maxsize=64)(_parsed)


def error_reply(event: Event, cause: str) -> bytes:
    return Reply(run=event.run, call=event.id, error=cause[:4000]).model_dump_json().encode()


def _reached(limit: TimeLimit, payloads: Sequence[Payload]) -> TimeLimitReached | None:
    if limit.stopped_gap is None:
        return None
    # A search may be one part of a clearing, so the gap that a result itself states comes first.
    stated = [solve.gap for payload in payloads if (solve := getattr(payload, "solve", None))]
    return TimeLimitReached(limit_s=limit.seconds, gap=max(stated, default=limit.stopped_gap))


def _parts(
    event: Event, payloads: Sequence[Payload], timing: Timing, reached: TimeLimitReached | None
) -> list[bytes]:
    starts = range(0, max(len(payloads), 1), _PAYLOADS_PER_PART)
    replies = (
        Reply(
            run=event.run,
            call=event.id,
            part=part,
            parts=len(starts),
            payloads=list(payloads[start : start + _PAYLOADS_PER_PART]),  # type: ignore[arg-type]
            timing=timing,
            time_limit=reached,
        )
        for part, start in enumerate(starts, 1)
    )
    return [reply.encoded() for reply in replies]
