"""When a plant must be on or off, given where it begins and what fails."""

from math import inf

import numpy as np

from tieline_shared.array_types import Array, Mask
from tieline_shared.formulation.problem import State, UnitModel
from tieline_shared.tolerances import NOISE_MW, ROUND_OFF_MW


def start_limit_mw(plant: UnitModel) -> float:
    return min(plant.start_mw, plant.min_mw + plant.ramp_up_mw)


def stop_limit_mw(plant: UnitModel) -> float:
    return min(plant.stop_mw, plant.min_mw + plant.ramp_down_mw)


def highest_mw(plant: UnitModel, on: Mask) -> Array:
    """By period: its maximum, which is lower in the period of a start and before a stop."""
    mw, was_on = plant.max_mw.astype(float), plant.initial.on if plant.initial else True
    if was_on and on.all():
        return mw
    starting, stopping = ~np.append(was_on, on[:-1]), ~np.append((on | plant.out)[1:], True)
    mw = np.minimum(mw, np.where(starting, start_limit_mw(plant), inf))
    return np.minimum(mw, np.where(stopping, stop_limit_mw(plant), inf))


def opening_mw(plant: UnitModel) -> float | None:
    """The output that the first period ramps from, if there is one."""
    state = plant.initial
    if state is None or not state.on or state.mw is None:
        return None
    # A plant that was ramping down at its full rate must not miss it by a rounding error.
    exact_mw = stop_limit_mw(plant)
    if 0 < plant.ramp_down_mw < inf:
        exact_mw += round((state.mw - exact_mw) / plant.ramp_down_mw) * plant.ramp_down_mw
    return exact_mw if abs(exact_mw - state.mw) < NOISE_MW else state.mw


def ramp_down_mw(plant: UnitModel) -> list[float]:
    """By period: its own ramp, unless an outage or a loss of capability pulls it down faster."""
    ramps = [inf if out else plant.ramp_down_mw for out in plant.out.tolist()]
    lowest_mw = opening_mw(plant)
    for t, max_mw in enumerate(plant.max_mw.tolist()):
        if lowest_mw is None or lowest_mw <= plant.min_mw:
            break
        ramps[t] = max(ramps[t], lowest_mw - max_mw)
        lowest_mw -= ramps[t]
    return ramps


def least_on(plant: UnitModel) -> Mask:
    """The commitment nearest to `must_run` that the plant can follow.

    A start waits for its minimum down time. A stop waits for its minimum up time and its ramp, and
    is given up if the plant could not then be back in time.
    """
    wanted, out = plant.must_run.tolist(), plant.out.tolist()
    state = plant.initial or State(wanted[0] and not out[0], inf)
    if state.on and all(wanted[: len(out)]) and not any(out):
        return ~plant.out
    ramps = ramp_down_mw(plant)
    on, periods, lowest_mw = state.on, state.periods, opening_mw(plant)
    stop_mw, result = stop_limit_mw(plant) + ROUND_OFF_MW, []
    for t in range(len(out)):
        if on:
            too_high = lowest_mw is not None and lowest_mw > stop_mw
            now = periods < plant.min_up or too_high or any(wanted[t : t + plant.min_down])
        else:
            now = wanted[t] and periods >= plant.min_down
        now = now and not out[t]
        held_mw = lowest_mw - ramps[t] if on and lowest_mw is not None else -inf
        on, periods, lowest_mw = now, periods + 1 if now == on else 1, max(held_mw, plant.min_mw)
        result.append(now)
    return np.array(result)


def least_mw(plant: UnitModel) -> Array:
    """By period: its lowest output under `least_on`, as it ramps down from where it begins."""
    mw, lowest_mw = opening_mw(plant) or 0.0, []
    for on, ramp_mw in zip(least_on(plant).tolist(), ramp_down_mw(plant), strict=True):
        mw = max(mw - ramp_mw, plant.min_mw) if on else 0.0
        lowest_mw.append(mw)
    return np.array(lowest_mw)


def most_on(plant: UnitModel) -> Mask:
    """For an optional plant: wherever it is in service and past its minimum down time."""
    state, t = plant.initial, np.arange(len(plant.out))
    resting = state.periods + t < plant.min_down if state and not state.on else False
    return ~(plant.out | resting)


def state_after(before: State | None, on: Mask, mw: Array) -> State:
    """Where the beginning is unknown and nothing changed, the time in the state is unlimited."""
    last = bool(on[-1])
    (changes,) = (on != last).nonzero()
    if len(changes):
        return State(last, len(on) - 1 - int(changes[-1]), float(mw[-1]))
    earlier = inf if before is None else before.periods if before.on == last else 0
    return State(last, earlier + len(on), float(mw[-1]))


def cost_of_starts(plant: UnitModel, on: Mask) -> float:
    state = plant.initial or State(bool(on[0]), inf)
    periods_off, cost = 0 if state.on else state.periods, 0.0
    was_on = state.on
    for now in on.tolist():
        if now and not was_on:
            cost += plant.start_cost(periods_off)
        was_on, periods_off = now, 0 if now else periods_off + 1
    return cost
