"""Smaller forms of the region's problem, with the same plants and periods."""

from collections.abc import Mapping
from dataclasses import replace
from math import inf

import numpy as np

from tieline_shared.array_types import Mask
from tieline_shared.formulation import status
from tieline_shared.formulation.problem import CommitmentProblem, UnitModel

Commitment = Mapping[str, Mask]
"""By plant that has a choice, and period."""

# In choosing a commitment, an offer whose prices rise by less than this share counts as flat.
_NEARLY_FLAT = 0.25


def on_range(plant: UnitModel) -> tuple[Mask, Mask]:
    """Where it must be on, and where it may be."""
    least = status.least_on(plant)
    return least, status.most_on(plant) if plant.optional else least


def relaxed(problem: CommitmentProblem) -> CommitmentProblem:
    """It allows all that `problem` does, and has no commitment or ramp: only storage and water
    join one period to the next.
    """
    return replace(problem, plants=[_unbound(p, problem.period_h) for p in problem.plants])


def _unbound(plant: UnitModel, period_h: float) -> UnitModel:
    """A plant with a choice is on wherever it may be, and may run below its minimum."""
    least, most = on_range(plant)
    min_mw = plant.min_mw if np.array_equal(least, most) else 0.0
    price, width_mw = _mean_offer(plant)
    # Only a plant that may be forced to run gives its bus room for surplus.
    forced = plant.min_mw > 0 or plant.ramp_down_mw < inf
    return UnitModel(
        plant.name,
        plant.bus,
        min_mw,
        plant.max_mw,
        [(price, plant.min_mw + width_mw - min_mw)],
        must_run=most,
        out=~most,
        floor_mw=status.least_mw(plant) if forced else None,
        water=plant.water and replace(plant.water, mwh=_usable_mwh(plant, period_h)),
    )


def flattened(problem: CommitmentProblem) -> CommitmentProblem:
    """Each nearly flat offer is one segment. Welfare does not depend on offers."""
    return replace(problem, plants=[_flattened(plant) for plant in problem.plants])


def _flattened(plant: UnitModel) -> UnitModel:
    prices = [price for price, _ in plant.segments]
    if len(prices) < 2 or prices[-1] - prices[0] > _NEARLY_FLAT * abs(prices[0]):
        return plant
    return replace(plant, segments=[_mean_offer(plant)])


def _mean_offer(plant: UnitModel) -> tuple[float, float]:
    width_mw = sum(mw for _, mw in plant.segments)
    return sum(price * mw / width_mw for price, mw in plant.segments), width_mw


def settled(problem: CommitmentProblem, on: Commitment) -> CommitmentProblem:
    """Every plant follows this commitment."""
    plants = [_following(p, on[p.name]) if p.name in on else p for p in problem.plants]
    return replace(problem, plants=plants)


def at_least(problem: CommitmentProblem, on: Commitment) -> CommitmentProblem:
    """Every plant runs where this commitment says, and may run longer."""
    plants = [replace(p, must_run=on[p.name]) if p.name in on else p for p in problem.plants]
    return replace(problem, plants=plants)


def _following(plant: UnitModel, on: Mask) -> UnitModel:
    return replace(plant, must_run=on, optional=False)


def nearest_allowed(plant: UnitModel, wanted: Mask, problem: CommitmentProblem) -> Mask:
    """The wanted commitment, lengthened until the whole model allows it; or else the least one."""
    least, most = on_range(plant)
    may_change = np.arange(len(least)) % problem.step == 0
    may_change[1:] |= np.diff(least) | np.diff(most)
    firsts, stretch = np.flatnonzero(may_change), np.cumsum(may_change) - 1
    on = (wanted & most) | least
    while True:
        on = np.logical_or.reduceat(on, firsts)[stretch]
        followed = status.least_on(_following(plant, on))
        if not (followed & ~on).any():
            break
        on = on | followed
    allowed = np.array_equal(followed, on) and (
        _usable_mwh(_following(plant, on), problem.period_h) <= _usable_mwh(plant, problem.period_h)
    )
    return on if allowed else least


def _usable_mwh(plant: UnitModel, period_h: float) -> float:
    """Its daily limit, or the energy that its state forces it to give if that is more."""
    forced_mwh = float(status.least_mw(plant).sum()) * period_h
    return max(plant.water.mwh, forced_mwh) if plant.water else inf
