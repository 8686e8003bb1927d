"""Branch and bound for a few plants, which decides counts before it decides single periods.

Forbidding a plant in one hour only moves its fraction to the next hour, or to a similar plant. So
the first question is how often each plant starts and stops, and the second how many run in a step.
"""

import heapq
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from math import inf

import numpy as np
from scipy import sparse

from tieline_shared.array_types import Array, Indices, Mask
from tieline_shared.solve.program import Basis, InfeasibleError, Program
from tieline_shared.solve.search.choices import WHOLE, Choices, fractional

# These are shares of the gap. A step that costs no more than the first is taken with no second try.
_CHEAP_STEP = 0.25
_DEAR_DIVE = 1.5
_CLOSED = 0.95
# A dive rounds up every fraction from a half, or else from this share of the largest one.
_NEAR_LARGEST = 0.8
# Times the count of dives so far, as each one that fails makes the next less likely to help.
_BRANCHES_BETWEEN_DIVES = 3


@dataclass(frozen=True, order=True)
class _Node:
    """Its arrays run over the `on` columns, counts of starts and stops, and counts of plants on."""

    bound: float
    lower: Array = field(compare=False)
    upper: Array = field(compare=False)
    basis: Basis = field(compare=False)
    x: Array | None = field(compare=False, default=None)
    """None until it is solved, and for good if it cannot beat the best commitment by the gap."""
    branches_to_dive: int = field(compare=False, default=0)


class Tree:
    """Begins at the program's last solution, which is its relaxation's."""

    def __init__(
        self, program: Program, choices: Choices, add_violated: Callable[[], bool], gap: float
    ) -> None:
        self._program, self._add_violated, self._gap = program, add_violated, gap
        self._columns = choices.columns
        counted = [*choices.starts, *choices.stops, *choices.together]
        self._counts = _sums(counted)
        self._rows = program.add_rows(self._counts, -inf, inf)
        sizes = [len(self._columns), 2 * len(choices.starts), len(choices.together)]
        self._on, self._changes, self._running = np.repeat(np.eye(3, dtype=bool), sizes, axis=1)
        # A stop costs nothing, but matters as much as a start of its plant.
        priced = [*choices.starts, *choices.starts, *choices.together]
        self._cost = np.abs([*program.cost[self._columns], *map(self._typical_cost, priced)])
        self._loaded: Basis | None = None
        self._open: list[_Node] = []
        self._solves = self._dives = 0
        self._cheap_yuan = 0.0
        self.objective = inf
        self.best: Array | None = None
        self._best_basis: Basis | None = None

    def search(self, bound: float, objective: float, go_on: Callable[[int], bool]) -> float:
        """Look for a commitment below `objective`, and return a bound for the whole problem.

        It stops once the gap is proven, or when `go_on` refuses the count of solves so far.
        """
        program, free = self._program, np.full(len(self._rows), inf)
        self.objective, self._cheap_yuan = objective, _CHEAP_STEP * self._gap * abs(bound)
        self._loaded = program.basis()
        lower, upper = program.lower[self._columns], program.upper[self._columns]
        limits = np.append(lower, -free), np.append(upper, free)
        self._open = [_Node(bound, *limits, self._loaded, self._point())]
        while self._open[0].bound < self._enough(1) and go_on(self._solves):
            self._explore(heapq.heappop(self._open))
        program.set_row_bounds(self._rows, -inf, inf)
        if self._best_basis not in (None, self._loaded):
            program.resume(self._best_basis)
        return min(self._open[0].bound, self.objective)

    def _explore(self, node: _Node) -> None:
        """Replace it by nodes that together hold all of its commitments."""
        if node.x is None:
            node = self._solved(node, self._enough(_CLOSED))
        elif self._dives:
            node = self._dived(node) if self._is_ripe(node) else self._branched(node)
        else:
            # On the way to the first dive, follow the cheaper branch down.
            while self._is_split(node) and not self._is_ripe(node):
                node = self._branched(node)
            node = self._dived(node) if self._is_split(node) else node
        heapq.heappush(self._open, node)

    def _is_split(self, node: _Node) -> bool:
        return node.x is not None and bool(fractional(node.x[self._on]).any())

    def _is_ripe(self, node: _Node) -> bool:
        assert node.x is not None
        return node.branches_to_dive <= 0 and not fractional(node.x[self._changes]).any()

    def _branched(self, node: _Node) -> _Node:
        """One of its two branches, solved. The other is left open."""
        assert node.x is not None
        part = node.x % 1
        split = self._first_split(node.x, self._changes, self._running, self._on)
        i = np.where(split, self._cost * np.minimum(part, 1 - part), -1).argmax()
        chosen, child = np.arange(len(part)) == i, replace(node, x=None)
        child = replace(child, branches_to_dive=node.branches_to_dive - 1)
        first, second = _up(child, node.x, chosen), _down(child, node.x, chosen)
        if part[i] <= 0.5 and self._cost[i] * (1 - part[i]) >= self._cheap_yuan:
            first, second = second, first
        first = self._solved(first, self._enough(_CLOSED))
        if not self._dives and first.bound - node.bound > self._cheap_yuan:
            first, second = sorted((first, self._solved(second, self._enough(_CLOSED))))
        heapq.heappush(self._open, second)
        return first

    def _dived(self, top: _Node) -> _Node:
        """Round many counts at a time, in search of a commitment. It closes no node."""
        self._dives += 1
        node, dear = top, top.bound + _DEAR_DIVE * self._gap * abs(top.bound)
        may_round_down = True
        while (x := node.x) is not None and self._is_split(node):
            node = replace(node, upper=np.where(self._changes, np.ceil(x - WHOLE), node.upper))
            part = np.where(self._first_split(x, self._running, self._on), x % 1, 0)
            if may_round_down and part.max() < 0.5:
                most = min(self.objective, node.bound + 2 * self._cheap_yuan)
                if (tried := self._solved(_down(node, x, part > 0), most)).x is not None:
                    node = tried
                    continue
                may_round_down = False
            chosen = part >= min(0.5, _NEAR_LARGEST * part.max())
            node = self._solved(_up(node, x, chosen), min(self.objective, dear))
        return replace(top, branches_to_dive=_BRANCHES_BETWEEN_DIVES * self._dives)

    def _solved(self, node: _Node, cutoff: float) -> _Node:
        """Only a whole commitment is solved again with the lazy rows that it breaks."""
        program, on = self._program, self._on
        program.set_bounds(self._columns, node.lower[on], node.upper[on])
        program.set_row_bounds(self._rows, node.lower[~on], node.upper[~on])
        if node.basis is not self._loaded:
            program.resume(node.basis)
        self._loaded, self._solves = None, self._solves + 1
        while True:
            try:
                objective = program.solve_below(cutoff)
            except InfeasibleError:
                objective = inf
            if objective >= cutoff:
                return replace(node, bound=objective, x=None)
            x = self._point()
            whole = not fractional(x[on]).any()
            if not (self._add_violated() and whole):
                break
        self._loaded = program.basis()
        if whole and objective < self.objective:
            self.objective, self.best, self._best_basis = objective, x[on].round(), self._loaded
        return replace(node, bound=objective, x=x, basis=self._loaded)

    def _enough(self, share: float) -> float:
        """The bound that proves this share of the gap."""
        best = self.objective
        return best - share * self._gap * max(abs(best), 1) if best < inf else inf

    def _point(self) -> Array:
        x = self._program.x
        return np.append(x[self._columns], self._counts @ x[: self._counts.shape[1]])

    def _typical_cost(self, columns: Indices) -> float:
        return float(np.median(self._program.cost[columns]))

    @staticmethod
    def _first_split(x: Array, *kinds: Mask) -> Mask:
        """The fractions of the first of these kinds that has any."""
        split = fractional(x)
        return next(split & kind for kind in kinds if (split & kind).any())


def _up(node: _Node, x: Array, chosen: Mask) -> _Node:
    return replace(node, lower=np.where(chosen, np.ceil(x), node.lower))


def _down(node: _Node, x: Array, chosen: Mask) -> _Node:
    return replace(node, upper=np.where(chosen, np.floor(x), node.upper))


def _sums(groups: Sequence[Indices]) -> sparse.csr_array:
    rows = np.repeat(np.arange(len(groups)), [len(columns) for columns in groups])
    return sparse.csr_array((np.ones(len(rows)), (rows, np.concatenate(groups))))
