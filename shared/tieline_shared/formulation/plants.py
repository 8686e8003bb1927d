"""A plant's constraints and cost.

This is the three-binary formulation of Knueven, Ostrowski and Watson (2020). Equation numbers are
those of PGLib-UC's statement of it; rows here may be tighter, and allow the same schedules.
"""

from collections.abc import Iterator
from math import inf

import numpy as np

from tieline_shared.array_types import Array, Mask, Positions
from tieline_shared.formulation import status
from tieline_shared.formulation.variables import PlantVariables, Switching
from tieline_shared.solve.arrays.linear import Each, Equation, Linear, Number, Relation
from tieline_shared.solve.arrays.model import ArrayModel


def status_change(v: PlantVariables) -> Iterator[Equation]:
    """A change of state is a start or a stop (eq. 6, 12)."""
    if s := v.switching:
        steps = np.arange(len(s.firsts))
        cases: list[tuple[Positions, Linear | int]] = [(steps[1:], s.on[steps[:-1]])]
        if v.plant.initial:
            cases.append((steps[:1], int(v.plant.initial.on)))
        for k, was_on in cases:
            yield Each(s.firsts[k], s.on[k] - was_on - s.start[k] + s.stop[k] == 0)


def min_up_time(v: PlantVariables) -> Iterator[Equation]:
    """A plant that started lately is on, unless it has failed since (eq. 13)."""
    if s := v.switching:
        t = s.firsts
        failed = np.maximum.accumulate(np.where(v.plant.out[t], t, -1))
        since = np.minimum(np.maximum(t - v.plant.min_up, failed), t - 1)
        yield Each(t, s.start.total(_between(since, t)) - v.on[t] <= 0)


def min_down_time(v: PlantVariables) -> Iterator[Equation]:
    """A plant that stopped lately is off (eq. 14)."""
    if s := v.switching:
        t = s.firsts
        yield Each(t, s.stop.total(_between(t - v.plant.min_down, t)) + v.on[t] <= 1)


def _between(since: Positions, t: Positions) -> Mask:
    """`window[k, s]` is true if step s begins after period `since[k]`, and no later than step k."""
    return (since[:, None] < t) & (t <= t[:, None])


def output(v: PlantVariables) -> Iterator[Equation]:
    """Output is the minimum plus the segments above it (eq. 21)."""
    if v.segments or not v.settled:
        t = v.periods
        yield Each(t, sum((s[t] for s in v.segments), v.plant.min_mw * v.on[t]) - v.mw[t] == 0)


def capability(v: PlantVariables) -> Iterator[Equation]:
    """Output and spinning reserve fit the plant, less soon after a start or before a stop.

    Eq. 17 and 18, carried along the ramp for as long as the minimum up time allows.
    """
    if not (s := v.switching):
        return
    plant, t = v.plant, v.periods
    starts_mw, stops_mw = _after_starts_mw(v, s), _before_stops_mw(v, s)
    committed_mw = plant.max_mw * v.on[t]
    used = v.available_mw(t) - committed_mw
    if v.with_output:
        yield Each(t, v.mw[t] - v.available_mw(t) <= 0, name="reserve_above_output")
    if v.spinning:
        # Reserve need not ramp down, so only the stop's own limit holds it back.
        ramped_mw, next_mw = stops_mw, np.maximum(plant.max_mw - plant.stop_mw, 0)
        stops_mw = next_mw[:, None] * (s.firsts == t[:, None] + 1)
        slowing = v.mw[t] - committed_mw + s.stop.total(ramped_mw)
        yield Each(t, slowing <= 0, (ramped_mw != stops_mw).any(axis=1), "ramp_to_stop")
    # One row can count both a start and a stop only if the minimum up time rules out having both.
    first_start = np.where(starts_mw > 0, s.firsts, inf).min(axis=1)
    apart = np.where(stops_mw > 0, s.firsts, -inf).max(axis=1) - first_start >= plant.min_up
    starting, stopping = s.start.total(starts_mw), s.stop.total(stops_mw)
    yield Each(t, used + starting + stopping <= 0, ~apart)
    if apart.any():
        yield Each(t, used + starting <= 0, apart, "capability_after_start")
        yield Each(t, used + stopping <= 0, apart, "capability_before_stop")


def _after_starts_mw(v: PlantVariables, s: Switching) -> Array:
    """By period and step: the capability that a start takes away, as the plant still ramps up."""
    plant, t, k = v.plant, v.periods[:, None], s.firsts
    reach_mw = np.cumsum([status.start_limit_mw(plant), *[plant.ramp_up_mw] * (len(t) - 1)])
    still_on = _in_service(v, k, t) & ((t - k < plant.min_up) | (s.step[t] == s.step[k]))
    return np.maximum(plant.max_mw[t] - reach_mw[abs(t - k)], 0) * ((k <= t) & still_on)


def _before_stops_mw(v: PlantVariables, s: Switching) -> Array:
    """By period and step: the capability that a stop takes away, as the plant must ramp down."""
    plant, t, k = v.plant, v.periods[:, None], s.firsts
    ramps_mw = np.where(v.periods > t, v.ramp_down_mw, 0.0)
    ramps_mw[:, 0] = status.stop_limit_mw(plant)
    reach_mw = np.cumsum(ramps_mw, axis=1)[:, k - 1]
    already_on = _in_service(v, t, k) & ((k - t <= plant.min_up) | (s.step[k - 1] == s.step[t]))
    return np.maximum(plant.max_mw[t] - reach_mw, 0) * ((k > t) & already_on)


def _in_service(v: PlantVariables, first: Positions, last: Positions) -> Mask:
    """Whether it has no outage from `first` to `last`, both included."""
    outages = np.cumsum(v.plant.out)
    return (outages[last] == outages[first]) & ~v.plant.out[first]


def ramping(v: PlantVariables) -> Iterator[Equation]:
    """Output moves no faster than the plant's ramps (eq. 8, 9, 19, 20)."""
    if v.ramps_mw is None:
        return
    (least_mw, most_mw), t = v.ramps_mw, v.periods[1:]
    yield Each(t, Relation(least_mw[t - 1], v.mw[t] - v.mw[t - 1], most_mw[t - 1]))
    if s := v.switching:
        if (before_mw := status.opening_mw(v.plant)) is not None:
            yield from _ramps_with_change(v, s, s.firsts[:1], 1, before_mw - v.plant.min_mw)
        t = s.firsts[1:]
        was_above = v.mw[t - 1] - v.plant.min_mw * v.on[t - 1]
        yield from _ramps_with_change(v, s, t, v.on[t - 1], was_above)


def _ramps_with_change(
    v: PlantVariables, s: Switching, t: Positions, was_on: Number, was_above: Number
) -> Iterator[Equation]:
    """The ramps into the periods `t`, in which the plant may start or stop."""
    plant, span_mw, start, stop = v.plant, v.span_mw, s.start[s.step[t]], s.stop[s.step[t]]
    above = v.mw[t] - plant.min_mw * v.on[t]
    if (up_mw := plant.ramp_up_mw) < span_mw:
        unusable_mw = plant.min_mw + up_mw - status.start_limit_mw(plant)
        rise = v.available_mw(t) - plant.min_mw * v.on[t] - was_above
        yield Each(t, rise - up_mw * v.on[t] + unusable_mw * start <= 0, name="ramp_up")
    if plant.ramp_down_mw < span_mw:
        down_mw = np.minimum(v.ramp_down_mw[t], span_mw)
        unused_mw = plant.min_mw + down_mw - status.stop_limit_mw(plant)
        fall = was_above - above - down_mw * was_on + unused_mw * stop
        yield Each(t, fall <= 0, down_mw < span_mw, "ramp_down")


def plant_cost(v: PlantVariables, period_h: float) -> Iterator[Linear]:
    """Running, energy and cold starts (eq. 1)."""
    plant, running_cost = v.plant, v.plant.running_cost_per_h
    if v.segments:
        for (price, _, _), segment in zip(v.offers, v.segments, strict=True):
            yield segment.total(price * period_h)
    elif v.offers:
        price = v.offers[0][0]
        running_cost -= price * plant.min_mw
        yield v.mw.total(price * period_h)
    yield v.on.total(running_cost * period_h)
    if v.switching:
        yield v.switching.start.total(plant.start_cost(inf))
    if v.starts_yuan:
        yield v.starts_yuan.total()


def add_warm_starts(model: ArrayModel, v: PlantVariables) -> Iterator[Linear]:
    """A start that is matched with a recent stop costs less than a cold one (eq. 7, 15, 16).

    It yields what the matches save. Each start and each stop is matched at most once.
    """
    plant, s, cold = v.plant, v.switching, v.plant.start_cost(inf)
    if s is None or plant.start_cost(0) == cold:
        return
    stopped_before = [-plant.initial.periods] if plant.initial and not plant.initial.on else []
    periods_off = s.firsts[:, None] - np.append(s.firsts, stopped_before)
    start, stop = np.nonzero(
        (plant.min_down <= periods_off) & (periods_off < plant.start_costs[-1][0])
    )
    key, steps = (plant.name,), np.arange(len(s.firsts))
    pairs = model.variables("warm_start", key, 0, np.ones(len(start)), range(len(start)))
    for name, matched, events in (
        ("warm_start_once", start, s.start),
        ("warm_stop_once", stop, s.stop),
    ):
        mine = matched == steps[:, None]
        once = pairs.total(mine) - events[steps] <= 0
        model.require(name, key, [Each(s.firsts, once, np.asarray(mine.any(axis=1)))])
    if (earlier := stop == len(steps)).any():
        model.require("warm_first_stop_once", key, [pairs.total(earlier) <= 1])
    yield pairs.total([plant.start_cost(off) - cold for off in periods_off[start, stop].tolist()])
