"""Unit commitment of a PGLib-UC instance: one bus, in periods of an hour."""

from dataclasses import dataclass

import numpy as np

from tieline.cases.costs import lower_hull, segments_of
from tieline.cases.infeasible import clear_strictly
from tieline.cases.pglib_file import Instance, Renewable, Thermal
from tieline_shared.formulation.problem import (
    Area,
    CommitmentProblem,
    ReserveForm,
    State,
    UnitModel,
)
from tieline_shared.grid.security import Security
from tieline_shared.grid.topology import Grid
from tieline_shared.schema.network import Bus, Network
from tieline_shared.solve.time_limit import time_limit
from tieline_shared.tolerances import clean

# At a wider gap, or with more units, the relaxation's bound is usually near enough without cuts.
_TIGHT_GAP, _FEW_UNITS = 0.005, 300


@dataclass(frozen=True)
class CaseCommitment:
    objective: float
    bound: float
    gap: float
    commitment: dict[str, list[int]]
    """By thermal unit."""
    dispatch: dict[str, list[float]]
    """Total output, by thermal or renewable unit."""
    time_limited: bool = False
    """The time limit stopped the search, so `gap` may be wider than was asked."""


def commit_instance(
    instance: Instance, gap: float = 0.01, time_limit_s: float | None = None
) -> CaseCommitment:
    """Solve the unit commitment of a PGLib-UC instance.

    Args:
        instance: From `read_instance`.
        gap: The relative gap to the optimum at which the search stops.
        time_limit_s: The search also stops after this long, with the best schedule found.

    Returns:
        The `objective` and its proven `bound` in the instance's currency, the `gap` reached, and
        by unit and hour the `commitment` (0 or 1) and the `dispatch` in MW.

    Raises:
        RunError: The instance is infeasible. The message says where. Or the time ran out
            before any schedule was found.
    """
    periods, spins = instance.time_periods, _reserve_form(instance, gap)
    thermal, renewable = instance.thermal_generators, instance.renewable_generators
    plants = [_thermal(name, thermal[name], periods, spins) for name in sorted(thermal)]
    plants += [_renewable(name, renewable[name]) for name in sorted(renewable)]
    problem = CommitmentProblem(
        period_h=1,
        plants=plants,
        areas={"system": Area([0], np.zeros(periods), np.array(instance.reserves))},
        grid=Grid(Network(buses=[Bus(name="system", province="system")])),
        fixed_mw=-np.array([instance.demand]),
        lines_out=[frozenset()] * periods,
        security=Security(()),
    )
    with time_limit(time_limit_s) as limit:
        cleared = clear_strictly(problem, gap)
    return CaseCommitment(
        objective=cleared.solve.objective_yuan,
        bound=cleared.solve.bound_yuan,
        gap=cleared.solve.gap,
        commitment={name: cleared.on[name].astype(int).tolist() for name in thermal},
        dispatch={name: clean(cleared.mw[name]) for name in (*thermal, *renewable)},
        time_limited=limit.stopped_gap is not None,
    )


def _reserve_form(instance: Instance, gap: float) -> ReserveForm | None:
    if not any(instance.reserves):
        return None
    needs_cuts = gap < _TIGHT_GAP and len(instance.thermal_generators) <= _FEW_UNITS
    return "with-output" if needs_cuts else "alone"


def _thermal(name: str, unit: Thermal, periods: int, spins: ReserveForm | None) -> UnitModel:
    """The model mixes cost points freely, so their convex hull is the cost (eq. 21 to 23)."""
    points = {point.mw: point.cost for point in reversed(unit.piecewise_production)}
    hull = lower_hull(sorted(points.items()))
    min_mw = unit.power_output_minimum
    periods_so = unit.time_up_t0 if unit.unit_on_t0 else unit.time_down_t0
    return UnitModel(
        name=name,
        bus=0,
        min_mw=min_mw,
        max_mw=np.full(periods, unit.power_output_maximum),
        segments=segments_of(hull, min_mw, min(hull[-1][0], unit.power_output_maximum)),
        must_run=np.full(periods, unit.must_run),
        out=np.zeros(periods, dtype=bool),
        optional=True,
        running_cost_per_h=hull[0][1],
        start_costs=[(start.lag, start.cost) for start in unit.startup] or [(0, 0.0)],
        ramp_up_mw=unit.ramp_up_limit,
        ramp_down_mw=unit.ramp_down_limit,
        start_mw=unit.ramp_startup_limit,
        stop_mw=unit.ramp_shutdown_limit,
        min_up=max(unit.time_up_minimum, 1),
        min_down=max(unit.time_down_minimum, 1),
        initial=State(unit.unit_on_t0, periods_so, unit.power_output_t0),
        spins=spins,
    )


def _renewable(name: str, unit: Renewable) -> UnitModel:
    max_mw, floor_mw = np.array(unit.power_output_maximum), np.array(unit.power_output_minimum)
    always = np.ones(len(max_mw), dtype=bool)
    return UnitModel(name, 0, 0, max_mw, [(0, max_mw.max())], always, ~always, floor_mw=floor_mw)
