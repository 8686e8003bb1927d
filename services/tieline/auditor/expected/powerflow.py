"""The auditor's own DC power flow."""

from dataclasses import dataclass
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from tieline.auditor.compare import LEAST_BYPASS
from tieline_shared.array_types import Array
from tieline_shared.schema.network import Network

# Splits the flow around a loop of zero-reactance lines evenly, and changes nothing else.
_NEAR_ZERO_PU = 1e-10


@dataclass(frozen=True)
class Element:
    """A line or an interface."""

    name: str
    provinces: frozenset[str]
    min_mw: float
    max_mw: float


def elements(network: Network) -> list[Element]:
    """The lines, then the interfaces: the rows of every flow that `PowerFlow` gives."""
    province = {bus.name: bus.province for bus in network.buses}
    ends = {x.name: frozenset((province[x.from_bus], province[x.to_bus])) for x in network.lines}
    found = []
    for line in network.lines:
        limit_mw = np.inf if line.limit_mw is None else line.limit_mw
        found.append(Element(line.name, ends[line.name], -limit_mw, limit_mw))
    for face in network.interfaces:
        low_mw = -np.inf if face.min_mw is None else face.min_mw
        high_mw = np.inf if face.max_mw is None else face.max_mw
        touched = frozenset(name for line in face.lines for name in ends[line])
        found.append(Element(face.name, touched, low_mw, high_mw))
    return found


def part_of(network: Network, province: str) -> Network:
    """The buses, lines and interfaces that lie wholly inside a province."""
    own = [element.provinces == {province} for element in elements(network)]
    return Network(
        base_mva=network.base_mva,
        buses=[bus for bus in network.buses if bus.province == province],
        lines=list(compress(network.lines, own)),
        interfaces=list(compress(network.interfaces, own[len(network.lines) :])),
    )


def _island_roots(buses: int, starts: NDArray[np.intp], ends: NDArray[np.intp]) -> NDArray[np.intp]:
    """For each bus, the first bus that it is connected to."""
    roots = np.arange(buses)
    while (roots[starts] != roots[ends]).any():
        lower = np.minimum(roots[starts], roots[ends])
        np.minimum.at(roots, starts, lower)
        np.minimum.at(roots, ends, lower)
        roots = roots[roots]
    return roots


class PowerFlow:
    """A network with some lines out. Injections run by bus, then period."""

    def __init__(self, network: Network, lines_out: frozenset[str] = frozenset()) -> None:
        row = {bus.name: i for i, bus in enumerate(network.buses)}
        self._network, self._out, lines = network, lines_out, network.lines
        self._starts = np.array([row[line.from_bus] for line in lines], dtype=np.intp)
        self._ends = np.array([row[line.to_bus] for line in lines], dtype=np.intp)
        self._live = live = np.array([line.name not in lines_out for line in lines], dtype=bool)
        self.island = _island_roots(len(row), self._starts[live], self._ends[live])
        """By bus: the position of its island's first bus, which takes up any imbalance."""
        column = {line.name: k for k, line in enumerate(lines)}
        self._weights = np.zeros((len(network.interfaces), len(lines)))
        for i, interface in enumerate(network.interfaces):
            for name, weight in interface.lines.items():
                self._weights[i, column[name]] = weight
        reactance = np.array([line.reactance_pu for line in lines])
        self._stiff = np.flatnonzero(live & (reactance == 0))
        self._susceptance = (live & (reactance != 0)) / np.where(reactance, reactance, 1)
        self._shift = network.base_mva * np.radians([line.shift_deg for line in lines])

    def _line_mw(self, injection_mw: Array, shift: Array) -> Array:
        """Unknowns are the angles, and the flows of the lines whose ends share one angle."""
        b, stiff = self._susceptance, self._stiff
        extra = len(self.island) + np.arange(len(stiff))
        matrix = np.zeros((len(self.island) + len(stiff),) * 2)
        given = np.vstack([injection_mw, shift[stiff] + np.zeros(injection_mw.shape[1])])
        for near, far, sign in ((self._starts, self._ends, 1), (self._ends, self._starts, -1)):
            np.add.at(matrix, (near, near), b)
            np.add.at(matrix, (near, far), -b)
            matrix[near[stiff], extra] += sign
            matrix[extra, near[stiff]] += sign
            np.add.at(given, near, sign * b[:, None] * shift)
        matrix[extra, extra] = -_NEAR_ZERO_PU
        matrix[self.island], given[self.island] = 0, 0
        matrix[self.island, self.island] = 1
        solved = np.linalg.solve(matrix, given)
        line_mw = b[:, None] * (solved[self._starts] - solved[self._ends] - shift)
        line_mw[stiff] = solved[extra]
        return line_mw

    def flows_mw(self, injection_mw: Array) -> Array:
        """By line, then by interface."""
        line_mw = self._line_mw(injection_mw, self._shift.reshape(-1, 1))
        return np.vstack([line_mw, self._weights @ line_mw])

    def stranded_mw(self, injection_mw: Array) -> Array:
        """By period: the largest imbalance of any island."""
        island_mw = np.zeros_like(injection_mw)
        np.add.at(island_mw, self.island, injection_mw)
        return np.abs(island_mw).max(axis=0)

    def loss_factors(self, lines: list[int]) -> Array:
        """Among these lines: the part of each column's flow that its loss moves onto each row.

        A column is zero where the line is out already, or its loss would split the network.
        """
        transfer, each = np.zeros((len(self.island), len(lines))), np.arange(len(lines))
        transfer[self._starts[lines], each] += 1
        transfer[self._ends[lines], each] -= 1
        no_shift = np.zeros((len(self._live), 1))
        moved = self._line_mw(transfer, no_shift)[lines] * self._live[lines]
        around = 1 - moved.diagonal()
        splits = np.abs(around) < LEAST_BYPASS
        factors = moved * ~splits / np.where(splits, 1, around)
        # All of a transfer takes a line of no reactance, even where there is a way around it.
        for i in np.flatnonzero(np.isin(lines, self._stiff) & splits):
            without = PowerFlow(self._network, self._out | {self._network.lines[lines[i]].name})
            if (without.island == self.island).all():
                factors[:, i] = without._line_mw(transfer[:, [i]], no_shift)[lines, 0]
        np.fill_diagonal(factors, 0)
        return factors
