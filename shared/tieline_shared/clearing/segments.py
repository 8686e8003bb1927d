"""Work on the offer segments of a compiled model: cuts, ties and square costs."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from tieline_shared.errors import RunError
from tieline_shared.formulation import status
from tieline_shared.formulation.variables import SQUARE_SEGMENTS, PlantVariables, Switching
from tieline_shared.solve.program import Program
from tieline_shared.tolerances import LEAST_DUAL, NEGLIGIBLE_MW, NOISE_MW

# Far below any difference between two offers, and far above the solver's tolerance.
_UNEVEN_COST = 1e-5
# The ends of the straight pieces, in steps from the last solution.
_LADDER = np.array([-np.inf, -4, -2, -1, 0, 1, 2, 4, np.inf])
# A solution this many steps away, less round-off, has left the narrow pieces.
_OUTERMOST = _LADDER[-2] - 0.01
# Chords narrow until prices are this exact, and until they are no wider than this.
_PRICE_TOLERANCE, _WIDEST_CHORD_MW = 1e-5, 1e-2
_MOST_REFINEMENTS = 200


class SegmentLimits:
    """A segment is no wider than its share of `on` (PGLib-UC eq. 23).

    These rows only tighten the relaxation, and few bind, so they are added when broken.
    """

    def __init__(self, program: Program, plants: Sequence[PlantVariables]) -> None:
        self._program = program
        parts = [self._rows(v, v.switching) for v in plants if v.switching and len(v.segments) > 1]
        self._waiting = sparse.vstack(parts, format="csr") if parts else None

    def add_violated(self) -> bool:
        if self._waiting is None:
            return False
        broken = self._waiting @ self._program.x[: self._waiting.shape[1]] > NEGLIGIBLE_MW
        if broken.any():
            self._program.add_rows(self._waiting[broken], -np.inf, 0)
            self._waiting = self._waiting[~broken]
        return bool(broken.any())

    def _rows(self, v: PlantVariables, s: Switching) -> Any:
        program, plant = self._program, v.plant
        segment = np.array([program.columns(mw) for mw in v.segments])
        width_mw, bottom_mw = program.upper[segment], np.array([[at] for _, at, _ in v.offers])
        starts = s.firsts[s.step] == v.periods
        stops = np.append((starts & ~plant.out)[1:], False) & ~(starts & (plant.min_up == 1))
        start_mw, stop_mw = (
            width_mw - np.clip(limit(plant) - bottom_mw, 0, width_mw)
            for limit in (status.start_limit_mw, status.stop_limit_mw)
        )
        terms = [
            (segment, np.ones(segment.shape)),
            (program.columns(v.on), -width_mw),
            (program.columns(s.start)[s.step], start_mw * starts),
            (program.columns(s.stop)[np.roll(s.step, -1)], stop_mw * stops),
        ]
        columns = np.concatenate([np.broadcast_to(at, segment.shape).ravel() for at, _ in terms])
        values = np.concatenate([mw.ravel() for _, mw in terms])
        rows = np.tile(np.arange(segment.size), len(terms))
        return sparse.csr_array((values, (rows, columns)), (segment.size, len(program.cost)))


def share_ties(program: Program, areas: Sequence[Sequence[PlantVariables]]) -> bool:
    """Make an area's segments at one price share pro rata. False if they already do.

    Uneven sharing costs less than any price difference, so ramps and lines still come first.
    """
    column, bottom_mw, width_mw, key = _offers(program, areas)
    # A segment with a reduced cost is at a bound in every optimum.
    movable = (abs(program.column_dual[column]) < LEAST_DUAL) & (width_mw > NOISE_MW)
    column, bottom_mw, width_mw = column[movable], bottom_mw[movable], width_mw[movable]
    keys, group = np.unique(key[movable], return_inverse=True)
    if len(keys) == len(group):
        return False
    used_mw = program.x[column] - bottom_mw
    even_mw = width_mw * (np.bincount(group, used_mw) / np.bincount(group, width_mw))[group]
    if not (abs(used_mw - even_mw) > NOISE_MW).any():
        return False
    tied = np.bincount(group)[group] > 1
    count, group = int(tied.sum()), np.unique(group[tied], return_inverse=True)[1]
    share = program.add_columns(np.zeros(group.max() + 1), 0, 1)
    over, under = program.add_columns(np.full(2 * count, _UNEVEN_COST)).reshape(2, -1)
    columns = np.concatenate((column[tied], share[group], over, under))
    values = np.concatenate((np.ones(count), -width_mw[tied], -np.ones(count), np.ones(count)))
    rows = sparse.csr_array((values, (np.tile(np.arange(count), 4), columns)))
    program.add_rows(rows, bottom_mw[tied], bottom_mw[tied])
    return True


def _offers(program: Program, areas: Sequence[Sequence[PlantVariables]]) -> list[np.ndarray]:
    """By segment and period: column, bottom, width, and a number for the area, period and price."""
    plants = [(i, v) for i, inside in enumerate(areas) for v in inside if v.offers]
    plants = [(i, v) for i, v in plants if not v.plant.square_cost_per_h]
    if not plants:
        return [np.zeros(0, dtype=int)] * 4
    table = [(k, i, *offer) for k, (i, v) in enumerate(plants) for offer in v.offers]
    owner, area, price, bottom_mw, width_mw = np.array(table).T[:, :, None]
    owner = owner.ravel().astype(int)
    column = np.array([program.columns(mw) for _, v in plants for mw in v.segments or [v.mw]])
    on = np.round(
        [v.on.lower if v.settled else program.x[program.columns(v.on)] for _, v in plants]
    )
    max_mw = np.array([v.plant.max_mw for _, v in plants])
    width_mw = np.clip(max_mw[owner] - bottom_mw, 0, width_mw) * on[owner]
    # A plant with one price has no column for its segment, only that of its whole output.
    whole = np.array([not v.segments for _, v in plants])[owner, None]
    periods, rank = column.shape[1], np.sort(price.ravel()).searchsorted(price)
    key = (area * periods + np.arange(periods)) * len(price) + rank
    return [column, np.broadcast_to(bottom_mw * whole, column.shape), width_mw, key]


def refine_squares(
    program: Program, plants: Sequence[PlantVariables], period_h: float, solve: Callable[[], Any]
) -> None:
    """Replace quadratic costs by straight pieces, narrowed around the solution until it is exact.

    Unlike a quadratic solve, each round starts from the last basis, with its lazy rows.
    """
    curved = [v for v in plants if v.plant.square_cost_per_h]
    if not curved:
        return
    columns = np.hstack([[program.columns(mw) for mw in v.segments] for v in curved]).T
    span_mw = program.upper[columns].sum(axis=1, keepdims=True)
    linear = program.cost[columns[:, :1]]
    square = np.array([[v.plant.square_cost_per_h * period_h] for v in curved for _ in v.periods])
    finest_mw = np.clip(_PRICE_TOLERANCE * period_h / square, NOISE_MW, _WIDEST_CHORD_MW)
    centre_mw, step_mw = span_mw / 2, span_mw / SQUARE_SEGMENTS + finest_mw
    for _ in range(_MOST_REFINEMENTS):
        edges_mw = np.clip(centre_mw + step_mw * _LADDER, 0, span_mw)
        program.set_bounds(columns.ravel(), 0, np.diff(edges_mw).ravel())
        slopes = linear + square * (edges_mw[:, 1:] + edges_mw[:, :-1])
        program.set_costs(columns.ravel(), slopes.ravel())
        solve()
        found_mw = program.x[columns].sum(axis=1, keepdims=True)
        escaped = abs(found_mw - centre_mw) > _OUTERMOST * step_mw
        if not escaped.any() and (step_mw <= finest_mw).all():
            return
        wider_mw = abs(found_mw - centre_mw)
        centre_mw, step_mw = (
            found_mw,
            np.where(escaped, wider_mw, np.maximum(step_mw / 3, finest_mw)),
        )
    raise RunError("the quadratic costs did not converge")
