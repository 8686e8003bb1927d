"""Making up for a region-dispatched unit that fails (Hu et al., 2.2.3, 2)."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from tieline_shared.array_types import Array, Mask
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.market.water import scaled_to, unused_mwh
from tieline_shared.schema.assets import Unit
from tieline_shared.schema.plans import Block
from tieline_shared.schema.regional import MakeUp
from tieline_shared.tolerances import FINE_DECIMALS, NEGLIGIBLE_MW, curves_of


@dataclass(frozen=True)
class Cover:
    """What one unit gives in place of another."""

    failed: Unit
    helper: Unit
    mw: Array

    @property
    def crosses_border(self) -> bool:
        return self.failed.province != self.helper.province


def lost_output_mw(day: OperatingDay) -> dict[str, Array]:
    """By failed region-dispatched unit: planned output that it cannot give."""
    lost = {
        unit.name: day.curve(day.plan.regional_unit_mw, unit.name) - day.scheduled_mw(unit)
        for unit in _regional_units(day)
    }
    return {name: mw for name, mw in lost.items() if (mw > NEGLIGIBLE_MW).any()}


def find_covers(
    day: OperatingDay, lost_mw: dict[str, Array], deliverable: Callable[[list[Cover]], Array]
) -> list[Cover]:
    """Each company helps its own units first, then anyone's. Both sides share pro rata.

    `deliverable` gives the share, by period, that the network can carry of what crosses borders.
    The rest is offered again inside each province.
    """
    units = _regional_units(day)
    failing = np.asarray(np.any([mw > NEGLIGIBLE_MW for mw in lost_mw.values()], axis=0))
    room_mw = {unit.name: _room_mw(day, unit, failing) for unit in units}
    for unit in (unit for unit in units if unit.daily_energy_mwh is not None):
        useful_mw = np.minimum(room_mw[unit.name], sum(lost_mw.values()))
        room_mw[unit.name] = scaled_to(useful_mw, unused_mwh(unit, day.scheduled_mw(unit)))
    wanted_mw = dict(lost_mw)
    covers = _company_first(units, wanted_mw, room_mw)
    share = deliverable(covers)
    for i, cover in enumerate(covers):
        if cover.crosses_border:
            covers[i] = replace(cover, mw=cover.mw * share)
            wanted_mw[cover.failed.name] = wanted_mw[cover.failed.name] + cover.mw * (1 - share)
    for province in sorted({unit.province for unit in units}):
        covers += _company_first([u for u in units if u.province == province], wanted_mw, room_mw)
    return covers


def _company_first(
    units: list[Unit], wanted_mw: dict[str, Array], room_mw: dict[str, Array]
) -> list[Cover]:
    companies = sorted({unit.company for unit in units} - {""})
    pools = [*([unit for unit in units if unit.company == name] for name in companies), units]
    return [cover for pool in pools for cover in _share(pool, wanted_mw, room_mw)]


def make_up_block(covers: list[Cover], lost_mw: dict[str, Array]) -> Block:
    import_mw: dict[str, Array] = defaultdict(lambda: np.zeros(1))
    unit_mw = defaultdict(lambda: np.zeros(1), {name: -mw for name, mw in lost_mw.items()})
    for cover in covers:
        unit_mw[cover.helper.name] = unit_mw[cover.helper.name] + cover.mw
        import_mw[cover.failed.province] = import_mw[cover.failed.province] + cover.mw
        import_mw[cover.helper.province] = import_mw[cover.helper.province] - cover.mw
    return Block(
        name="make-up",
        market="make-up",
        import_mw=curves_of(import_mw),
        regional_unit_mw=curves_of(unit_mw),
    )


def make_up_records(covers: list[Cover], lost_mw: dict[str, Array]) -> list[MakeUp]:
    given_mw: dict[tuple[str, str | None], Array] = {
        (name, None): mw for name, mw in lost_mw.items()
    }
    for cover in covers:
        pair, rest = (cover.failed.name, cover.helper.name), (cover.failed.name, None)
        given_mw[pair] = given_mw.get(pair, 0.0) + cover.mw
        given_mw[rest] = given_mw[rest] - cover.mw
    records = [
        MakeUp(failed_unit=failed, unit=helper, period=period, mw=mw)
        for (failed, helper), curve in given_mw.items()
        for period, mw in enumerate(curve.round(FINE_DECIMALS).tolist(), 1)
        if mw > 0
    ]
    return sorted(records, key=lambda r: (r.period, r.failed_unit, r.unit is None, r.unit))


def _regional_units(day: OperatingDay) -> list[Unit]:
    return sorted((u for u in day.system.units if u.dispatch == "region"), key=lambda u: u.name)


def _room_mw(day: OperatingDay, unit: Unit, failing: Mask) -> Array:
    """What a running unit can add, ramping up from its plan and back to it."""
    planned_mw = day.scheduled_mw(unit)
    running = (planned_mw > 0) | (unit.min_mw == 0)
    top_mw = np.where(running & failing, day.max_mw(unit), planned_mw)
    if unit.ramp_mw_per_h is not None:
        t = np.arange(day.system.periods)
        reach_mw = np.abs(t[:, None] - t) * unit.ramp_mw_per_h * day.system.period_h
        # An outage overrides ramps, so the unit's own is no place to ramp from.
        anchors_mw = np.where(day.in_service("unit", unit.name), top_mw, np.inf)
        top_mw = np.minimum(top_mw, (anchors_mw + reach_mw).min(axis=1))
    return np.maximum(top_mw - planned_mw, 0)


def _share(pool: list[Unit], wanted_mw: dict[str, Array], room_mw: dict[str, Array]) -> list[Cover]:
    """Takes what it gives out of `wanted_mw` and `room_mw`."""
    failed = [unit for unit in pool if unit.name in wanted_mw]
    if not failed:
        return []
    wanted = np.array([wanted_mw[unit.name] for unit in failed])
    room = np.array([room_mw[unit.name] for unit in pool])
    larger = np.maximum(np.maximum(wanted.sum(axis=0), room.sum(axis=0)), NEGLIGIBLE_MW)
    given = wanted[:, None] * room[None] / larger
    for unit, left in zip(failed, wanted - given.sum(axis=1), strict=True):
        wanted_mw[unit.name] = left.round(FINE_DECIMALS + 1)
    for unit, left in zip(pool, room - given.sum(axis=0), strict=True):
        room_mw[unit.name] = left.round(FINE_DECIMALS + 1)
    return [
        Cover(unit, helper, mw)
        for unit, row in zip(failed, given, strict=True)
        for helper, mw in zip(pool, row, strict=True)
        if mw.any()
    ]
