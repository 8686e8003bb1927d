"""The region's check of the provinces' schedules, the day before and in real time."""

from collections.abc import Iterator, Mapping

import numpy as np

from tieline.regional.merged import MergedSchedules
from tieline.regional.redispatch import catch_up, cover_imbalance, relieve_overloads
from tieline.regional.security.deviations import RealTime
from tieline_shared.array_types import Array
from tieline_shared.clearing.midnight import Midnight
from tieline_shared.grid.injections import lines_out
from tieline_shared.grid.topology import Grid
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.schema.regional import NetworkCheck, Overload
from tieline_shared.schema.schedules import Schedule, Shortfall
from tieline_shared.tolerances import (
    LAST_DIGIT,
    MISMATCH_MW,
    NEGLIGIBLE_MW,
    NOISE_MW,
    clean,
    curves_of,
)


def check_network(
    day: OperatingDay,
    schedules: Mapping[str, Schedule],
    midnight: Midnight,
    real_time: RealTime | None = None,
) -> NetworkCheck:
    """Solves nothing unless something is wrong."""
    merged = MergedSchedules.of(day, schedules, midnight)
    catch_up(merged)
    before_mw = merged.flow_mw()
    if any(_overloads(merged)):
        relieve_overloads(merged)
    assessed_mw = _cover(merged, schedules, real_time) if real_time else {}
    after_mw = merged.flow_mw()
    return NetworkCheck(
        overloads=list(_found(merged.grid, before_mw, after_mw)),
        redispatch_mw=_curves(_redispatch_mw(merged, schedules)),
        unplanned_import_mw=_curves(merged.unplanned_mw),
        assessed_mw=_curves(assessed_mw),
        shortfalls=[*_imbalances(merged, schedules), *_overloads(merged)],
    )


def _cover(
    merged: MergedSchedules, schedules: Mapping[str, Schedule], real_time: RealTime
) -> dict[str, Array]:
    """Returns what each province is assessed for."""
    if not (np.abs(merged.short_mw) > NOISE_MW).any() or not schedules:
        return {}
    short_mw = merged.short_mw.copy()
    unplanned_mw = {name: mw.copy() for name, mw in merged.unplanned_mw.items()}
    cover_imbalance(merged, schedules)
    return {
        name: real_time.assessed_mw(
            merged.day,
            name,
            helped_mw=merged.unplanned_mw[name] - mw,
            relieved_mw=(short_mw - merged.short_mw)[merged.grid.inside(name)].sum(axis=0),
        )
        for name, mw in unplanned_mw.items()
    }


def _redispatch_mw(merged: MergedSchedules, schedules: Mapping[str, Schedule]) -> dict[str, Array]:
    """Against a schedule of an earlier stage, units outside the market may have moved too."""
    day, market_mw = merged.day, {unit.plant.name: unit.mw for unit in merged.units}
    return {
        unit.name: (market_mw[unit.name] if unit.name in market_mw else day.scheduled_mw(unit))
        - np.array(schedules[unit.province].units[unit.name].mw)
        for unit in day.system.units
        if unit.province in schedules
    }


def _curves(values: Mapping[str, Array]) -> dict[str, list[float]]:
    """Differences that come only from the rounding of a schedule are left out."""
    return curves_of({n: np.where(np.abs(mw) > LAST_DIGIT, mw, 0.0) for n, mw in values.items()})


def _excess_mw(grid: Grid, flow_mw: Array) -> Array:
    return np.maximum(flow_mw - grid.max_mw[:, None], grid.min_mw[:, None] - flow_mw)


def _found(grid: Grid, before_mw: Array, after_mw: Array) -> Iterator[Overload]:
    for t, element in np.argwhere(_excess_mw(grid, before_mw).T > NEGLIGIBLE_MW).tolist():
        limits_mw = grid.max_mw if before_mw[element, t] > grid.max_mw[element] else grid.min_mw
        yield Overload(
            element=grid.elements[element],
            period=t + 1,
            limit_mw=abs(limits_mw[element]),
            flow_before_mw=clean(before_mw[element, t]),
            flow_after_mw=clean(after_mw[element, t]),
        )


def _imbalances(merged: MergedSchedules, schedules: Mapping[str, Schedule]) -> Iterator[Shortfall]:
    for t, at in np.argwhere(np.abs(merged.short_mw.T) > NOISE_MW).tolist():
        bus, mw = merged.grid.network.buses[at], merged.short_mw[at, t]
        if bus.province in schedules:
            yield Shortfall(
                what="shortage" if mw > 0 else "surplus",
                province=bus.province,
                place=bus.name,
                period=t + 1,
                mw=clean(abs(mw)),
            )


def _overloads(merged: MergedSchedules) -> Iterator[Shortfall]:
    """Of lines and interfaces, and the power that an island is meant to exchange and cannot."""
    grid, injection_mw = merged.grid, merged.injection_mw()
    excess_mw = _excess_mw(grid, merged.flow_mw())
    for t, out in enumerate(lines_out(merged.day)):
        over = np.flatnonzero(excess_mw[:, t] > NEGLIGIBLE_MW)
        places = [(grid.owners[i], grid.elements[i], excess_mw[i, t]) for i in over]
        island = grid.topology(out).island
        stranded_mw = np.abs(np.bincount(island, injection_mw[:, t]))
        stranded_mw[np.bincount(island).argmax()] = 0
        for i in np.flatnonzero(stranded_mw > MISMATCH_MW):
            places.append(
                ("", f"island at bus {grid.buses[(island == i).argmax()]}", stranded_mw[i])
            )
        for province, place, mw in places:
            yield Shortfall(
                what="overload", province=province, place=place, period=t + 1, mw=clean(mw)
            )
