"""The national market's links."""

from collections.abc import Iterator

import numpy as np

from tieline.auditor.compare import TOLERANCE, at_least, at_most, equal
from tieline.auditor.context import Context
from tieline.auditor.expected.day import Day, contract_mwh, day_after_step, day_before_step
from tieline.auditor.rule import Finding, rule
from tieline_shared.array_types import Array
from tieline_shared.schema.assets import Link
from tieline_shared.schema.daily_stages import NATIONAL_PLAN, REAL_TIME
from tieline_shared.schema.feed import Forecast
from tieline_shared.schema.national import DcPlanResult
from tieline_shared.schema.plans import TiePlan


def _given_mw(context: Context, link: Link) -> Array | None:
    """The curve that the step did not choose, and so does not answer for."""
    before = context.derived(day_before_step)
    supplied = link.name in context.inputs.one(Forecast).link_fixed_mw
    if context.event.stage == NATIONAL_PLAN and link.kind == "dc" and not supplied:
        return None
    return before.curve(before.plan.link_mw, link.name)


@rule("link-limits", on=TiePlan)
def link_limits(plan: TiePlan, context: Context) -> Iterator[Finding]:
    """A link stays within its limits, and gets no power while it is known to be out."""
    day = context.derived(day_after_step)
    executed = context.event.stage == REAL_TIME
    for link in context.system.links:
        mw, out = day.curve(plan.link_mw, link.name), day.out("link", link.name)
        low_mw, high_mw = np.where(out, 0, link.min_mw), np.where(out, 0, link.max_mw)
        if executed:
            low_mw = day.zeros()
        elif (given_mw := _given_mw(context, link)) is not None:
            low_mw, high_mw = np.minimum(low_mw, given_mw), np.maximum(high_mw, out * given_mw)
        yield from at_most(mw, high_mw, "it carries {} MW, over {}", link.name, day.ids)
        yield from at_least(mw, low_mw, "it carries {} MW, under {}", link.name, day.ids)


@rule("link-ramps", on=TiePlan)
def link_ramps(plan: TiePlan, context: Context) -> Iterator[Finding]:
    """A planned link keeps its ramp, across midnight too, except into or out of an outage."""
    if context.event.stage == REAL_TIME:
        return
    day = context.derived(day_after_step)
    yesterday = context.inputs.latest(TiePlan, context.yesterday)
    for link in context.system.links:
        midnight_mw = _midnight_mw(day, link, yesterday)
        live = np.append(midnight_mw is not None, ~day.out("link", link.name))
        step_mw = np.abs(np.diff(day.curve(plan.link_mw, link.name), prepend=midnight_mw or 0))
        limit_mw = np.where(live[1:] & live[:-1], link.ramp_mw_per_period, np.inf)
        if (given_mw := _given_mw(context, link)) is not None:
            limit_mw = np.maximum(limit_mw, np.abs(np.diff(given_mw, prepend=midnight_mw or 0)))
        ids = context.inputs.ids(yesterday)
        yield from at_most(step_mw, limit_mw, "it moves by {} MW, over {}", link.name, ids)


def _midnight_mw(day: Day, link: Link, yesterday: TiePlan | None) -> float | None:
    if yesterday is None:
        return None
    last_mw = day.curve(yesterday.link_mw, link.name)[-1]
    stopped = link.kind == "dc" and last_mw < link.min_mw - TOLERANCE
    return None if stopped else last_mw


@rule("dc-contracts", on=DcPlanResult)
def dc_contracts(result: DcPlanResult, context: Context) -> Iterator[Finding]:
    """A DC link carries its supplied curve or its contract energy, or the plan says it cannot."""
    day, supplied = context.derived(day_after_step), context.inputs.one(Forecast).link_fixed_mw
    declared = {short.link: short for short in result.shortfalls}
    for name in (link.name for link in context.system.links if link.kind == "dc"):
        mw, due_mwh = day.curve(day.plan.link_mw, name), contract_mwh(context, name)
        if short := declared.get(name):
            message = "it states a contract of {} MWh, not {}"
            yield from equal(short.contract_mwh, due_mwh, message, name, day.ids)
            due_mwh = short.planned_mwh
        if name in supplied:
            due_mw = np.where(day.out("link", name), 0, day.curve(supplied, name))
            yield from equal(mw, due_mw, "it carries {} MW, not the supplied {}", name, day.ids)
        else:
            mwh = mw.sum() * context.system.period_h
            yield from equal(mwh, due_mwh, "it carries {} MWh, not {}", name, day.ids)
