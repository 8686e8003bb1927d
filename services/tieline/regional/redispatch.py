"""Redispatch: the smallest moves of committed units that remove a problem."""

from collections.abc import Collection, Iterator

import numpy as np

from tieline.regional.adjustment import Adjustment, spread
from tieline.regional.merged import MergedSchedules, Running
from tieline_shared.array_types import Array
from tieline_shared.formulation import status
from tieline_shared.grid.injections import load_shares
from tieline_shared.market.water import unused_mwh
from tieline_shared.solve.arrays.linear import Each, Equation, Relation, add_up
from tieline_shared.solve.arrays.model import Series
from tieline_shared.solve.recording import part
from tieline_shared.tolerances import MISMATCH_MW

# Weights for a MW, beside about 1 for moving a unit. Their ratios set how weak a remedy may be:
# a move that eases an overload by a thousandth of its size is not made.
_UNPLANNED = 20
_IMBALANCE = 200
_OVERLOAD = 2000


def catch_up(merged: MergedSchedules) -> None:
    """Meet the day's load and plan with a province's own units, where its schedule does not."""
    lacking_mw = {p: mw for p, mw in merged.lacking_mw().items() if abs(mw).max() > MISMATCH_MW}
    if lacking_mw:
        moves = _Moves(merged, lacking_mw, _OVERLOAD)
        moves.allow_relief()
        for province in lacking_mw:
            moves.allow_imbalance(province, lacking_mw[province])
        moves.make("catch up", lacking_mw)


def relieve_overloads(merged: MergedSchedules) -> None:
    """No load is shed for an overload; one that redispatch cannot clear remains."""
    moves = _Moves(merged, merged.unplanned_mw, _OVERLOAD)
    moves.allow_unplanned_imports()
    moves.make("relieve overloads", {})


def cover_imbalance(merged: MergedSchedules, provinces: Collection[str]) -> None:
    """Serve shortage and absorb surplus from these provinces' room, worsening no overload."""
    moves = _Moves(merged, provinces, None)
    moves.allow_unplanned_imports()
    moves.allow_relief()
    moves.make("cover imbalance", {})


class _Moves:
    """The model of one redispatch. It minimises the MW of each variable times its weight."""

    def __init__(
        self, merged: MergedSchedules, provinces: Collection[str], overload_cost: float | None
    ) -> None:
        self._merged, self._provinces = merged, sorted(provinces)
        periods = range(merged.day.system.periods)
        self._lp = Adjustment(
            merged.day, merged.grid, merged.injection_mw(), periods, overload_cost
        )
        # Each curve of the merged dispatch, with a variable that adds to it and by how much.
        self._changes: list[tuple[Array, Series, Array | float]] = []
        units = [unit for unit in merged.units if unit.province in provinces and unit.on.any()]
        dearest = max((abs(price) for u in units for price, _ in u.plant.segments), default=0)
        for unit in units:
            self._add_unit(unit, 2 * dearest + 1)

    def allow_unplanned_imports(self) -> None:
        net, t = [], self._lp.rows
        for province in self._provinces:
            for way, sign in (("import", 1), ("export", -1)):
                mw = self._lp.add("unplanned_mw", (province, way), np.inf, _UNPLANNED)
                self._lp.add_import(mw, province, sign)
                self._changes.append((self._merged.unplanned_mw[province], mw, sign))
                net.append(sign * mw[t])
        if net:
            self._lp.model.require("unplanned_balance", (), [Each(t, add_up(net, len(t)) == 0)])

    def allow_relief(self) -> None:
        """Let the shortage or surplus at each bus be reduced."""
        merged = self._merged
        for bus in np.flatnonzero(merged.short_mw.any(axis=1)).tolist():
            if merged.grid.network.buses[bus].province in self._provinces:
                short_mw, sign = merged.short_mw[bus], -np.sign(merged.short_mw[bus])
                mw = self._lp.add(
                    "relief_mw", (merged.grid.buses[bus],), np.abs(short_mw), -_IMBALANCE
                )
                self._lp.inject(mw, {bus: sign})
                self._changes.append((short_mw, mw, sign))

    def allow_imbalance(self, province: str, lacking_mw: Array) -> None:
        """What the province lacks may be left as shortage or surplus, shared as its load is."""
        shares = np.outer(load_shares(self._merged.grid, province), np.sign(lacking_mw))
        # It costs more than relief earns, or the LP would only move a shortage to another bus.
        mw = self._lp.add("imbalance_mw", (province,), np.abs(lacking_mw), _IMBALANCE + 1)
        by_bus = spread(shares)
        self._lp.inject(mw, by_bus)
        self._changes += [(self._merged.short_mw[bus], mw, share) for bus, share in by_bus.items()]

    def make(self, purpose: str, lacking_mw: dict[str, Array]) -> None:
        self._lp.balance(lacking_mw)
        self._lp.solve()
        with part(purpose):
            self._lp.program.record()
        for curve, variables, factor in self._changes:
            curve += factor * self._lp.values(variables)

    def _add_unit(self, unit: Running, price_scale: float) -> None:
        """Offers only rank the units: every move costs, so none is made to save money."""
        lowest_mw, highest_mw = output_range(unit)
        moves, key = [], (unit.plant.name,)
        for way, sign, room_mw in (
            ("up", 1, highest_mw - unit.mw),
            ("down", -1, unit.mw - lowest_mw),
        ):
            price = _offer_at(unit, unit.mw + sign * MISMATCH_MW)
            moves.append(
                self._lp.add("move_mw", (*key, way), room_mw, 1 + sign * price / price_scale)
            )
            self._lp.inject(moves[-1], {unit.plant.bus: sign})
            self._changes.append((unit.mw, moves[-1], sign))
        self._lp.model.require("ramping", key, ramping(unit, *moves))
        if unit.plant.water:
            day = self._merged.day
            left_mwh = unused_mwh(day.system.unit_by_name[unit.plant.name], unit.mw)
            added_mwh = day.system.period_h * (moves[0].total() - moves[1].total())
            self._lp.model.require("daily_energy", key, [added_mwh <= left_mwh])


def output_range(unit: Running) -> tuple[Array, Array]:
    """Its limits, narrowed at a start, before a stop and by its ramp from midnight."""
    plant, on = unit.plant, unit.on
    lowest_mw = np.full(len(on), float(plant.min_mw))
    highest_mw = status.highest_mw(plant, on)
    if (before_mw := status.opening_mw(plant)) is not None:
        lowest_mw[0] = max(lowest_mw[0], before_mw - plant.ramp_down_mw)
        highest_mw[0] = min(highest_mw[0], before_mw + plant.ramp_up_mw)
    return lowest_mw * on, highest_mw * on


def ramping(unit: Running, up: Series, down: Series) -> Iterator[Equation]:
    """A unit moves no faster than its ramp, or than its schedule already does."""
    plant, steps_mw = unit.plant, np.diff(unit.mw)
    if plant.ramp_up_mw < plant.max_mw.max() - plant.min_mw:
        t = np.flatnonzero(unit.on[:-1] & unit.on[1:])
        lower = np.minimum(-plant.ramp_down_mw - steps_mw[t], 0)
        upper = np.maximum(plant.ramp_up_mw - steps_mw[t], 0)
        yield Each(t, Relation(lower, up[t + 1] - down[t + 1] - up[t] + down[t], upper))


def _offer_at(unit: Running, mw: Array) -> Array:
    prices, widths_mw = np.array(unit.plant.segments or [(0.0, 0.0)]).T
    tops_mw = unit.plant.min_mw + np.cumsum(widths_mw)
    return prices[np.searchsorted(tops_mw[:-1], mw)]
