"""What the clock logs when a call ends."""

from collections.abc import Callable, Collection, Sequence
from typing import Any

from tieline.clock.agenda import Task
from tieline.clock.faults import CallFaults
from tieline_shared.errors import RunError
from tieline_shared.schema.base import Payload
from tieline_shared.schema.control import CallClosed
from tieline_shared.schema.events import Reply
from tieline_shared.schema.orders import OrderCurve, Refusal


def admit(
    task: Task,
    faults: CallFaults,
    replies: Sequence[Reply],
    logged: Callable[[Payload], bool],
    own_programs: Collection[str] = (),
) -> tuple[list[Payload], CallClosed]:
    """The results of a call that was answered in time. A failed step ends the run."""
    if replies[0].error is not None:
        raise _failure(task, replies[0].error)
    sent = [payload for reply in replies for payload in reply.payloads]
    barred_names = own_programs if task.step.service == "agent" else ()
    results: dict[tuple[str, str], Payload] = {}
    altered = False
    for original in sent:
        _check_belongs(task, original)
        payload = faults.alter(original)
        altered |= payload is not original
        if isinstance(payload, OrderCurve) and payload.participant in barred_names:
            payload = refuse(payload, "name", "only the participant's own program may order for it")
        elif logged(payload) or results.get((payload.kind, payload.scope), payload) != payload:
            if not isinstance(payload, OrderCurve):
                raise _failure(task, f"it sent two different {payload.kind} for {payload.scope!r}")
            payload = refuse(payload, "duplicate", "the participant's first order stands")
        results[payload.kind, payload.scope] = payload
    return [*results.values()], _answered(task, replies[0], altered)


def _answered(task: Task, reply: Reply, altered: bool) -> CallClosed:
    reached = reply.time_limit
    if altered:
        return _closed(task, outcome="altered", reason="a fault changed it", time_limit=reached)
    if reached is None:
        return _closed(task, outcome="answered", timing=reply.timing)
    return _closed(
        task,
        outcome="time-limited",
        reason=f"it reached the time limit of {reached.limit_s:g} s at a gap of {reached.gap:.3%}",
        fallback="The best result found is used.",
        timing=reply.timing,
        time_limit=reached,
    )


def missed(task: Task, reason: str) -> CallClosed:
    return _closed(task, outcome="missed", reason=reason, fallback=task.step.fallback)


def refuse_late(replies: Sequence[Reply], reason: str) -> list[Refusal]:
    payloads = (payload for reply in replies for payload in reply.payloads)
    return [refuse(order, "late", reason) for order in payloads if isinstance(order, OrderCurve)]


def refuse(order: OrderCurve, rule: str, reason: str) -> Refusal:
    periods = [period for period, count in enumerate(order.segment_counts("mw"), 1) if count]
    return Refusal(
        participant=order.participant, side=order.side, periods=periods, rule=rule, reason=reason
    )


def _check_belongs(task: Task, payload: Payload) -> None:
    if payload.kind not in task.step.publishes:
        allowed = ", ".join(task.step.publishes)
        raise _failure(task, f"it sent a {payload.kind}, but the step publishes only {allowed}")
    if task.province and getattr(payload, "province", task.province) != task.province:
        raise _failure(task, f"it sent a {payload.kind} of another province")


def _failure(task: Task, cause: str) -> RunError:
    who = " ".join(filter(None, (task.step.service, task.step.name, task.province)))
    return RunError(f"{task.stage} for {task.day} failed ({who}): {cause}")


def _closed(task: Task, **how: Any) -> CallClosed:
    step = task.step
    return CallClosed(step=step.name, service=step.service, province=task.province, **how)
