"""A cheap commitment for given trades, from a model with one period for each commitment step.

A step has the mean load of its periods, and the reserves of the hardest one. Ramps and lines are
only roughly there, so the caller must check that the commitment carries the trades.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from math import ceil, gcd, inf

import numpy as np

from tieline.regional.d2.guided import GuidedMarket
from tieline.regional.d2.simpler import Commitment, nearest_allowed, on_range
from tieline_shared.array_types import Array, Mask, Positions
from tieline_shared.clearing.market import Market
from tieline_shared.formulation import status
from tieline_shared.formulation.problem import Area, CommitmentProblem, State, UnitModel
from tieline_shared.formulation.variables import PlantVariables
from tieline_shared.grid.limits import Watched
from tieline_shared.solve.arrays.linear import Each, Equation, Linear, add_up
from tieline_shared.tolerances import NOISE_MW


class StepModel:
    def __init__(self, problem: CommitmentProblem, sent_mw: Mapping[str, Array]) -> None:
        """`problem` has the trades in its plan, and `sent_mw` is what each plant sells."""
        self._problem, self._sent_mw = problem, sent_mw
        self._plants = {plant.name: plant for plant in problem.plants}
        self._on_range = {plant.name: on_range(plant) for plant in problem.plants}
        self._step = gcd(problem.step, problem.periods)
        self._market = market = Market(self._coarse_problem())
        for name in problem.areas:
            market.model.require("load_is_reached", (name,), self._load_is_reached(name))
        self._guided = GuidedMarket(market)
        for name in sent_mw:
            self._generate_sale(market.plants[name])

    def commit(self, watched: Watched, leeway_yuan: float) -> tuple[Commitment, Watched]:
        """The commitment, and the limits that it had to watch. `watched` is a guess at those."""
        step, limits = self._step, self._market.limits
        limits.watch((limit, t // step) for limit, t in watched if t % step == step // 2)
        chosen, on = self._guided.commit_cheaply(leeway_yuan), {}
        for name, (least, most) in self._on_range.items():
            if (least != most).any():
                v = self._market.plants[name]
                wanted = np.repeat(v.on.lower > 0 if v.settled else chosen[name], step)
                on[name] = nearest_allowed(self._plants[name], wanted, self._problem)
        return on, self._by_period(limits.watched())

    def _by_period(self, watched: Watched) -> Watched:
        """A step's limits apply to those of its periods that have the same lines out."""
        out, step_out = self._problem.lines_out, self._market.problem.lines_out
        return {
            (limit, t)
            for limit, k in watched
            for t in range(k * self._step, (k + 1) * self._step)
            if out[t] == step_out[k]
        }

    def _generate_sale(self, v: PlantVariables) -> None:
        """A seller that must be on gives what it sells, unless its water might not be enough."""
        if v.plant.water is None:
            program, columns = self._market.program, self._market.program.columns(v.mw)
            floor_mw = self._mean(self._sent_mw[v.plant.name]) * status.least_on(v.plant)
            lower, upper = program.lower[columns], program.upper[columns]
            program.set_bounds(columns, np.clip(floor_mw, lower, upper), upper)

    def _by_step(self, values: np.ndarray) -> np.ndarray:
        return values.reshape(*values.shape[:-1], -1, self._step)

    def _mean(self, mw: Array) -> Array:
        return self._by_step(mw).mean(axis=-1)

    def _any(self, mask: Mask) -> Mask:
        return np.asarray(self._by_step(mask).any(axis=-1))

    def _coarse_problem(self) -> CommitmentProblem:
        problem, step = self._problem, self._step
        return replace(
            problem,
            period_h=problem.period_h * step,
            plants=[self._coarse_plant(plant) for plant in problem.plants],
            areas={name: self._coarse_area(area) for name, area in problem.areas.items()},
            fixed_mw=self._mean(problem.fixed_mw),
            lines_out=problem.lines_out[step // 2 :: step],
            stores=[
                s if s.planned_mw is None else replace(s, planned_mw=self._mean(s.planned_mw))
                for s in problem.stores
            ],
            step=problem.step // step,
        )

    def _coarse_plant(self, plant: UnitModel) -> UnitModel:
        least, most = self._on_range[plant.name]
        if plant.name in self._sent_mw:
            least = least | _needed_to_send(plant, self._sent_mw[plant.name])
        out = self._any(~most)
        return UnitModel(
            plant.name,
            plant.bus,
            plant.min_mw,
            np.where(out, 0, self._mean(plant.max_mw)),
            plant.segments,
            must_run=self._any(least),
            out=out,
            optional=plant.optional,
            running_cost_per_h=plant.running_cost_per_h,
            start_costs=((0, plant.start_cost(inf)),),
            min_up=ceil(plant.min_up / self._step),
            min_down=ceil(plant.min_down / self._step),
            # What its state at midnight forces is in `must_run` and `out` already.
            initial=plant.initial and State(plant.initial.on, inf),
            water=plant.water,
        )

    def _coarse_area(self, area: Area) -> Area:
        def hardest(needed_mw: Array | None, used_mw: Array) -> Array | None:
            if needed_mw is None:
                return None
            return self._by_step(needed_mw + used_mw).max(axis=-1) - self._mean(used_mw)

        return Area(
            area.buses,
            self._mean(area.import_mw),
            hardest(area.up_reserve_mw, -self._spare_mw(area)),
            hardest(area.down_reserve_mw, -self._net_load_mw(area)),
        )

    def _net_load_mw(self, area: Area) -> Array:
        return -self._problem.fixed_mw[list(area.buses)].sum(axis=0) - area.import_mw

    def _spare_mw(self, area: Area) -> Array:
        """By period, with every plant on that may be."""
        buses = set(area.buses)
        inside = (plant for plant in self._problem.plants if plant.bus in buses)
        capacity_mw = sum(plant.max_mw * self._on_range[plant.name][1] for plant in inside)
        return capacity_mw - self._net_load_mw(area)

    def _load_is_reached(self, name: str) -> Iterator[Equation]:
        """A plant gives little in its first and last periods, so the others must meet the load."""
        market, area = self._market, self._market.areas[name]
        spare_mw = self._by_step(self._spare_mw(self._problem.areas[name]))
        tighter_mw = spare_mw.mean(axis=1, keepdims=True) - spare_mw
        price = self._problem.slack.shortage_yuan_per_mwh if self._problem.slack else 0
        k = area.periods
        for edge, reach_mw in ((0, self._first_reach_mw), (-1, self._last_reach_mw)):
            short_mw = market.model.variables("unreached_mw", (name, edge), 0, np.full(len(k), inf))
            market.other_costs.append(short_mw.total(price * self._problem.period_h))
            room_mw = add_up(map(reach_mw, area.plants), len(k)) - area.output_mw[k]
            yield Each(k, room_mw + short_mw[k] >= tighter_mw[:, edge])

    def _first_reach_mw(self, v: PlantVariables) -> Linear:
        """In the first period of each step: less after a start, or on the ramp from midnight."""
        plant, k, max_mw = self._plants[v.plant.name], v.periods, v.plant.max_mw.copy()
        if (opening_mw := status.opening_mw(plant)) is not None:
            max_mw[0] = min(max_mw[0], opening_mw + plant.ramp_up_mw)
        withheld_mw = np.maximum(max_mw - status.start_limit_mw(plant), 0)
        if s := v.switching:
            return max_mw * v.on[k] - s.start.total(_at(s.firsts, withheld_mw))
        starts = np.diff(v.on.lower, prepend=plant.initial is None or plant.initial.on) > 0
        return (max_mw - withheld_mw * starts) * v.on[k]

    def _last_reach_mw(self, v: PlantVariables) -> Linear:
        """In the last period of each step: less before a stop that no outage forces."""
        reach_mw = v.plant.max_mw * v.on[v.periods]
        if (s := v.switching) is None:
            return reach_mw
        stop_mw = status.stop_limit_mw(self._plants[v.plant.name])
        withheld_mw = np.maximum(v.plant.max_mw - stop_mw, 0) * ~np.roll(v.plant.out, -1)
        return reach_mw - s.stop.total(_at(s.firsts - 1, withheld_mw))


def _at(steps: Positions, mw: Array) -> Array:
    """`table[k, e]` is the MW of step k if start or stop e falls in that step, and else zero."""
    return mw[:, None] * (np.arange(len(mw))[:, None] == steps)


def _needed_to_send(plant: UnitModel, sent_mw: Array) -> Mask:
    """Where it must be on to give what it sends, with time to ramp from a start and to a stop."""
    on = np.zeros(len(sent_mw), dtype=bool)
    for t in np.flatnonzero(sent_mw > NOISE_MW).tolist():
        before = _periods_to_ramp(sent_mw[t] - status.start_limit_mw(plant), plant.ramp_up_mw)
        after = _periods_to_ramp(sent_mw[t] - status.stop_limit_mw(plant), plant.ramp_down_mw)
        on[max(t - before, 0) : t + after + 1] = True
    return on


def _periods_to_ramp(mw: float, ramp_mw: float) -> int:
    return ceil(mw / max(ramp_mw, NOISE_MW)) if mw > 0 else 0
