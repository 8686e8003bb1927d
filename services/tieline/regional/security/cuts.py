"""How much of each block the network can still carry."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from tieline.regional.adjustment import Adjustment, spread
from tieline.regional.lp_ties import share_pro_rata
from tieline.regional.merged import MergedSchedules, Running
from tieline_shared.array_types import Array
from tieline_shared.clearing.midnight import Midnight
from tieline_shared.grid.injections import fixed_injection_mw, load_shares, tie_import_mw
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.market.plans import plan_of
from tieline_shared.market.water import scaled_to, unused_mwh
from tieline_shared.schema.plans import Block
from tieline_shared.schema.schedules import Schedule
from tieline_shared.schema.steps import MarketTraits
from tieline_shared.solve.arrays.model import Series
from tieline_shared.tolerances import NOISE_MW

# Weights for a MW, beside 1 for a cut: safety comes first, but 20 MW are not cut to serve 1.
_IMBALANCE = 20
_OVERLOAD = 1000


def size_mw(block: Block, periods: int) -> Array:
    """What it lands over AC tie-lines, or else its largest flow on a link, before any cut."""
    zeros = [0.0] * periods
    landed_mw = np.maximum([zeros, *block.import_mw.values()], 0).sum(axis=0)
    return np.where(landed_mw > 0, landed_mw, np.max([zeros, *block.link_mw.values()], axis=0))


def deliverable_shares(
    day: OperatingDay,
    schedules: Mapping[str, Schedule],
    blocks: Sequence[Block],
    periods: Sequence[int],
) -> dict[str, Array]:
    """By block of the day's plan: the share to keep. Only the given blocks and periods are cut.

    Provinces first redispatch their committed units. Then each market in turn, from the earliest,
    keeps as much as it can, even if all later ones must then be cut.
    """
    merged = MergedSchedules.of(day, schedules, Midnight())
    merged.short_mw[:] = 0
    for unit in merged.units:
        if unit.plant.water:
            _hold_to_water(day, unit, periods)
        unit.mw = np.where(unit.on, unit.plant.min_mw, 0.0)
    effects = {block.name: _effect(merged, block) for block in blocks}
    without_mw = merged.injection_mw() - sum(injected_mw for injected_mw, _ in effects.values())
    lp = Adjustment(day, merged.grid, without_mw, periods, _OVERLOAD)
    lacking_mw = merged.lacking_mw()
    imbalances = _add_provinces(lp, merged, lacking_mw)
    sizes_mw = {block.name: size_mw(block, day.system.periods) for block in blocks}
    kept = {}
    for name, (injected_mw, imported_mw) in effects.items():
        kept[name] = lp.add("kept_mw", (name,), sizes_mw[name], -1.0)
        per_mw = np.divide(1, sizes_mw[name], where=sizes_mw[name] > 0, out=0 * sizes_mw[name])
        lp.inject(kept[name], spread(injected_mw * per_mw))
        for province, mw in imported_mw.items():
            lp.add_import(kept[name], province, mw * per_mw)
            brought_mw = mw + injected_mw[merged.grid.inside(province)].sum(axis=0)
            lacking_mw[province] = lacking_mw[province] + brought_mw
    lp.balance(lacking_mw)
    lp.solve()
    lp.program.record()
    _keep_earliest_first(lp, imbalances, day.system.stages.markets, blocks, kept)
    shares = {name: np.ones(day.system.periods) for name in kept}
    for name, share in shares.items():
        kept_mw, whole_mw = lp.values(kept[name]), sizes_mw[name]
        cut = [t for t in periods if kept_mw[t] < whole_mw[t] - 10 * NOISE_MW]
        share[cut] = np.where(kept_mw[cut] > NOISE_MW, kept_mw[cut] / whole_mw[cut], 0.0)
    return shares


def _hold_to_water(day: OperatingDay, unit: Running, periods: Sequence[int]) -> None:
    """In these periods it may pass its schedule only with the water that the schedule leaves."""
    chosen = np.isin(np.arange(day.system.periods), periods)
    left_mwh = unused_mwh(day.system.unit_by_name[unit.plant.name], unit.mw)
    more_mw = scaled_to((unit.plant.max_mw - unit.mw) * unit.on * chosen, left_mwh)
    unit.plant = replace(unit.plant, max_mw=unit.mw + more_mw)


def _effect(merged: MergedSchedules, block: Block) -> tuple[Array, dict[str, Array]]:
    """What the block puts into each bus, and brings over each province's tie-lines."""
    day, grid = merged.day, merged.grid
    without = replace(day, plan=plan_of(b for b in day.plan.blocks if b.name != block.name))
    imported_mw = {
        p: tie_import_mw(day, p) - tie_import_mw(without, p) for p in merged.unplanned_mw
    }
    return fixed_injection_mw(day, grid) - fixed_injection_mw(without, grid), imported_mw


def _add_provinces(
    lp: Adjustment, merged: MergedSchedules, lacking_mw: Mapping[str, Array]
) -> list[Series]:
    """Returns the priced shortage and surplus.

    What a province would lack with no network at all is its own deviation, and is free here, so
    that no trade is cut for it.
    """
    room_mw = {province: np.zeros(merged.day.system.periods) for province in lacking_mw}
    for unit in merged.units:
        above_mw = unit.plant.max_mw * unit.on - unit.mw
        lp.inject(lp.add("output_mw", (unit.plant.name,), above_mw), {unit.plant.bus: 1})
        room_mw[unit.province] += above_mw
    for province, mw in lacking_mw.items():
        shares = load_shares(merged.grid, province)
        lp.inject(lp.add("own_shortage_mw", (province,), mw - room_mw[province]), spread(shares))
        lp.inject(lp.add("own_surplus_mw", (province,), -mw), spread(shares, -1))
    priced, least_mw = [], merged.injection_mw()
    for bus, mw in enumerate(least_mw):
        # A bus may shed what it draws, and spill what it is forced to give.
        if mw.any():
            variables = lp.add("imbalance_mw", (merged.grid.buses[bus],), np.abs(mw), _IMBALANCE)
            lp.inject(variables, {bus: -np.sign(mw)})
            priced.append(variables)
    return priced


def _keep_earliest_first(
    lp: Adjustment,
    imbalances: Sequence[Series],
    markets: Sequence[MarketTraits],
    blocks: Sequence[Block],
    kept: Mapping[str, Series],
) -> None:
    """Keep each market's blocks in turn, with no more imbalance or overload than the last solve."""
    program = lp.program
    allowed = np.concatenate([*map(program.columns, imbalances), lp.limits.slack]).astype(int)
    program.set_bounds(allowed, 0.0, np.maximum(program.x[allowed], 0))
    program.set_costs(np.arange(len(program.cost)), 0.0)
    lp.limits.overload_cost = 1e3 * _OVERLOAD
    for market in (market.name for market in markets):
        own = [program.columns(kept[block.name]) for block in blocks if block.market == market]
        columns = np.concatenate([np.zeros(0, dtype=np.int32), *own])
        period = np.arange(len(columns)) % len(lp.periods)
        live = program.upper[columns] > 0
        share_pro_rata(program, lp.solve, columns[live], program.upper[columns[live]], period[live])
