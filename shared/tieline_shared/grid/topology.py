"""DC power flow and its sensitivities, from one sparse factorisation for each set of outages."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from tieline_shared.array_types import Array
from tieline_shared.errors import RunError
from tieline_shared.schema.network import Network

Outages = frozenset[str]

# Stands in for zero, so that a loop of such lines shares its flow evenly.
_LEAST_REACTANCE_PU = 1e-10
# Below this a line's flow is an unknown of its own, since dividing by it would lose precision.
_SHORT_PU = 1e-7
# If a smaller share of a transfer goes around a line, dividing by that share would lose precision.
_LEAST_BYPASS = 1e-6


class Grid:
    """A network as arrays. Its elements are its lines, then its interfaces."""

    def __init__(self, network: Network) -> None:
        self.network = network
        lines, interfaces = network.lines, network.interfaces
        self.buses = [bus.name for bus in network.buses]
        self.bus_index = {name: i for i, name in enumerate(self.buses)}
        self.line_index = {line.name: i for i, line in enumerate(lines)}
        self.elements = [line.name for line in lines] + [face.name for face in interfaces]
        ends = [(self.bus_index[line.from_bus], self.bus_index[line.to_bus]) for line in lines]
        self.ends = np.array(ends, dtype=int).reshape(-1, 2)
        ratings = [np.inf if line.limit_mw is None else line.limit_mw for line in lines]
        floors = [-np.inf if face.min_mw is None else face.min_mw for face in interfaces]
        ceilings = [np.inf if face.max_mw is None else face.max_mw for face in interfaces]
        self.min_mw = np.array([-mw for mw in ratings] + floors)
        self.max_mw = np.array(ratings + ceilings)
        self._topologies: dict[Outages, Topology] = {}

    def inside(self, province: str) -> NDArray[np.bool_]:
        """By bus: whether it is in the province."""
        return np.array([bus.province == province for bus in self.network.buses])

    def topology(self, out: Outages = frozenset()) -> "Topology":
        """The network without the named lines."""
        if out not in self._topologies:
            self._topologies[out] = Topology(self, out)
        return self._topologies[out]

    def spans(self, out: Sequence[Outages]) -> list[tuple["Topology", list[int]]]:
        """Each topology of a day, with the periods, from 0, that have it."""
        return [
            (self.topology(lines), [t for t, now in enumerate(out) if now == lines])
            for lines in dict.fromkeys(out)
        ]

    def flows(self, injection_mw: Array, out: Sequence[Outages]) -> Array:
        """By element and period, from injections by bus and period."""
        flow_mw = np.zeros((len(self.elements), len(out)))
        for topology, periods in self.spans(out):
            flow_mw[:, periods] = topology.flows(injection_mw[:, periods])
        return flow_mw

    @cached_property
    def owners(self) -> list[str]:
        """By element: the province that it lies wholly inside, or else the empty string."""
        buses, interfaces = self.network.buses, self.network.interfaces
        touched = [{buses[a].province, buses[b].province} for a, b in self.ends.tolist()]
        touched += [
            {name for line in face.lines for name in touched[self.line_index[line]]}
            for face in interfaces
        ]
        return [min(provinces) if len(provinces) == 1 else "" for provinces in touched]

    @cached_property
    def line_weights(self) -> Any:
        """Sparse, by element and line."""
        interfaces = self.network.interfaces
        weights = sparse.dok_array((len(interfaces), len(self.ends)))
        for i, face in enumerate(interfaces):
            for line, weight in face.lines.items():
                weights[i, self.line_index[line]] = weight
        return sparse.vstack([sparse.eye_array(len(self.ends)), weights], format="csr")

    def incidence(self, lines: NDArray[np.intp]) -> Any:
        """Sparse, by line and bus: 1 where it starts and −1 where it ends."""
        entries = (np.repeat(np.arange(len(lines)), 2), self.ends[lines].ravel())
        shape = (len(lines), len(self.buses))
        return sparse.csr_array((np.tile([1.0, -1.0], len(lines)), entries), shape=shape)


class Topology:
    """Each island's first bus is its reference, and takes up any imbalance in the island."""

    def __init__(self, grid: Grid, out: Outages) -> None:
        self.grid, self.out = grid, out
        lines = grid.network.lines
        self.live = np.array([line.name not in out for line in lines], dtype=bool)
        joined = abs(grid.incidence(np.flatnonzero(self.live)))
        self.island_count, self.island = connected_components(joined.T @ joined, directed=False)
        """By bus: the number of its island."""
        self._factors: dict[tuple[int, ...], Array] = {}

    def flows(self, injection_mw: Array) -> Array:
        """By element, for each column of injections by bus."""
        return self._response(injection_mw) + self._equations.shift_flow_mw[:, None]

    def sensitivities(self, weights: Any) -> Array:
        """By bus: what a MW injected there adds to each column's weighted sum of element flows."""
        equations = self._equations
        pull = equations.flow.T @ weights
        return equations.place.T @ equations.solve(
            pull.toarray() if sparse.issparse(pull) else pull
        )

    def outage_factors(self, lines: tuple[int, ...]) -> Array:
        """Among these lines: the share of each column's flow that its loss moves onto each row.

        A column is zero for a line that is already out, or whose loss would split the network.
        """
        if lines not in self._factors:
            at = np.array(lines, dtype=int)
            transfers = self.grid.incidence(at).T.toarray()
            factors = self._response(transfers)[at] * self.live[at]
            bypass = 1 - np.diag(factors)
            for k in np.flatnonzero(np.abs(bypass) < _LEAST_BYPASS):
                factors[:, k], bypass[k] = self._rerouted(lines[k], transfers[:, [k]])[at], 1
            factors /= bypass
            np.fill_diagonal(factors, 0)
            self._factors[lines] = factors
        return self._factors[lines]

    def _rerouted(self, line: int, transfer: Array) -> Array:
        """For a line that carries all of a transfer between its ends: a bridge, or a short."""
        without = Topology(self.grid, self.out | {self.grid.elements[line]})
        if without.island_count > self.island_count:
            return np.zeros(len(self.grid.elements))
        return without._response(transfer)[:, 0]

    def _response(self, injection_mw: Array) -> Array:
        equations = self._equations
        return equations.flow @ equations.solve(equations.place @ injection_mw)

    @cached_property
    def _equations(self) -> "_Equations":
        return _Equations(self)


class _Equations:
    """The unknowns are bus angles times base MVA, then the flow on each line of no reactance."""

    def __init__(self, topology: Topology) -> None:
        grid, network = topology.grid, topology.grid.network
        reactance = np.array([line.reactance_pu for line in network.lines])
        shift = np.radians([line.shift_deg for line in network.lines]) * network.base_mva
        is_short = np.abs(reactance) < _SHORT_PU
        short = np.flatnonzero(topology.live & is_short)
        susceptance = (topology.live & ~is_short) / np.where(is_short, 1, reactance)
        references = np.unique(topology.island, return_index=True)[1]
        free = np.delete(np.arange(len(grid.buses)), references)
        incidence = grid.incidence(np.arange(len(reactance)))[:, free]
        own_flow = sparse.eye_array(len(reactance), format="csc")[:, short]
        line_flow = sparse.hstack([incidence.multiply(susceptance[:, None]), own_flow]).tocsr()
        drop = sparse.diags_array(-np.where(reactance, reactance, _LEAST_REACTANCE_PU)[short])
        held = sparse.hstack([incidence[short], drop])
        matrix = sparse.vstack([incidence.T @ line_flow, held]).tocsc()
        self._ill_conditioned = matrix if len(short) else None
        try:
            self._factorised = splu(matrix) if matrix.shape[0] else None
        except RuntimeError as error:
            raise RunError("the network has no power flow: its reactances cancel out") from error
        entries = (np.ones(len(free)), (np.arange(len(free)), free))
        self.place = sparse.csr_array(entries, shape=(matrix.shape[0], len(grid.buses)))
        self.flow = grid.line_weights @ line_flow
        pushed = self.solve(np.concatenate((incidence.T @ (susceptance * shift), shift[short])))
        self.shift_flow_mw = grid.line_weights @ (line_flow @ pushed - susceptance * shift)

    def solve(self, right: Array) -> Array:
        """The matrix is symmetric, so this also serves its transpose."""
        if self._factorised is None:
            return right
        solution = self._factorised.solve(right)
        if self._ill_conditioned is not None:
            solution += self._factorised.solve(right - self._ill_conditioned @ solution)
        return solution
