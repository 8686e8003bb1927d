"""A finished day as three problems: one regional market, a bound on it, and the provinces alone.

All three get the load, weather, outages and DC flows of the run's final dispatch, and offers at
true cost. None is asked to hold more reserve, or to end with more stored energy, than the run did.
So the run's own dispatch is one solution of the bounding problem, and cannot cost less.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from tieline.results.economics.final_day import FinalDay
from tieline.scenario.model import changed_system
from tieline_shared.clearing.from_day import problem_of
from tieline_shared.clearing.midnight import Midnight
from tieline_shared.formulation.problem import Area, CommitmentProblem, UnitModel
from tieline_shared.grid.security import Security
from tieline_shared.grid.topology import Grid
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.market.plans import plan_of
from tieline_shared.schema.assets import Unit
from tieline_shared.schema.daily_stages import BASE_PLAN
from tieline_shared.schema.plans import TiePlan
from tieline_shared.schema.system import System

_REGION = "region"
# A region-dispatched unit follows its plan, which need not keep these limits.
_NO_LIMITS = {"min_mw": 0, "ramp_mw_per_h": None, "min_up_h": 0, "min_down_h": 0, "must_run": False}


def without_trades(final: FinalDay) -> FinalDay:
    """Only the base plan moves power between provinces, and sets the region's own units."""
    base = plan_of(block for block in final.day.plan.blocks if block.market == BASE_PLAN.name)
    day = replace(final.day, plan=base.model_copy(update={"link_mw": final.day.plan.link_mw}))
    mw = {u.name: day.scheduled_mw(u) for u in day.system.units if u.dispatch == "region"}
    on = {name: curve > 0 for name, curve in mw.items()}
    return replace(final, day=day, mw=final.mw | mw, on=final.on | on)


def separate_problem(alone: FinalDay, midnight: Midnight) -> CommitmentProblem:
    """Each province balances by itself."""
    return _held_to_the_run(problem_of(alone.day, Grid(alone.day.system.network), midnight), alone)


def joint_problem(final: FinalDay, midnight: Midnight) -> CommitmentProblem:
    return _one_market(final, midnight, {})


def bounding_problem(
    final: FinalDay, midnight: Midnight, first_day: bool
) -> CommitmentProblem | None:
    """The joint problem, less what the run need not have kept. None if that is nothing.

    After the first day, units may begin in any state, so the days' bounds add up to one for all.
    """
    system, problem = final.day.system, _one_market(final, midnight, _NO_LIMITS)
    between_steps = any(
        np.any((np.flatnonzero(np.diff(final.on[plant.name])) + 1) % problem.step)
        for plant in problem.plants
        if plant.optional
    )
    regional = any(unit.dispatch == "region" for unit in system.units)
    if first_day and not (between_steps or regional or problem.security.n_minus_1):
        return None

    def freed(plant: UnitModel) -> UnitModel:
        if first_day or system.unit_by_name[plant.name].renewable:
            return plant
        # A must-run unit may still have been waiting out yesterday's outage.
        return replace(plant, initial=None, must_run=plant.must_run & final.on[plant.name])

    return replace(
        problem,
        plants=[freed(plant) for plant in problem.plants],
        security=Security.of(problem.grid),
        step=1 if between_steps else problem.step,
    )


def _one_market(
    final: FinalDay, midnight: Midnight, regional_limits: Mapping[str, object]
) -> CommitmentProblem:
    def in_the_market(unit: Unit) -> Unit:
        regional = unit.dispatch == "region"
        return (
            unit.model_copy(update={"dispatch": "market", **regional_limits}) if regional else unit
        )

    system = _with_units(final.day.system, in_the_market)
    plan = TiePlan(link_mw=final.day.plan.link_mw)
    day = OperatingDay(system, final.day.conditions, plan, final.day.offers)
    problem = problem_of(day, Grid(system.network), midnight)
    names, nothing = list(problem.areas), np.zeros(system.periods)
    region = Area(
        range(len(problem.grid.buses)),
        nothing,
        sum(map(day.up_reserve_mw, names), nothing),
        sum(map(day.down_reserve_mw, names), nothing),
    )
    return _held_to_the_run(replace(problem, areas={_REGION: region}), final)


def _with_units(system: System, change: Callable[[Unit], Unit]) -> System:
    return changed_system(system, units=[change(unit) for unit in system.units])


def _held_to_the_run(problem: CommitmentProblem, final: FinalDay) -> CommitmentProblem:
    stores = [
        replace(store, closing_mwh=max(final.storages[store.storage.name].energy_mwh[-1], 0))
        for store in problem.stores
    ]
    areas = {
        name: _with_held_reserve(a, problem.plants, final) for name, a in problem.areas.items()
    }
    return replace(problem, stores=stores, areas=areas)


def _with_held_reserve(area: Area, plants: Sequence[UnitModel], final: FinalDay) -> Area:
    """Real time spends reserve, so the run may have ended with less than the rules ask ahead."""
    up_mw, down_mw = np.zeros((2, final.day.system.periods))
    for plant in (plant for plant in plants if plant.bus in area.buses):
        on = final.on[plant.name] | final.day.system.unit_by_name[plant.name].renewable
        up_mw += plant.max_mw * on - final.mw[plant.name]
        down_mw += final.mw[plant.name] - plant.min_mw * on
    assert area.up_reserve_mw is not None and area.down_reserve_mw is not None
    return replace(
        area,
        up_reserve_mw=np.minimum(area.up_reserve_mw, up_mw),
        down_reserve_mw=np.minimum(area.down_reserve_mw, down_mw),
    )
