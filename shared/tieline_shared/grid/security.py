"""Which flows a clearing watches, and which of them are over their limits."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tieline_shared.array_types import Array
from tieline_shared.grid.topology import Grid, Topology
from tieline_shared.tolerances import LAST_DIGIT

# A smaller outage factor is round-off: the two lines do not affect each other.
_LEAST_FACTOR = 1e-9


class Watch(NamedTuple):
    """An element's flow, plus the share of a lost line's flow that would move onto it."""

    element: int
    lost: int = -1
    share: float = 0.0


@dataclass(frozen=True)
class Security:
    elements: tuple[int, ...]
    n_minus_1: tuple[tuple[int, ...], ...] = ()
    """Groups of lines. Each line must stay within its limit after the loss of any other."""

    @classmethod
    def of(
        cls, grid: Grid, province: str | None = None, n_minus_1: Collection[str] = ()
    ) -> "Security":
        """One province's elements or else all, with N-1 inside the named provinces."""
        limited = np.flatnonzero(np.isfinite(grid.min_mw) | np.isfinite(grid.max_mw)).tolist()
        lines = range(len(grid.ends))
        groups = (tuple(i for i in lines if grid.owners[i] == name) for name in sorted(n_minus_1))
        return cls(
            tuple(i for i in limited if province is None or grid.owners[i] == province),
            tuple(group for group in groups if group),
        )

    def broken(self, topology: Topology, flow_mw: Array) -> Iterator[Iterator[Watch]]:
        """For each column of flows by element: the limits that it breaks, worst first."""
        element, lost, share = self._candidates(topology, flow_mw)
        if not len(element):
            yield from (iter(()) for _ in flow_mw.T)
            return
        low_mw, high_mw = topology.grid.min_mw[element], topology.grid.max_mw[element]
        scale_mw = np.maximum(np.minimum(np.abs(low_mw), np.abs(high_mw)), 1)
        for now_mw in flow_mw.T:
            mw = now_mw[element] + share * now_mw[lost]
            over_mw = np.maximum(mw - high_mw, low_mw - mw)
            (at,) = (over_mw > LAST_DIGIT).nonzero()
            if not len(at):
                yield iter(())
                continue
            at = at[np.argsort(-over_mw[at] / scale_mw[at], kind="stable")]
            yield map(Watch, element[at].tolist(), lost[at].tolist(), share[at].tolist())

    def _candidates(self, topology: Topology, flow_mw: Array) -> list[np.ndarray]:
        """The watched elements and pairs of lines that their extreme flows do not rule out."""
        grid, lowest_mw, highest_mw = topology.grid, flow_mw.min(axis=1), flow_mw.max(axis=1)
        beyond = np.maximum(highest_mw - grid.max_mw, grid.min_mw - lowest_mw) > LAST_DIGIT
        watched, peak_mw = np.array(self.elements, dtype=int), np.maximum(highest_mw, -lowest_mw)
        over = watched[beyond[watched]]
        parts = [(over, np.full(len(over), -1), np.zeros(len(over)))]
        for group in self.n_minus_1:
            lines, factors = np.array(group), topology.outage_factors(group)
            room_mw = grid.max_mw[lines] - peak_mw[lines]
            moved_mw = np.abs(factors) * peak_mw[lines]
            rows, columns = np.nonzero(
                (moved_mw > room_mw[:, None]) & (np.abs(factors) > _LEAST_FACTOR)
            )
            parts.append((lines[rows], lines[columns], factors[rows, columns]))
        return [np.concatenate(part) for part in zip(*parts, strict=True)]
