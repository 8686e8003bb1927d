"""What a commitment decides, as columns and rows of a compiled market."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from tieline_shared.array_types import Array, Indices, Mask
from tieline_shared.solve.program import Program

WHOLE = 1e-6
"""HiGHS's own tolerance for a whole number."""


def fractional(values: Array) -> Mask:
    return abs(values - np.round(values)) > WHOLE


class Switched(Protocol):
    """A plant's variables of status by step, each step's first period, and each period's step."""

    on: Any
    start: Any
    stop: Any
    firsts: Any
    step: Any


class Choices:
    def __init__(
        self,
        program: Program,
        plants: Mapping[str, Switched],
        capacity_needs: Callable[[], tuple[Any, Array]],
        others: Indices,
    ) -> None:
        """`capacity_needs` gives the rows that committed capacity must meet, and their floors.

        `others` are the integer columns of a user's constraints.
        """
        self._program, self._free, self.capacity_needs = program, plants, capacity_needs
        self.on = [program.columns(s.on) for s in self._free.values()]
        """By plant that has a choice, then step."""
        self.others = others
        self.columns = np.concatenate([*self.on, others])

    def values_of(self, on: Mapping[str, Sequence[bool]] | None) -> Array | None:
        """A commitment by plant and period as a value for each column, if it has every plant."""
        if not on or len(self.others) or any(name not in on for name in self._free):
            return None
        return np.array([on[name][t] for name, s in self._free.items() for t in s.firsts], float)

    @cached_property
    def starts(self) -> list[Indices]:
        return [self._program.columns(s.start) for s in self._free.values()]

    @cached_property
    def stops(self) -> list[Indices]:
        return [self._program.columns(s.stop) for s in self._free.values()]

    @cached_property
    def together(self) -> list[Indices]:
        """Every plant's `on` column, for each run of periods in which none may start or stop."""
        by_period = [on[s.step] for on, s in zip(self.on, self._free.values(), strict=True)]
        return list(np.unique(by_period, axis=1).T)
