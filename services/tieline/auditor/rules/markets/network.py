"""Flows, from the auditor's own power flow."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tieline.auditor.compare import TOLERANCE, Flags, at_most, equal
from tieline.auditor.context import Context
from tieline.auditor.expected.dispatch import DISPATCHES, Dispatch, dispatch
from tieline.auditor.expected.powerflow import Element, PowerFlow, elements, part_of
from tieline.auditor.rule import Finding, rule
from tieline_shared.array_types import Array
from tieline_shared.schema.base import Payload
from tieline_shared.schema.regional import D2Result, NetworkCheck
from tieline_shared.schema.schedules import Schedule

ISLAND = "island at bus"


@dataclass(frozen=True)
class Flows:
    """Of the elements that a result answers for."""

    elements: list[Element]
    mw: dict[str, Array]
    stranded_mw: Array
    defined: Flags
    """False where the result admits that an island cannot balance: no flow follows from that."""


def _flows(context: Context) -> Flows:
    """A province's schedule is solved on its own lines, with the tie flows that it states."""
    found, network = context.derived(dispatch), context.system.network
    injection_mw, result = found.injection_mw(), context.event.payload
    if isinstance(result, Schedule):
        inside = [bus.province == result.province for bus in network.buses]
        injection_mw = (injection_mw + _tie_injection_mw(found, result))[inside]
        network = part_of(network, result.province)
    every = elements(network)
    flow_mw, stranded_mw = np.zeros((len(every), context.system.periods)), found.day.zeros()
    for out, periods in found.day.lines_out().items():
        grid = PowerFlow(network, out)
        flow_mw[:, periods] = grid.flows_mw(injection_mw[:, periods])
        stranded_mw[periods] = grid.stranded_mw(injection_mw[:, periods])
    # Without every province's schedule, the merged flows are unknown.
    whole = isinstance(result, Schedule) or len(found.provinces) == len(context.system.provinces)
    defined = np.full(len(stranded_mw), whole)
    defined[[short.period - 1 for short in found.shortfalls if short.place.startswith(ISLAND)]] = 0
    by_name = {element.name: mw for element, mw in zip(every, flow_mw, strict=True)}
    return Flows(every, by_name, stranded_mw, defined)


def _tie_injection_mw(found: Dispatch, schedule: Schedule) -> Array:
    network, day = found.day.system.network, found.day
    row = {bus.name: i for i, bus in enumerate(network.buses)}
    lines = {line.name: line for line in network.lines}
    injection_mw = np.zeros((len(row), day.system.periods))
    for name in schedule.tie_flow_mw:
        mw = day.curve(schedule.tie_flow_mw, name) * ~day.out("line", name)
        injection_mw[row[lines[name].from_bus]] -= mw
        injection_mw[row[lines[name].to_bus]] += mw
    return injection_mw


def _declared_mw(found: Dispatch) -> dict[tuple[str, str | None], Array]:
    """Overloads by element and contingency."""
    declared: dict[tuple[str, str | None], Array] = defaultdict(found.day.zeros)
    for short in (short for short in found.shortfalls if short.what == "overload"):
        declared[short.place, short.contingency][short.period - 1] += short.mw
    return declared


@rule("islands", on=DISPATCHES)
def islands(result: Payload, context: Context) -> Iterator[Finding]:
    """Each connected part of the network balances by itself, or the result says that it cannot."""
    flows = context.derived(_flows)
    message = "{} MW have no line to flow on"
    place = result.province if isinstance(result, Schedule) else None
    yield from at_most(flows.stranded_mw * flows.defined, 0, message, place)


@rule("line-flows", on=DISPATCHES)
def line_flows(result: Payload, context: Context) -> Iterator[Finding]:
    """A fresh DC power flow keeps every line and interface in its limit, or it is declared over."""
    found, flows = context.derived(dispatch), context.derived(_flows)
    declared = _declared_mw(found)
    overloaded = {name for name, _ in declared}
    for element in flows.elements:
        mw = flows.mw[element.name]
        if (
            element.name not in overloaded
            and element.min_mw <= mw.min() <= mw.max() <= element.max_mw
        ):
            continue
        over_mw = np.maximum(np.maximum(mw - element.max_mw, element.min_mw - mw), 0)
        declared_mw = np.where(flows.defined, declared[element.name, None], over_mw)
        message = "it is {} MW over its limit, and {} are declared"
        yield from equal(over_mw, declared_mw, message, element.name, found.day.ids)


@rule("n-minus-1", on=(D2Result, Schedule))
def n_minus_1(result: Payload, context: Context) -> Iterator[Finding]:
    """Where a province asks for it, its lines hold after the loss of any one of them."""
    found, network = context.derived(dispatch), context.system.network
    secure = [name for name in found.provinces if context.system.province(name).n_minus_1]
    lines = elements(network)[: len(network.lines)] if secure else []
    for province in secure:
        own = [k for k, line in enumerate(lines) if line.provinces == {province}]
        if not own:
            continue
        for out, periods in found.day.lines_out().items():
            factors = PowerFlow(network, out).loss_factors(own)
            yield from _after_losses(context, [lines[k] for k in own], factors, periods)


def _after_losses(
    context: Context, lines: list[Element], factors: Array, periods: list[int]
) -> Iterator[Finding]:
    flows, declared = context.derived(_flows), _declared_mw(context.derived(dispatch))
    flow_mw = np.array([flows.mw[line.name] for line in lines])
    counted = flows.defined & np.isin(np.arange(flow_mw.shape[1]), periods)
    limit_mw, peak_mw = np.array([line.max_mw for line in lines]), np.abs(flow_mw).max(axis=1)
    at_risk = np.abs(factors) * peak_mw > np.maximum(limit_mw - peak_mw, 0)[:, None] + TOLERANCE
    for i, lost in np.argwhere(at_risk):
        name, other = lines[i].name, lines[lost].name
        over_mw = np.abs(flow_mw[i] + factors[i, lost] * flow_mw[lost]) - limit_mw[i]
        message = f"it is {{}} MW over its limit, with {{}} declared, after the loss of {other}"
        yield from at_most(over_mw * counted, declared.get((name, other), 0), message, name)


@rule("reported-flows", on=DISPATCHES)
def reported_flows(
    result: D2Result | Schedule | NetworkCheck, context: Context
) -> Iterator[Finding]:
    """The flows and limits that a result reports, as congestion or overload, are the real ones."""
    flows = context.derived(_flows)
    limits_mw = {each.name: np.abs([each.min_mw, each.max_mw]) for each in flows.elements}
    for limit in result.overloads if isinstance(result, NetworkCheck) else result.congestion:
        if np.abs(limits_mw[limit.element] - abs(limit.limit_mw)).min() > TOLERANCE:
            yield Finding(f"it has no limit of {limit.limit_mw:g} MW", limit.element, limit.period)
    if isinstance(result, NetworkCheck):
        reported = [(each.element, each.period, each.flow_after_mw) for each in result.overloads]
    else:
        reported = [
            (c.element, c.period, c.flow_mw) for c in result.congestion if not c.contingency
        ]
    for name, period, mw in reported:
        due_mw = flows.mw[name][period - 1]
        if flows.defined[period - 1] and abs(mw - due_mw) > TOLERANCE:
            message = f"it reports a flow of {mw:.3f} MW, not {due_mw:.3f}"
            yield Finding(message, name, period, abs(mw - due_mw))
