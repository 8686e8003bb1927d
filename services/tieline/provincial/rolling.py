"""One compiled model for dispatches that follow one another, such as the windows of real time."""

from typing import Any

from tieline_shared.clearing.market import ClearedSchedule, Market
from tieline_shared.formulation.problem import CommitmentProblem, UnitModel
from tieline_shared.formulation.user.constraints import NO_CONSTRAINTS, Constraints
from tieline_shared.grid.limits import Injections
from tieline_shared.solve.program import Program


class RollingMarket:
    """Builds rows and costs only when they change. Otherwise only the bounds are new.

    Each solve starts cold from the matrix that a fresh `Market` has, so it gives the same result.
    """

    def __init__(self) -> None:
        self._built: Market | None = None
        self._shape: Any = None
        self.builds = 0

    def clear(
        self, problem: CommitmentProblem, constraints: Constraints = NO_CONSTRAINTS
    ) -> ClearedSchedule:
        market = Market(problem, constraints)
        shape = _shape(market)
        if self._built and shape is not None and shape == self._shape:
            market.program = Program(market.model, like=self._built.program)
            market.injections = Injections(problem.fixed_mw, self._built.injections.moved)
        else:
            self._built, self._shape, self.builds = market, shape, self.builds + 1
        return market.clear()


def _shape(market: Market) -> Any:
    """All that its coefficients and costs depend on. None if it cannot share a compiled model."""
    problem, areas = market.problem, market.problem.areas.values()
    if any(a.up_reserve_mw is not None or a.down_reserve_mw is not None for a in areas):
        return None
    if market.constraints or not all(v.settled for v in market.plants.values()):
        return None
    return (
        market.model.layout(),
        problem.period_h,
        len(problem.fixed_mw),
        [list(area.buses) for area in areas],
        [_plant_shape(plant) for plant in problem.plants],
        [(s.storage, s.bus, s.missed_cost_per_mwh, s.planned_mw is None) for s in problem.stores],
        [(s.what, s.buses.tolist(), s.price_yuan_per_mwh) for s in market.slack],
    )


def _plant_shape(plant: UnitModel) -> Any:
    water = plant.water and ([value for value, _ in plant.water.later_uses], plant.max_mw.tolist())
    return plant.bus, plant.min_mw, plant.segments, plant.running_cost_per_h, water
