"""DC dispatch of a MATPOWER case, with every in-service unit on."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import inf, radians

import numpy as np

from tieline.cases.costs import cost_at, lower_hull, segments_of
from tieline.cases.dc_lines import dc_lines_of, joined_islands
from tieline.cases.infeasible import clear_strictly
from tieline.files.matpower import case as mp
from tieline_shared import errors
from tieline_shared.formulation.problem import Area, CommitmentProblem, UnitModel
from tieline_shared.grid.security import Security
from tieline_shared.grid.topology import Grid
from tieline_shared.schema.network import Interface, Network
from tieline_shared.schema.schedules import Congestion
from tieline_shared.tolerances import clean

# Stands in for a Pmax of Inf, and a Pmin of -Inf.
_UNLIMITED_MW = 1e7
# Cost points that were rounded off a straight line may lie above it by this share.
_OFF_LINE_SHARE = 1e-5
MAX_BUS_PERIODS = 10_000_000


@dataclass(frozen=True)
class CaseDispatch:
    objective: float
    prices: dict[str, list[float]]
    """By bus number, for each MWh. A bus that no unit can reach has no price."""
    dispatch: dict[str, list[float]]
    """By row of `mpc.gen`, from 1. A unit that is out of service gives zero."""
    congestion: list[Congestion]


def dispatch_case(
    case: mp.Case, profile: Sequence[float] | None = None, ramp: float | None = None
) -> CaseDispatch:
    """Dispatch a MATPOWER case at least cost on its DC network, with every in-service unit on.

    Args:
        case: From `read_case`.
        profile: A multiplier of the loads for each period. The periods divide 24 hours equally.
            Without it, the case is one period of one hour.
        ramp: The most that a unit may move between periods, as a share of its Pmax.

    Returns:
        The `objective` in the case's currency, `prices` per MWh by bus, `dispatch` in MW by unit,
        and the limits that bind as `congestion`.

    Raises:
        InputError: The costs are missing or not convex, or there are too many buses × periods.
        RunError: The case is infeasible. The message says where.
    """
    multipliers = np.array([1.0] if profile is None else profile, dtype=float)
    periods, bus = len(multipliers), case.bus[case.bus_in_service]
    if len(bus) * periods > MAX_BUS_PERIODS:
        raise errors.InputError(f"buses × periods is above the limit of {MAX_BUS_PERIODS:,}")
    network = case.network()
    grid = Grid(network.model_copy(update={"interfaces": list(_angle_limits(case, network))}))
    dc_lines = dc_lines_of(case, grid)
    fixed_mw = -np.outer(bus[:, mp.PD], multipliers) - bus[:, [mp.GS]]
    for line in dc_lines:
        fixed_mw[line.to_bus] -= line.fixed_loss_mw
    problem = CommitmentProblem(
        period_h=1 if profile is None else 24 / periods,
        plants=_plants(case, grid, periods, ramp),
        areas={"system": Area(range(len(bus)), np.zeros(periods))},
        grid=grid,
        fixed_mw=fixed_mw,
        lines_out=[frozenset()] * periods,
        security=Security.of(grid),
    )
    cleared = clear_strictly(problem, dc_lines=dc_lines)
    _check_bounded(cleared.mw)
    island = joined_islands(grid.topology().island, dc_lines)
    supplied = np.flatnonzero(np.isin(island, island[[plant.bus for plant in problem.plants]]))
    units = [str(row + 1) for row in range(len(case.gen))]
    return CaseDispatch(
        objective=cleared.solve.objective_yuan,
        prices={grid.buses[i]: clean(cleared.price_yuan_per_mwh[i]) for i in supplied},
        dispatch={unit: clean(cleared.mw.get(unit, np.zeros(periods))) for unit in units},
        congestion=cleared.congestion,
    )


def _check_bounded(output_mw: Mapping[str, mp.Array]) -> None:
    for unit, mw in output_mw.items():
        if (abs(mw) > _UNLIMITED_MW - 1).any():
            raise errors.RunError(f"nothing limits unit {unit}: give it a finite Pmin and Pmax")


def _angle_limits(case: mp.Case, network: Network) -> Iterator[Interface]:
    """Limits on a line's angle difference, as limits on its flow, where they could bind."""
    if case.branch.shape[1] <= mp.ANGMAX:
        return
    angles = case.branch[case.branch_in_service][:, [mp.ANGMIN, mp.ANGMAX]].tolist()
    for line, (low, high) in zip(network.lines, angles, strict=True):
        if not line.reactance_pu or low == high == 0:
            continue
        low_mw, high_mw = sorted(
            radians(angle - line.shift_deg) * network.base_mva / line.reactance_pu
            for angle in (low if low > -360 else -inf, high if high < 360 else inf)
        )
        if min(-low_mw, high_mw) < (line.limit_mw or inf):
            yield Interface(
                name=f"{line.name} (angle)",
                lines={line.name: 1},
                min_mw=low_mw if low_mw > -inf else None,
                max_mw=high_mw if high_mw < inf else None,
            )


def _plants(case: mp.Case, grid: Grid, periods: int, ramp: float | None) -> list[UnitModel]:
    if not len(case.gencost):
        raise errors.InputError(
            errors.Problem("has no mpc.gencost, so nothing can be cleared", case.file)
        )
    always, plants, problems = np.ones(periods, dtype=bool), [], []
    for row in np.flatnonzero(case.gen_in_service).tolist():
        bus, min_mw, max_mw = case.gen[row, [mp.GEN_BUS, mp.PMIN, mp.PMAX]].tolist()
        min_mw, max_mw = max(min_mw, -_UNLIMITED_MW), min(max_mw, _UNLIMITED_MW)
        try:
            running_cost, segments, square = _cost(case.gencost[row].tolist(), min_mw, max_mw)
        except ValueError as error:
            problems.append(case.problem("gencost", row, "cost", str(error)))
            continue
        ramp_mw = inf if ramp is None else ramp * abs(max_mw)
        plants.append(
            UnitModel(
                name=str(row + 1),
                bus=grid.bus_index[mp.bus_name(bus)],
                min_mw=min_mw,
                max_mw=np.full(periods, max_mw),
                segments=segments,
                must_run=always,
                out=~always,
                running_cost_per_h=running_cost,
                square_cost_per_h=square,
                ramp_up_mw=ramp_mw,
                ramp_down_mw=ramp_mw,
            )
        )
    if problems:
        raise errors.InputError(problems)
    return plants


def _cost(
    row: list[float], min_mw: float, max_mw: float
) -> tuple[float, list[tuple[float, float]], float]:
    """The cost at minimum output, the segments above it, and the square term above it."""
    count, values = int(row[mp.NCOST]), row[mp.COST :]
    if row[mp.MODEL] == mp.PIECEWISE:
        hull = _convex(list(zip(values[: 2 * count : 2], values[1 : 2 * count : 2], strict=True)))
        return cost_at(hull, min_mw), segments_of(hull, min_mw, max_mw), 0
    *higher, square, linear, constant = [0.0, 0.0, 0.0, *values[:count]]
    if any(higher) or square < 0:
        raise ValueError("a polynomial cost must be linear, or quadratic and convex")
    if square and min_mw == -_UNLIMITED_MW:
        raise ValueError("a quadratic cost needs a finite Pmin")
    running_cost = constant + linear * min_mw + square * min_mw**2
    segment = (linear + 2 * square * min_mw, max_mw - min_mw)
    return running_cost, [segment], square if max_mw > min_mw else 0


def _convex(points: list[tuple[float, float]]) -> list[tuple[float, float]]:
    if len(points) < 2 or (np.diff([mw for mw, _ in points]) <= 0).any():
        raise ValueError("a piecewise cost needs two or more points, in rising order of MW")
    hull = lower_hull(points)
    if any(cost - cost_at(hull, mw) > _OFF_LINE_SHARE * max(abs(cost), 1) for mw, cost in points):
        raise ValueError("a piecewise cost must be convex: its slope may not fall")
    return hull
