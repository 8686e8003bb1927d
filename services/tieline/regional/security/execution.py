"""Changing the plan for failures of the grid and of the region's own units (Hu et al., 2.2.3)."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from tieline.regional.security.cuts import deliverable_shares, size_mw
from tieline.regional.security.make_up import (
    Cover,
    find_covers,
    lost_output_mw,
    make_up_block,
    make_up_records,
)
from tieline_shared.array_types import Array
from tieline_shared.grid.injections import lines_out
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.market.plans import plan_of
from tieline_shared.schema.plans import Block, TiePlan
from tieline_shared.schema.regional import Cut, Execution, MakeUp
from tieline_shared.schema.schedules import Schedule
from tieline_shared.schema.stages import MARKETS
from tieline_shared.solve.recording import part
from tieline_shared.tolerances import FINE_DECIMALS, clean

# A share multiplies thousands of MW, so it needs three more digits than they do.
_SHARE_DECIMALS = FINE_DECIMALS + 3


def execute(day: OperatingDay, schedules: Mapping[str, Schedule]) -> tuple[Execution, TiePlan]:
    """`day` is the day as it happened, on the day-ahead plan."""
    day, link_cuts = _cut_for_links(day)
    with part("cuts"):
        day, line_cuts = _cut_for_lines(day, schedules)
    with part("make-up"):
        plan, make_ups = _make_up(day, schedules)
    cuts = sorted([*link_cuts, *line_cuts], key=lambda cut: cut.period)
    return Execution(cuts=cuts, make_ups=make_ups), plan


def _cut_for_links(day: OperatingDay) -> tuple[OperatingDay, list[Cut]]:
    cuts = []
    for link in sorted(link.name for link in day.system.links):
        live = day.in_service("link", link)
        shares = {
            block.name: (live | (day.curve(block.link_mw, link) == 0)).astype(float)
            for block in day.plan.blocks
        }
        day, more = _cut(day, shares, [f"link {link} is out"] * day.system.periods)
        cuts += more
    return day, cuts


def _cut_for_lines(
    day: OperatingDay, schedules: Mapping[str, Schedule]
) -> tuple[OperatingDay, list[Cut]]:
    out = lines_out(day)
    periods = [t for t, lines in enumerate(out) if lines]
    cuttable = (block for block in day.plan.blocks if MARKETS[block.market].cut)
    blocks = [b for b in cuttable if any(c[t] for c in b.import_mw.values() for t in periods)]
    if not blocks:
        return day, []
    causes = [f"line {', '.join(sorted(lines))} is out" for lines in out]
    return _cut(day, deliverable_shares(day, schedules, blocks, periods), causes)


def _cut(
    day: OperatingDay, shares: Mapping[str, Array], causes: list[str]
) -> tuple[OperatingDay, list[Cut]]:
    """Keep these shares of what is left of each block."""
    blocks, cuts = [], []
    for block in day.plan.blocks:
        before = np.array(block.executed_share or [1.0] * day.system.periods)
        after = before * shares.get(block.name, 1.0)
        cut_mw = (before - after) * size_mw(block, day.system.periods)
        cuts += [
            Cut(block=block.name, market=block.market, period=t + 1, mw=mw, cause=causes[t])
            for t, mw in enumerate(clean(cut_mw))
            if mw > 0
        ]
        update = {"executed_share": after.round(_SHARE_DECIMALS).tolist()} if cut_mw.any() else {}
        blocks.append(block.model_copy(update=update))
    return (replace(day, plan=plan_of(blocks)) if cuts else day), cuts


def _make_up(day: OperatingDay, schedules: Mapping[str, Schedule]) -> tuple[TiePlan, list[MakeUp]]:
    lost_mw = lost_output_mw(day)
    if not lost_mw:
        return day.plan, []

    def with_blocks(*blocks: Block) -> TiePlan:
        return plan_of([*day.plan.blocks, *blocks])

    def deliverable(covers: list[Cover]) -> Array:
        local = make_up_block([cover for cover in covers if not cover.crosses_border], lost_mw)
        across = make_up_block([cover for cover in covers if cover.crosses_border], {})
        across = across.model_copy(update={"name": "make-up:across"})
        periods = np.flatnonzero(size_mw(across, day.system.periods)).tolist()
        if not periods:
            return np.ones(day.system.periods)
        trial = replace(day, plan=with_blocks(local, across))
        return deliverable_shares(trial, schedules, [across], periods)[across.name]

    covers = find_covers(day, lost_mw, deliverable)
    return with_blocks(make_up_block(covers, lost_mw)), make_up_records(covers, lost_mw)
