"""The real-time market: the day-ahead commitment, dispatched hour by hour on what happens."""

from collections.abc import Sequence
from dataclasses import replace

from tieline.provincial.as_run import as_it_was_run
from tieline.provincial.day_ahead import MAX_NODES, clear_day
from tieline.provincial.day_constraints import DayConstraints
from tieline.provincial.executed import Executed, looking_ahead, whole_day
from tieline.provincial.foresight import Window, outlook, stable_stretches, windows
from tieline.provincial.neighbours import Estimate, province_problem
from tieline.provincial.rationing import Rationing
from tieline.provincial.rolling import RollingMarket
from tieline.provincial.schedule import schedule_of
from tieline_shared.clearing.market import Market
from tieline_shared.clearing.midnight import Midnight
from tieline_shared.formulation.problem import CommitmentProblem, Store, UnitModel
from tieline_shared.formulation.status import state_after
from tieline_shared.formulation.user.constraints import (
    Constraints,
    UnmetError,
)
from tieline_shared.formulation.user.in_force import NONE_IN_FORCE, InForce
from tieline_shared.grid.topology import Grid
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.schema.assets import Unit
from tieline_shared.schema.schedules import Schedule
from tieline_shared.schema.system import System
from tieline_shared.solve.recording import record, recording

_QUICK_MIN_DOWN_H = 2


def clear_real_time(
    actual: OperatingDay,
    expected: OperatingDay,
    province: str,
    midnight: Midnight,
    others: Estimate,
    planned: Schedule | None = None,
    in_force: InForce = NONE_IN_FORCE,
) -> Schedule:
    """`expected` has the forecast, and the plan as it stood before the day began."""
    planned = planned or _plan_afresh(expected, province, midnight, others, in_force)
    grid, rationing = Grid(actual.system.network), Rationing(expected, planned)
    done: list[Executed] = []
    market = RollingMarket()
    rules = DayConstraints(actual, grid, midnight, planned, in_force)
    for stretch in stable_stretches(actual, expected):
        real = province_problem(stretch.actual, grid, province, midnight, others)
        forecast = province_problem(stretch.expected, grid, province, midnight, others)
        for window in windows(stretch, real):
            problem = _continuing(outlook(real, forecast, window), done)
            problem = rationing.rationed(_following(problem, planned, window), done, window)
            constraints = rules.of_window(window, done)
            done.append(_dispatch(market, window, problem, constraints, actual.system))
    cleared = whole_day(done)
    rules.check(cleared)
    record(cleared.solve.objective_yuan, lambda: list(as_it_was_run(done, rules)))
    schedule = schedule_of(actual, grid, province, midnight, cleared)
    return schedule.model_copy(update={"looking_ahead": looking_ahead(done)})


def _plan_afresh(
    day: OperatingDay, province: str, midnight: Midnight, others: Estimate, in_force: InForce
) -> Schedule:
    # This stands in for a day-ahead market, so it is no part of real time's exported model.
    with recording():
        return clear_day(day, province, midnight, others, None, in_force)


def _continuing(problem: CommitmentProblem, done: Sequence[Executed]) -> CommitmentProblem:
    """From where the last window left the plants and storage."""
    if not done:
        return problem
    last = done[-1]
    kept, cleared = last.kept, last.cleared
    plants: list[UnitModel] = []
    for plant, before in zip(problem.plants, last.problem.plants, strict=True):
        on, mw = cleared.on[plant.name][kept], cleared.mw[plant.name][kept]
        plants.append(replace(plant, initial=state_after(before.initial, on, mw)))
    stores: list[Store] = []
    for store in problem.stores:
        held_mwh = cleared.storages[store.storage.name].energy_mwh[kept][-1]
        stores.append(replace(store, opening_mwh=min(max(held_mwh, 0), store.storage.energy_mwh)))
    return replace(problem, plants=plants, stores=stores)


def _following(problem: CommitmentProblem, planned: Schedule, window: Window) -> CommitmentProblem:
    """Plants keep to the planned commitment as nearly as they can, and storage to its energy."""
    plants = []
    for plant in problem.plants:
        wanted = plant.must_run | planned.units[plant.name].on
        plants.append(replace(plant, must_run=wanted[window.first :], optional=False))
    stores = []
    for store in problem.stores:
        planned_mwh = planned.storages[store.storage.name].energy_mwh[window.last - 1]
        stores.append(replace(store, closing_mwh=max(planned_mwh, 0)))
    return replace(problem, plants=plants, stores=stores)


def _dispatch(
    market: RollingMarket,
    window: Window,
    problem: CommitmentProblem,
    constraints: Constraints,
    system: System,
) -> Executed:
    """Only a shortage lets running plants stay on, and quick ones start, beyond the plan.

    Using water that no running unit could replace counts as a shortage, as it causes one later.
    """
    try:
        cleared = market.clear(problem, constraints)
    except UnmetError as error:
        if error.nearest is None:
            raise
        constraints = error.nearest
        cleared = market.clear(problem, constraints)
    rules = system.province(next(iter(problem.areas)))
    water_values = cleared.water_value_yuan_per_mwh.values()
    dry = any(value.max() >= rules.price_cap_yuan_per_mwh for value in water_values)
    if not dry and all(shortfall.what != "shortage" for shortfall in cleared.shortfalls):
        return Executed(window, problem, cleared, constraints)
    plants = [
        replace(p, optional=bool(p.initial and p.initial.on) or _quick(system.unit_by_name[p.name]))
        for p in problem.plants
    ]
    hint = {name: on.tolist() for name, on in cleared.on.items()}
    freed = Market(replace(problem, plants=plants), constraints)
    cleared = freed.clear(system.solver.gap, hint, max_nodes=MAX_NODES)
    return Executed(window, problem, cleared, constraints)


def _quick(unit: Unit) -> bool:
    return unit.fuel in ("gas", "hydro") or unit.min_down_h <= _QUICK_MIN_DOWN_H
