"""A delivery day's final results, after the changes of all later stages."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import islice, zip_longest

from tieline.results.batch import Batch
from tieline_shared.schema.base import Curve
from tieline_shared.schema.daily_stages import REAL_TIME
from tieline_shared.schema.ledger import DailyStatement, Entry
from tieline_shared.schema.monthly import MonthlyStatement
from tieline_shared.schema.plans import Block, TiePlan, Trade
from tieline_shared.schema.regional import NetworkCheck
from tieline_shared.schema.schedules import Schedule, Shortfall
from tieline_shared.schema.stages import MARKETS
from tieline_shared.schema.system import System

RESERVES = ("up-reserve", "down-reserve")


def total(curves: Iterable[Curve], periods: int) -> Curve:
    """The sum in each period. A curve of the wrong length, from an altered message, is accepted."""
    columns = zip_longest([0.0] * periods, *curves, fillvalue=0.0)
    return list(map(sum, islice(columns, periods)))


def final_schedules(batch: Batch) -> dict[str, tuple[str, Schedule]]:
    """By province: its latest schedule, with that schedule's stage."""
    return {schedule.province: (stage, schedule) for stage, schedule in batch.each(Schedule)}


def left_on(batch: Batch) -> dict[str, bool]:
    """By unit: whether it runs at the day's end."""
    schedules = (schedule for _, schedule in final_schedules(batch).values())
    return {name: unit.on[-1] for s in schedules for name, unit in s.units.items() if unit.on}


def redispatch_mw(batch: Batch, stage: str) -> Mapping[str, Curve]:
    check = batch.latest(NetworkCheck, stage)
    return check.redispatch_mw if check else {}


def output_mw(batch: Batch, stage: str, schedule: Schedule) -> dict[str, Curve]:
    """By unit: its province's schedule plus the region's redispatch."""
    moved, periods = redispatch_mw(batch, stage), batch.system.periods
    return {
        name: total((unit.mw, moved[name]), periods) if name in moved else unit.mw
        for name, unit in schedule.units.items()
    }


def curtailed_mw(batch: Batch, stage: str, schedule: Schedule) -> Curve:
    """Wind and solar left unused, after redispatch."""
    moved, periods = redispatch_mw(batch, stage), batch.system.periods
    units = batch.system.units_of(schedule.province)
    raised = total((moved[u.name] for u in units if u.renewable and u.name in moved), periods)
    return [max(mw - up, 0.0) for mw, up in zip(schedule.curtailed_mw, raised, strict=False)]


def dc_import_mw(system: System, plan: TiePlan, province: str) -> Curve:
    """What DC links land in the province, less what they draw from it."""
    buses = {bus.name for bus in system.network.buses if bus.province == province}
    flows = []
    for link in system.links:
        if link.kind == "dc" and link.name in plan.link_mw:
            share = (link.to_bus in buses) - (link.from_bus in buses) / (1 - link.loss_rate)
            flows.append([share * mw for mw in plan.link_mw[link.name]])
    return total(flows, system.periods)


def final_shortfalls(batch: Batch) -> list[tuple[str, Shortfall]]:
    """The shortfalls that no later stage removed, each with its stage.

    A network check replaces the shortage, surplus and overload of the schedules that it saw.
    """
    checks = batch.each(NetworkCheck)
    checked_at, check = checks[-1] if checks else ("", NetworkCheck())
    schedules = final_schedules(batch)
    unchecked = {
        province
        for province, (stage, _) in schedules.items()
        if batch.stages.precedes(checked_at or None, stage)
    }
    outdated = unchecked | {""} if unchecked else set()
    found = [(checked_at, s) for s in check.shortfalls if s.province not in outdated]
    for province in sorted(unchecked):
        stage, schedule = schedules[province]
        found += [(stage, s) for s in schedule.shortfalls if s.what not in RESERVES]
    return found + _reserve_shortfalls(batch)


def _reserve_shortfalls(batch: Batch) -> list[tuple[str, Shortfall]]:
    """From the last schedule before real time, because real time uses the reserve up."""
    ahead = {s.province: (stage, s) for stage, s in batch.each(Schedule) if stage != REAL_TIME}
    return [
        (stage, shortfall)
        for _, (stage, schedule) in sorted((final_schedules(batch) | ahead).items())
        for shortfall in schedule.shortfalls
        if shortfall.what in RESERVES
    ]


def traded_mwh(batch: Batch) -> dict[str, float]:
    """By market: energy between provinces, landed and as executed. Reserve is in MW × hours."""
    plan = batch.latest(TiePlan)
    trades = {trade.block: trade for trade in batch.all(Trade)}
    energy: dict[str, float] = defaultdict(float)
    for block in plan.blocks if plan else ():
        landed = total(_landed_curves(block, trades.get(block.name)), batch.system.periods)
        shares = block.executed_share or [1.0] * len(landed)
        executed = (mw * share for mw, share in zip(landed, shares, strict=False))
        energy[block.market] += sum(executed) * batch.system.period_h
    return energy


def _landed_curves(block: Block, trade: Trade | None) -> list[Curve]:
    if MARKETS[block.market].settlement == "link-contract":
        return list(block.link_mw.values())
    if trade is not None:
        return [deal.mw for deal in trade.deals if deal.side == "buy"]
    return [[max(mw, 0.0) for mw in curve] for curve in block.import_mw.values()]


def statements(batch: Batch) -> list[tuple[str, DailyStatement | MonthlyStatement]]:
    return [*batch.each(DailyStatement), *batch.each(MonthlyStatement)]


def entries(batch: Batch) -> list[tuple[str, Entry]]:
    return [(stage, e) for stage, statement in statements(batch) for e in statement.entries]
