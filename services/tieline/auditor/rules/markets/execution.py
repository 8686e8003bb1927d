"""Deviation handling: who gives way, who makes up and who is assessed (Hu et al., 2.2.3)."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import permutations

import numpy as np

from tieline.auditor.compare import PARALLEL_COSINE, TOLERANCE, Flags, at_least, at_most, equal
from tieline.auditor.context import Context
from tieline.auditor.expected.day import (
    Day,
    day_after_step,
    day_before_step,
    executed_share,
    summed,
)
from tieline.auditor.expected.dispatch import dispatch
from tieline.auditor.rule import Finding, rule
from tieline_shared.array_types import Array
from tieline_shared.schema.assets import Unit
from tieline_shared.schema.daily_stages import REAL_TIME
from tieline_shared.schema.feed import Forecast
from tieline_shared.schema.plans import Block
from tieline_shared.schema.regional import Execution, NetworkCheck
from tieline_shared.schema.schedules import Schedule
from tieline_shared.schema.stages import MARKETS


def _any_out(day: Day, element: str) -> Flags:
    names = (outage.name for outage in day.conditions.outages if outage.element == element)
    return np.any([day.zeros() > 0, *(day.out(element, name) for name in names)], axis=0)


def _link_is_out(day: Day, block: Block) -> Flags:
    used = (day.out("link", name) & (np.array(mw) != 0) for name, mw in block.link_mw.items())
    return np.any([day.zeros() > 0, *used], axis=0)


def _largest_mw(day: Day, curves: dict[str, list[float]]) -> Array:
    return np.max([day.zeros(), *(day.curve(curves, name) for name in curves)], axis=0)


def _imports_mw(day: Day, block: Block) -> Array:
    return np.array([day.curve(block.import_mw, each.name) for each in day.system.provinces])


@rule("security-cuts", on=Execution)
def security_cuts(execution: Execution, context: Context) -> Iterator[Finding]:
    """A trade is cut only where the grid has failed, and every cut is reported at its size."""
    day = context.derived(day_after_step)
    reported_mw: dict[str, Array] = defaultdict(day.zeros)
    for cut in execution.cuts:
        reported_mw[cut.block][cut.period - 1] += cut.mw
    for block in day.blocks:
        name, share = block.name, executed_share(block, day.system.periods)
        landed_mw = np.maximum(_imports_mw(day, block), 0).sum(axis=0)
        on_links_mw = _largest_mw(day, block.link_mw)
        cut_mw = (1 - share) * np.where(landed_mw > 0, landed_mw, on_links_mw)
        message = "a cut of {} MW is reported, and {} made"
        yield from equal(reported_mw.pop(name, 0), cut_mw, message, name, day.ids)
        sound = ~(_any_out(day, "line") | _link_is_out(day, block))
        yield from equal(cut_mw * sound, 0, "{} MW are cut, though the grid holds", name, day.ids)
        if not MARKETS[block.market].cut:
            for_lines_mw = cut_mw * ~_link_is_out(day, block)
            yield from equal(for_lines_mw, 0, "{} MW are cut, though its market is firm", name)
        if share.min() < 0 or share.max() > 1:
            yield Finding("its executed share is not between 0 and 1", name, events=day.ids)
    for name in reported_mw:
        yield Finding("it is reported cut, but is not in the plan", name, events=day.ids)


@rule("cut-order", on=Execution)
def cut_order(execution: Execution, context: Context) -> Iterator[Finding]:
    """Of trades that load the grid alike, the latest market is cut first, and equals pro rata."""
    if not execution.cuts:
        return
    day, markets = context.derived(day_after_step), [m.name for m in context.record.stages.markets]
    dc = {link.name for link in day.system.links if link.kind == "dc"}
    blocks = [b for b in day.blocks if MARKETS[b.market].cut and not dc & b.link_mw.keys()]
    for cut, other in permutations(blocks, 2):
        rank = markets.index(other.market) - markets.index(cut.market)
        cut_mw, other_mw = _imports_mw(day, cut), _imports_mw(day, other)
        sizes = np.linalg.norm(cut_mw, axis=0) * np.linalg.norm(other_mw, axis=0)
        alike = (cut_mw * other_mw).sum(axis=0) > PARALLEL_COSINE * sizes
        for block in (cut, other):
            alike &= ~_link_is_out(day, block)
            alike &= _largest_mw(day, block.regional_unit_mw) == 0
        share, kept = (executed_share(block, day.system.periods) for block in (cut, other))
        due = np.where(alike & (share < 1) & (rank >= 0), 0 if rank else share, 1)
        message = f"it keeps {{}} MW, over {{}}, while block {cut.name} is cut"
        size_mw = other_mw.max(axis=0)
        yield from at_most(kept * size_mw, due * size_mw, message, other.name, day.ids)


@rule("make-up", on=Execution)
def make_up(execution: Execution, context: Context) -> Iterator[Finding]:
    """What a region-dispatched unit fails to give is made up or declared, by its company first."""
    after = context.derived(day_after_step)
    earlier = [block for block in after.blocks if MARKETS[block.market].stage != REAL_TIME]
    before = replace(after, plan=summed(earlier, after.system.periods))
    units = {unit.name: unit for unit in after.system.units if unit.dispatch == "region"}
    lost_mw, given_mw, outside_mw = ({name: after.zeros() for name in units} for _ in range(3))
    moved_mw = {province.name: after.zeros() for province in after.system.provinces}
    for each in execution.make_ups:
        failed, t = units[each.failed_unit], each.period - 1
        lost_mw[failed.name][t] += each.mw
        if each.unit is None or units[each.unit].company != failed.company:
            outside_mw[failed.name][t] += each.mw
        if each.unit is not None:
            given_mw[each.unit][t] += each.mw
            moved_mw[failed.province][t] += each.mw
            moved_mw[units[each.unit].province][t] -= each.mw
    for name, unit in units.items():
        due_mw = before.curve(before.plan.regional_unit_mw, name) - before.set_mw(unit)
        yield from equal(lost_mw[name], due_mw, "{} MW are accounted for, of {} lost", name)
        mw, due_mw = after.curve(after.plan.regional_unit_mw, name), before.set_mw(unit)
        yield from equal(mw, due_mw + given_mw[name], "it is set to {} MW, not {}", name, after.ids)
        yield from at_most(mw, after.available_mw(unit), "it is set to {} MW, over {}", name)
        for sister in units.values():
            if unit.company and (sister.company, sister.province) == (unit.company, unit.province):
                idle_mw = np.minimum(
                    _sure_room_mw(before, sister) - given_mw[sister.name], outside_mw[name]
                )
                message = f"it leaves {{}} MW unused while others make up for {name}"
                yield from at_most(idle_mw, 0, message, sister.name)
    for name, due_mw in moved_mw.items():
        mw = after.import_mw(name) - before.import_mw(name)
        yield from equal(mw, due_mw, "it imports {} MW of make-up, not {}", name, after.ids)


def _sure_room_mw(day: Day, unit: Unit) -> Array:
    """What a running unit can add, whatever its neighbouring periods do."""
    mw = day.set_mw(unit)
    # A unit with a daily limit may have used its energy in other periods.
    room_mw = (day.available_mw(unit) - mw) * (mw > 0) * (unit.daily_energy_mwh is None)
    if unit.ramp_mw_per_h is None:
        return room_mw
    steepest_mw = np.abs(np.diff(mw, prepend=mw[0])).max()
    return np.minimum(room_mw, unit.ramp_mw_per_h * day.system.period_h - steepest_mw)


@rule("assessment", on=NetworkCheck)
def assessment(check: NetworkCheck, context: Context) -> Iterator[Finding]:
    """A province is assessed for the plan that it fails to hold itself, never for the grid."""
    day, found = context.derived(day_before_step), context.derived(dispatch)
    execution = context.inputs.latest(Execution) or Execution()
    expected = replace(day, conditions=context.inputs.one(Forecast))
    cut = np.isin(np.arange(1, day.system.periods + 1), [each.period for each in execution.cuts])
    excused = cut | (_any_out(day, "line") & ~_any_out(expected, "line"))
    excused |= context.event.stage != REAL_TIME
    for name in check.assessed_mw:
        mw = day.curve(check.assessed_mw, name)
        yield from equal(mw * excused, 0, "it is assessed for {} MW that are not its fault", name)
    plain = ~(cut | _any_out(day, "line") | _any_out(day, "link")) & (not check.overloads)
    for schedule in context.inputs.all(Schedule, stage=REAL_TIME):
        name, own = schedule.province, replace(found, shortfalls=schedule.shortfalls)
        mw, ids = day.curve(check.assessed_mw, name), context.inputs.ids(schedule)
        failed_mw = own.declared_mw("shortage", name) + own.declared_mw("surplus", name)
        yield from at_most(mw, failed_mw, "it is assessed for {} MW, but failed by {}", name, ids)
        relieved_mw = own.declared_mw("shortage", name) - found.declared_mw("shortage", name)
        taken_mw = np.minimum(day.curve(check.unplanned_import_mw, name), relieved_mw)
        taken_mw -= np.maximum(day.curve(day.plan.reserve_import_mw, name), 0)
        for each in execution.make_ups:
            if each.unit is None and day.system.unit_by_name[each.failed_unit].province == name:
                taken_mw[each.period - 1] -= each.mw
        due_mw = np.where(plain & (taken_mw > TOLERANCE), taken_mw, 0)
        yield from at_least(mw, due_mw, "it is assessed for {} MW, but took {}", name, ids)
