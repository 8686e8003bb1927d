"""What the operator knows as the day goes by, and what it expects of the rest."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from math import ceil

import numpy as np

from tieline_shared.formulation.problem import Area, CommitmentProblem, UnitModel
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.schema.feed import Outage
from tieline_shared.schema.plans import Exchange, TiePlan

_MOST_PERIODS_AHEAD = 16


@dataclass(frozen=True)
class StableStretch:
    """Periods, from 0, in which nothing fails or returns unannounced."""

    periods: range
    actual: OperatingDay
    expected: OperatingDay
    """Both assume that a present failure lasts all day, and that no other follows."""


@dataclass(frozen=True)
class Window:
    """A dispatch from `first` that knows conditions up to `known`, and looks on to `last`."""

    first: int
    kept: int
    """It is carried out up to here. Like the other ends, this one is exclusive."""
    known: int
    last: int


def stable_stretches(actual: OperatingDay, expected: OperatingDay) -> Iterator[StableStretch]:
    count, announced = actual.system.periods, expected.conditions.outages
    failures = [outage for outage in actual.conditions.outages if outage not in announced]
    planned = [outage for outage in actual.conditions.outages if outage in announced]
    changes = {min(t, count) for o in failures for t in (o.first_period - 1, o.last_period)}
    for first, end in pairwise(sorted({0, count} | changes)):
        lasting = [
            outage.model_copy(update={"last_period": count})
            for outage in failures
            if outage.first_period <= first + 1 <= outage.last_period
        ]
        seen = replace(actual, plan=_executed_until(end, actual, expected))
        yield StableStretch(
            range(first, end),
            _under(seen, planned + lasting),
            _under(expected, announced + lasting),
        )


def _under(day: OperatingDay, outages: list[Outage]) -> OperatingDay:
    return replace(day, conditions=day.conditions.model_copy(update={"outages": outages}))


def _executed_until(end: int, actual: OperatingDay, expected: OperatingDay) -> TiePlan:
    """The executed plan up to `end`, then the expected one, so later failures stay unknown."""
    totals = {}
    for field in Exchange.model_fields:
        done, planned = getattr(actual.plan, field), getattr(expected.plan, field)
        totals[field] = {
            name: [*actual.curve(done, name)[:end], *expected.curve(planned, name)[end:]]
            for name in done | planned
        }
    return actual.plan.model_copy(update=totals)


def windows(stretch: StableStretch, problem: CommitmentProblem) -> Iterator[Window]:
    """One an hour, each looking as far ahead as the slowest plant takes to cross its range."""
    hour, first = max(round(1 / problem.period_h), 1), stretch.periods.start
    ahead = min(max([hour, *map(_crossing_periods, problem.plants)]), _MOST_PERIODS_AHEAD)
    # A plant must see all the water that a start or a rise obliges it to use.
    ahead = max([ahead, *(max(_crossing_periods(p), p.min_up) for p in problem.plants if p.water)])
    while first < stretch.periods.stop:
        known = min((first // hour + 1) * hour, problem.periods)
        kept = min(known, stretch.periods.stop)
        yield Window(first, kept, known, min(known + ahead, problem.periods))
        first = kept


def _crossing_periods(plant: UnitModel) -> int:
    range_mw = sum(width for _, width in plant.segments)
    return ceil(range_mw / plant.ramp_down_mw) if plant.ramp_down_mw > 0 else 0


def outlook(
    actual: CommitmentProblem, expected: CommitmentProblem, window: Window
) -> CommitmentProblem:
    """The window's problem, with the forecast shifted by its latest error and reserve released."""
    now, later = slice(window.first, window.known), slice(window.known, window.last)

    def joined(real: np.ndarray, forecast: np.ndarray) -> np.ndarray:
        return np.concatenate((real[..., now], forecast[..., later]), axis=-1)

    def corrected(real: np.ndarray, forecast: np.ndarray) -> np.ndarray:
        return joined(real, forecast + (real - forecast)[..., [window.known - 1]])

    return replace(
        actual,
        plants=[
            replace(real, max_mw=joined(real.max_mw, seen.max_mw), out=joined(real.out, seen.out))
            for real, seen in zip(actual.plants, expected.plants, strict=True)
        ],
        stores=[
            real
            if real.planned_mw is None or seen.planned_mw is None
            else replace(real, planned_mw=joined(real.planned_mw, seen.planned_mw))
            for real, seen in zip(actual.stores, expected.stores, strict=True)
        ],
        areas={
            name: Area(area.buses, corrected(area.import_mw, expected.areas[name].import_mw))
            for name, area in actual.areas.items()
        },
        fixed_mw=corrected(actual.fixed_mw, expected.fixed_mw),
        lines_out=[*actual.lines_out[now], *expected.lines_out[later]],
        step=1,
        first_period=window.first + 1,
    )
