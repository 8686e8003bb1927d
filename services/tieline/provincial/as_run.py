"""Real time as one model, for an export: the part of each dispatch that was carried out."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from tieline.provincial.day_constraints import DayConstraints
from tieline.provincial.executed import Executed, looking_ahead
from tieline_shared.clearing.market import Market
from tieline_shared.formulation.problem import Area, CommitmentProblem, UnitModel, Water
from tieline_shared.solve.arrays.linear import Each
from tieline_shared.solve.matrix import Matrix


def as_it_was_run(done: Sequence[Executed], rules: DayConstraints) -> Iterator[Matrix]:
    """Each begins where the one before ended, so they share no variable."""
    for count, executed in enumerate(done, 1):
        market = Market(_carried_out(executed), rules.as_carried_out(done[:count]))
        _hand_over(market, executed)
        periods = market.problem.periods
        yield market.statement({(w, t) for w, t in executed.cleared.watched if t < periods})


def _carried_out(executed: Executed) -> CommitmentProblem:
    """Without the periods that it only looked ahead to, and with the commitment as it was."""
    problem, kept = executed.problem, executed.kept

    def plant(p: UnitModel) -> UnitModel:
        curves = {"max_mw": p.max_mw[kept], "out": p.out[kept]}
        on, water = executed.cleared.on[p.name][kept], p.water and Water(p.water.mwh)
        return replace(p, must_run=on, optional=False, water=water, **curves)  # type: ignore[arg-type]

    return replace(
        problem,
        plants=list(map(plant, problem.plants)),
        areas={name: Area(a.buses, a.import_mw[kept]) for name, a in problem.areas.items()},
        fixed_mw=problem.fixed_mw[:, kept],
        lines_out=problem.lines_out[kept],
        stores=[
            replace(
                s, closing_mwh=0, planned_mw=None if s.planned_mw is None else s.planned_mw[kept]
            )
            for s in problem.stores
        ],
    )


def _hand_over(market: Market, executed: Executed) -> None:
    """What the look-ahead decided is fixed: energy stored, water used, and ramps prepared."""
    model, cleared, kept = market.model, executed.cleared, executed.kept
    last = np.array([market.problem.periods - 1])
    for v in market.stores:
        name = v.store.storage.name
        held = v.energy_mwh[last] == cleared.stored_mwh[name][last]
        model.require("energy_handed_over", (name,), [Each(last, held)])
    for plant in (water.user for water in market.waters):
        name = plant.plant.name
        used = plant.mw.total() == cleared.mw[name][kept].sum()
        model.require("water_handed_over", (name,), [Each(last, used)])
    for name in looking_ahead([executed]):
        prepared = market.plants[name].mw[last] == cleared.mw[name][last]
        model.require("output_handed_over", (name,), [Each(last, prepared)])
