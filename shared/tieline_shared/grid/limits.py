"""Network limits, added to a program only once a solution breaks them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from tieline_shared.array_types import Array
from tieline_shared.grid.security import Security, Watch
from tieline_shared.grid.topology import Grid, Outages, Topology
from tieline_shared.schema.schedules import Congestion, Shortfall
from tieline_shared.solve.matrix import Labels
from tieline_shared.solve.program import Program
from tieline_shared.tolerances import LEAST_DUAL, NOISE_MW, clean

# Relieving a period's worst overloads clears most of its others, so few are added at a time.
_FIRST_BATCH = 8

# A variable, a period, a bus, and the MW that each unit of the variable injects there.
Injected = tuple[Any, int, int, float]
# Limits, each with a period.
Watched = set[tuple[Watch, int]]


@dataclass(frozen=True)
class Injections:
    """Net injection by bus and period: a fixed part, plus a linear function of the columns."""

    fixed_mw: Array
    moved: Any
    """Sparse: row `period × buses + bus`, by column."""

    @classmethod
    def of(cls, program: Program, fixed_mw: Array, terms: Sequence[Injected]) -> "Injections":
        rows = np.array([t * len(fixed_mw) + bus for _, t, bus, _ in terms], dtype=int)
        columns = program.columns(variable for variable, *_ in terms)
        entries = ([mw for *_, mw in terms], (rows, columns))
        shape = (fixed_mw.size, len(program.cost))
        return cls(fixed_mw, sparse.csr_array(entries, shape, dtype=float))

    def mw(self, x: Array) -> Array:
        moved_mw = self.moved @ x[: self.moved.shape[1]]
        return self.fixed_mw + moved_mw.reshape(self.fixed_mw.shape[::-1]).T

    def in_period(self, t: int) -> Any:
        buses = len(self.fixed_mw)
        return self.moved[t * buses : (t + 1) * buses]


class _Row(NamedTuple):
    watch: Watch
    t: int
    position: int


class Limits:
    """Lines, interfaces, N-1 and islands. The caller's own rows must balance the system."""

    def __init__(
        self,
        program: Program,
        grid: Grid,
        out: Sequence[Outages],
        injections: Injections,
        security: Security,
        overload_cost: float | None,
    ) -> None:
        self._program, self._grid, self._out = program, grid, out
        self.injections, self._security = injections, security
        self.overload_cost = overload_cost
        """For a MW over a limit for one period, in rows yet to come. None makes them hard."""
        self.slack: list[int] = []
        """The columns of slack so far."""
        self._rows: dict[tuple[int, int, int], _Row] = {}
        self._islands: list[tuple[Array, int, int]] = []
        self._batch = _FIRST_BATCH
        self._numbers = list(program.model.periods)

    def balance_islands(self, movable: Sequence[int], cost: float | None) -> None:
        """Each island that has one of the `movable` buses balances by itself.

        The island with the most other buses is left to the caller's balance. Slack, at `cost`,
        is for a tie-line plan that the split network cannot carry.
        """
        for topology, periods in self._grid.spans(self._out):
            size = np.bincount(topology.island)
            own = np.bincount(topology.island[list(movable)], minlength=len(size))
            ranked = sorted(np.flatnonzero(own), key=lambda i: (size[i] - own[i], size[i]))
            if len(ranked) < 2:
                continue
            members = np.array([topology.island == i for i in ranked[:-1]], dtype=float)
            for t in periods:
                rest_mw = -members @ self.injections.fixed_mw[:, t]
                coefficients = sparse.csr_array(members) @ self.injections.in_period(t)
                keys = [(self._grid.buses[buses.argmax()], self._numbers[t]) for buses in members]
                rows = self._add("island_balance", keys, coefficients, rest_mw, rest_mw, cost)
                self._islands += [(buses, t, row) for buses, row in zip(members, rows, strict=True)]

    def add_violated(self) -> bool:
        """Add rows for limits that the last solution breaks. False if there are none."""
        injection_mw, count = self.injections.mw(self._program.x), len(self._rows)
        for topology, periods in self._grid.spans(self._out):
            flow_mw = topology.flows(injection_mw[:, periods])
            chosen = {
                t: self._worst(broken, t)
                for t, broken in zip(periods, self._security.broken(topology, flow_mw), strict=True)
            }
            if any(chosen.values()):
                self._add_limits(topology, chosen)
        added = len(self._rows) > count
        if added:
            self._batch += _FIRST_BATCH
        return added

    def watched(self) -> Watched:
        """The limits that have a row."""
        return {(row.watch, row.t) for row in self._rows.values()}

    def watch(self, limits: Iterable[tuple[Watch, int]]) -> None:
        """Add rows before they are broken, such as those that a similar model needed.

        Each must come from a period with the same lines out.
        """
        wanted: dict[int, list[Watch]] = {}
        for watch, t in sorted(set(limits) - self.watched()):
            wanted.setdefault(t, []).append(watch)
        for topology, periods in self._grid.spans(self._out):
            if chosen := {t: wanted[t] for t in periods if t in wanted}:
                self._add_limits(topology, chosen)

    def _worst(self, broken: Iterator[Watch], t: int) -> list[Watch]:
        chosen: dict[int, Watch] = {}
        for watch in broken:
            if (watch.element, watch.lost, t) not in self._rows:
                chosen.setdefault(watch.element, watch)
                if len(chosen) == self._batch:
                    break
        return list(chosen.values())

    def _add_limits(self, topology: Topology, chosen: dict[int, list[Watch]]) -> None:
        distinct = list(dict.fromkeys(watch for watches in chosen.values() for watch in watches))
        position = {watch: i for i, watch in enumerate(distinct)}
        weights = self._weights(distinct)
        sensitivity = topology.sensitivities(weights)
        fixed_mw = weights.T @ topology.flows(self.injections.fixed_mw)
        keys = [(watch, t) for t, watches in chosen.items() for watch in watches]
        at, periods = np.array([(position[watch], t) for watch, t in keys]).T
        base_mw, buses = fixed_mw[at, periods], len(sensitivity)
        # Each row's sensitivities move to its own period's buses, so one product gives all rows.
        shares = sparse.csr_array(sensitivity.T)[at]
        places = shares.indices + np.repeat(periods * buses, np.diff(shares.indptr))
        shape = (len(keys), self.injections.moved.shape[0])
        moved = (
            sparse.csr_array((shares.data, places, shares.indptr), shape) @ self.injections.moved
        )
        elements = [watch.element for watch, _ in keys]
        lower, upper = (mw[elements] - base_mw for mw in (self._grid.min_mw, self._grid.max_mw))
        named = [
            (self._grid.elements[watch.element], self._lost(watch) or "intact", self._numbers[t])
            for watch, t in keys
        ]
        rows = self._add("flow_limit", named, moved, lower, upper, self.overload_cost)
        for (watch, t), row in zip(keys, rows, strict=True):
            self._rows[watch.element, watch.lost, t] = _Row(watch, t, row)

    def _add(
        self,
        name: str,
        keys: Sequence[tuple[Any, ...]],
        coefficients: Any,
        lower: Array,
        upper: Array,
        cost: float | None,
    ) -> list[int]:
        """At a cost, each row may fall under its lower bound or go over its upper one."""
        program = self._program

        def labels(*endings: str) -> Labels:
            return lambda: [(name + ending, key) for ending in endings for key in keys]

        if cost is not None:
            coefficients = coefficients.tocsr()
            coefficients.resize((len(keys), len(program.cost)))
            costs = np.full(2 * len(keys), cost)
            self.slack += program.add_columns(
                costs, labels=labels("_under_mw", "_over_mw")
            ).tolist()
            slack = sparse.eye_array(len(keys))
            coefficients = sparse.hstack([coefficients, slack, -slack])
        return program.add_rows(coefficients, lower, upper, labels("")).tolist()

    def _weights(self, watches: Sequence[Watch]) -> Any:
        """Sparse: the share of each element's flow that counts in each watched flow."""
        rows = [i for watch in watches for i in (watch.element, max(watch.lost, 0))]
        shares = [share for watch in watches for share in (1.0, watch.share)]
        entries = (shares, (rows, np.repeat(np.arange(len(watches)), 2)))
        return sparse.csc_array(entries, shape=(len(self._grid.elements), len(watches)))

    def marginal_cost(self) -> Array:
        """By bus and period: what the network adds to the cost of one more MW of load."""
        dual = self._program.row_dual
        weights = np.zeros((len(self._grid.elements), len(self._out)))
        for watch, t, row in self._rows.values():
            weights[watch.element, t] += dual[row]
            weights[watch.lost, t] += dual[row] * watch.share
        cost = np.zeros_like(self.injections.fixed_mw)
        for topology, periods in self._grid.spans(self._out):
            cost[:, periods] = topology.sensitivities(weights[:, periods])
        for buses, t, row in self._islands:
            cost[:, t] += dual[row] * buses
        return cost

    def congestion(self, period_h: float) -> list[Congestion]:
        """The limits that have a price in the last solve."""
        dual, grid = self._program.row_dual, self._grid
        return [
            Congestion(
                element=grid.elements[row.watch.element],
                contingency=self._lost(row.watch),
                period=row.t + 1,
                flow_mw=clean(flow_mw),
                limit_mw=abs(
                    (grid.max_mw if dual[row.position] < 0 else grid.min_mw)[row.watch.element]
                ),
                shadow_price_yuan_per_mwh=clean(abs(dual[row.position]) / period_h),
            )
            for row, flow_mw in self._flows()
            if abs(dual[row.position]) > LEAST_DUAL
        ]

    def overloads(self) -> list[Shortfall]:
        grid = self._grid
        over = [
            (row, max(mw - grid.max_mw[row.watch.element], grid.min_mw[row.watch.element] - mw))
            for row, mw in self._flows()
        ]
        return [
            Shortfall(
                what="overload",
                province=grid.owners[row.watch.element],
                place=grid.elements[row.watch.element],
                contingency=self._lost(row.watch),
                period=row.t + 1,
                mw=clean(mw),
            )
            for row, mw in over
            if mw > NOISE_MW
        ] + list(self._undelivered())

    def _undelivered(self) -> Iterator[Shortfall]:
        """What an island takes from, or gives to, a network that it is not joined to."""
        injection_mw = self.injections.mw(self._program.x)
        for buses, t, _ in self._islands:
            if (mw := abs(buses @ injection_mw[:, t])) > NOISE_MW:
                place = f"island at bus {self._grid.buses[int(buses.argmax())]}"
                yield Shortfall(
                    what="overload", province="", place=place, period=t + 1, mw=clean(mw)
                )

    def _flows(self) -> Iterator[tuple[_Row, float]]:
        if not self._rows:
            return
        flow_mw = self._grid.flows(self.injections.mw(self._program.x), self._out)
        for row in sorted(self._rows.values(), key=lambda row: (row.t, row.watch)):
            element, lost, share = row.watch
            yield row, flow_mw[element, row.t] + share * flow_mw[lost, row.t]

    def _lost(self, watch: Watch) -> str | None:
        return self._grid.elements[watch.lost] if watch.lost >= 0 else None
