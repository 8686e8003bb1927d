"""A plant's constraints and cost.

This is the three-binary formulation of Knueven, Ostrowski and Watson (2020). Equation numbers are
those of PGLib-UC's statement of it; rows here may be tighter, and allow the same schedules.
"""

from collections.abc import Iterator
from math import inf

import numpy as np
from pyomo.core import ConcreteModel

from tieline_shared.commitment import status
from tieline_shared.commitment.variables import PlantVariables, Relation, Term, add_variables

# By period of a start or a stop: the capability that it takes away in some other period.
Withheld = dict[int, float]


def status_change(v: PlantVariables) -> Iterator[Relation]:
    """A change of state is a start or a stop (eq. 6, 12)."""
    for t in v.start:
        if t or v.plant.initial:
            was_on = v.on[t - 1] if t or not v.plant.initial else int(v.plant.initial.on)
            yield v.on[t] - was_on - v.start[t] + v.stop[t] == 0


def min_up_time(v: PlantVariables) -> Iterator[Relation]:
    """A plant that started lately is on, unless it has failed since (eq. 13)."""
    failed = -1
    for t in v.start:
        failed = t if v.plant.out[t] else failed
        since = min(max(t - v.plant.min_up, failed), t - 1)
        yield sum(v.start[k] for k in range(since + 1, t + 1) if k in v.start) - v.on[t] <= 0


def min_down_time(v: PlantVariables) -> Iterator[Relation]:
    """A plant that stopped lately is off (eq. 14)."""
    for t in v.stop:
        recent = range(max(t - v.plant.min_down + 1, 0), t + 1)
        yield sum(v.stop[k] for k in recent if k in v.stop) + v.on[t] <= 1


def output(v: PlantVariables) -> Iterator[Relation]:
    """Output is the minimum plus the segments above it (eq. 21)."""
    if v.segments or not v.settled:
        for t, mw in enumerate(v.mw):
            yield sum((s[t] for s in v.segments), v.plant.min_mw * v.on[t]) + -1 * mw == 0


def capability(v: PlantVariables) -> Iterator[Relation]:
    """Output and spinning reserve fit the plant, less soon after a start or before a stop.

    Eq. 17 and 18, carried along the ramp for as long as the minimum up time allows.
    """
    if v.settled:
        return
    for t, max_mw in enumerate(v.plant.max_mw.tolist()):
        starts, stops = _recent_starts(v, t, max_mw), _coming_stops(v, t, max_mw)
        used = v.mw[t] + -max_mw * v.on[t]
        if v.spinning:
            # Reserve need not ramp down, so only the stop's own limit holds it back.
            ramped, next_mw = stops, max_mw - v.plant.stop_mw
            stops = {t + 1: next_mw} if t + 1 in v.stop and next_mw > 0 else {}
            if ramped != stops:
                yield used + _withheld(v.stop, ramped) <= 0
            used = used + v.spinning[t]
        if starts and stops and max(stops) - min(starts) >= v.plant.min_up:
            yield used + _withheld(v.start, starts) <= 0
            yield used + _withheld(v.stop, stops) <= 0
        else:
            yield used + _withheld(v.start, starts) + _withheld(v.stop, stops) <= 0


def _withheld(events: dict[int, Term], withheld_mw: Withheld) -> Term:
    return sum(mw * events[t] for t, mw in withheld_mw.items())


def _recent_starts(v: PlantVariables, t: int, max_mw: float) -> Withheld:
    """The starts that would leave the plant on at `t`, and still ramping up."""
    plant, found = v.plant, {}
    reach_mw = status.start_limit_mw(plant)
    for k in range(t, -1, -1):
        if reach_mw >= max_mw or plant.out[k] or (t - k >= plant.min_up and v.on[k] is not v.on[t]):
            break
        if k in v.start:
            found[k] = max_mw - reach_mw
        reach_mw += plant.ramp_up_mw
    return found


def _coming_stops(v: PlantVariables, t: int, max_mw: float) -> Withheld:
    """The stops that would have the plant on at `t`, and already ramping down."""
    plant, found = v.plant, {}
    reach_mw = status.stop_limit_mw(plant)
    for k in range(t + 1, len(v.mw)):
        may_start_later = k - t > plant.min_up and v.on[k - 1] is not v.on[t]
        if reach_mw >= max_mw or plant.out[k] or plant.out[t] or may_start_later:
            break
        if k in v.stop:
            found[k] = max_mw - reach_mw
        reach_mw += v.ramp_down_mw[k]
    return found


def ramping(v: PlantVariables) -> Iterator[Relation]:
    """Output moves no faster than the plant's ramps (eq. 8, 9, 19, 20)."""
    plant, before_mw = v.plant, status.opening_mw(v.plant)
    span_mw = max(plant.max_mw.max(), before_mw or 0) - plant.min_mw
    if min(plant.ramp_up_mw, plant.ramp_down_mw) >= span_mw:
        return
    if before_mw is not None and not v.settled:
        yield from _ramps_with_change(v, 0, 1, before_mw - plant.min_mw, span_mw)
    for t in range(1, len(v.mw)):
        if t in v.start:
            above = v.mw[t - 1] + -plant.min_mw * v.on[t - 1]
            yield from _ramps_with_change(v, t, v.on[t - 1], above, span_mw)
        elif not v.settled or (v.on[t - 1] and v.on[t]):
            yield (-v.ramp_down_mw[t], v.mw[t] + -1 * v.mw[t - 1], plant.ramp_up_mw)


def _ramps_with_change(
    v: PlantVariables, t: int, was_on: Term, was_above: Term, span_mw: float
) -> Iterator[Relation]:
    plant = v.plant
    above = v.mw[t] + -plant.min_mw * v.on[t]
    if (ramp_mw := plant.ramp_up_mw) < span_mw:
        unusable_mw = plant.min_mw + ramp_mw - status.start_limit_mw(plant)
        rise = above - was_above + (v.spinning[t] if v.spinning else 0)
        yield rise - ramp_mw * v.on[t] + unusable_mw * v.start[t] <= 0
    if (ramp_mw := v.ramp_down_mw[t]) < span_mw:
        unusable_mw = plant.min_mw + ramp_mw - status.stop_limit_mw(plant)
        yield was_above - above - ramp_mw * was_on + unusable_mw * v.stop[t] <= 0


PLANT_CONSTRAINTS = (status_change, min_up_time, min_down_time, output, capability, ramping)


def plant_cost(v: PlantVariables, period_h: float) -> Iterator[Term]:
    """Running, energy and cold starts (eq. 1)."""
    plant, running_cost = v.plant, v.plant.running_cost_per_h
    if v.segments:
        for (price, _, _), segment in zip(v.offers, v.segments, strict=True):
            yield from (price * period_h * mw for mw in segment)
    elif v.offers:
        price = v.offers[0][0]
        running_cost -= price * plant.min_mw
        yield from (price * period_h * mw for mw in v.mw)
    yield from (running_cost * period_h * on for on in v.on)
    if v.settled:
        yield status.cost_of_starts(plant, np.array(v.on, dtype=bool))
    yield from (plant.start_cost(inf) * start for start in v.start.values())


def warm_starts(v: PlantVariables, model: ConcreteModel, costs: list[Term]) -> Iterator[Relation]:
    """A start that is matched with a recent stop costs less than a cold one (eq. 7, 15, 16)."""
    plant, cold = v.plant, v.plant.start_cost(inf)
    if plant.start_cost(0) == cold:
        return
    stops: dict[float, Term] = dict(v.stop.items())
    if plant.initial and not plant.initial.on:
        stops[-plant.initial.periods] = 1
    matches: dict[float, list[Term]] = {k: [] for k in stops}
    for t, start in v.start.items():
        recent = [k for k in stops if plant.min_down <= t - k < plant.start_costs[-1][0]]
        pairs = add_variables(model, "warm_start", [(0, 1)] * len(recent))
        for k, pair in zip(recent, pairs, strict=True):
            matches[k].append(pair)
            costs.append((plant.start_cost(t - k) - cold) * pair)
        if pairs:
            yield sum(pairs) - start <= 0
    yield from (sum(pairs) - stops[k] <= 0 for k, pairs in matches.items() if pairs)
