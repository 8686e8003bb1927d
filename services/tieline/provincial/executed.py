"""Joining the parts of real-time dispatches that were carried out."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from tieline.provincial.foresight import Window
from tieline_shared.array_types import Array
from tieline_shared.clearing.market import ClearedSchedule
from tieline_shared.formulation.problem import CommitmentProblem
from tieline_shared.formulation.status import cost_of_starts
from tieline_shared.formulation.user.constraints import (
    Constraints,
)
from tieline_shared.market.bidding.steps import first_mw
from tieline_shared.schema.base import ConstraintPrice, SolveReport
from tieline_shared.schema.schedules import Congestion, Shortfall, StorageSchedule
from tieline_shared.tolerances import MISMATCH_MW, clean

Record = TypeVar("Record", Shortfall, Congestion)


@dataclass(frozen=True)
class Executed:
    window: Window
    problem: CommitmentProblem
    cleared: ClearedSchedule
    constraints: Constraints
    """The user's, as this dispatch saw them."""

    @property
    def kept(self) -> slice:
        return slice(self.window.kept - self.window.first)

    def in_day(self, records: list[Record]) -> list[Record]:
        """Those of the periods carried out, numbered from midnight."""
        first = self.window.first
        return [
            record.model_copy(update={"period": first + record.period})
            for record in records
            if first + record.period <= self.window.kept
        ]

    def constraint_prices(self) -> list[ConstraintPrice]:
        """Without the relations that lie wholly in the periods that it only looked ahead to."""
        part = {"part": f"dispatch from period {self.window.first + 1}"}
        return [
            price.model_copy(update=part)
            for price in self.cleared.constraints
            if (price.first_period or 0) <= self.window.kept
        ]


def whole_day(done: Sequence[Executed]) -> ClearedSchedule:
    """The objective is what the day cost as it was run, and the gap that of its worst window."""

    def joined(part: Callable[[ClearedSchedule], Any]) -> Any:
        return np.concatenate([np.asarray(part(e.cleared))[..., e.kept] for e in done], axis=-1)

    def storage(name: str) -> StorageSchedule:
        return StorageSchedule(
            charge_mw=joined(lambda c: c.storages[name].charge_mw).tolist(),
            discharge_mw=joined(lambda c: c.storages[name].discharge_mw).tolist(),
            energy_mwh=joined(lambda c: c.storages[name].energy_mwh).tolist(),
        )

    def by_name(part: Callable[[ClearedSchedule], dict[str, Any]]) -> dict[str, Any]:
        return {
            name: np.concatenate([part(e.cleared)[name][e.kept] for e in done])
            for name in part(done[0].cleared)
        }

    def constraint_cost(name: str) -> Array:
        return joined(lambda c: c.constraint_cost_yuan_per_mwh.get(name, 0 * c.mw[name]))

    constrained = {name for e in done for name in e.cleared.constraint_cost_yuan_per_mwh}
    cost = sum(term for executed in done for term in _costs_yuan(executed))
    gap = max(executed.cleared.solve.gap for executed in done)
    return ClearedSchedule(
        on=by_name(lambda c: c.on),
        mw=by_name(lambda c: c.mw),
        storages={name: storage(name) for name in done[0].cleared.storages},
        stored_mwh=by_name(lambda c: c.stored_mwh),
        price_yuan_per_mwh=joined(lambda c: c.price_yuan_per_mwh),
        injection_mw=joined(lambda c: c.injection_mw),
        shortfalls=[each for e in done for each in e.in_day(e.cleared.shortfalls)],
        congestion=[each for e in done for each in e.in_day(e.cleared.congestion)],
        solve=SolveReport(
            objective_yuan=clean(cost), bound_yuan=clean(cost - gap * abs(cost)), gap=gap
        ),
        water_value_yuan_per_mwh=by_name(lambda c: c.water_value_yuan_per_mwh),
        constraints=[price for executed in done for price in executed.constraint_prices()],
        constraint_cost_yuan_per_mwh={name: constraint_cost(name) for name in sorted(constrained)},
        watched=set(),
    )


def looking_ahead(done: Sequence[Executed]) -> dict[str, list[int]]:
    """By plant: the periods in which a ramp or stop in the expected next period held it back."""
    held: dict[str, list[int]] = defaultdict(list)
    for executed in done:
        window, cleared = executed.window, executed.cleared
        last = window.kept - window.first - 1
        for plant in executed.problem.plants if window.kept < window.last else ():
            on, mw = cleared.on[plant.name], cleared.mw[plant.name]
            step_mw = mw[last + 1] - mw[last]
            room_mw = min(plant.ramp_up_mw - step_mw, plant.ramp_down_mw + step_mw)
            if on[last] and (room_mw if on[last + 1] else plant.stop_mw - mw[last]) < MISMATCH_MW:
                held[plant.name].append(window.kept)
    return dict(held)


def _costs_yuan(executed: Executed) -> Iterator[float]:
    problem, cleared, kept = executed.problem, executed.cleared, executed.kept
    period_h = problem.period_h
    for plant in problem.plants:
        on = cleared.on[plant.name][kept]
        yield cost_of_starts(plant, on) + plant.running_cost_per_h * on.sum() * period_h
        for above_mw in (cleared.mw[plant.name][kept][on] - plant.min_mw).tolist():
            yield from (price * mw * period_h for price, mw in first_mw(plant.segments, above_mw))
    for storage in (store.storage for store in problem.stores):
        discharge_mw = cleared.storages[storage.name].discharge_mw[kept]
        yield storage.cost_yuan_per_mwh * sum(discharge_mw) * period_h
    if prices := problem.slack:
        for short in executed.in_day(cleared.shortfalls):
            over = short.what == "overload"
            price = prices.overload_yuan_per_mwh if over else prices.shortage_yuan_per_mwh
            yield price * short.mw * period_h
