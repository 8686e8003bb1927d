"""What a commitment decides, as columns and rows of a compiled market."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from tieline_shared.commitment.problem import Area, Mask
from tieline_shared.commitment.variables import PlantVariables
from tieline_shared.solver.program import Indices, Program
from tieline_shared.solver.series import Array

WHOLE = 1e-6
"""HiGHS's own tolerance for a whole number."""


def fractional(values: Array) -> Mask:
    return abs(values - np.round(values)) > WHOLE


class Choices:
    def __init__(
        self, program: Program, plants: Sequence[PlantVariables], areas: Sequence[Area]
    ) -> None:
        self._program, self._areas = program, areas
        self._free = {v.plant.name: v.switching for v in plants if v.switching}
        self.on = [program.columns(s.on) for s in self._free.values()]
        """By plant that has a choice, then step."""
        self.columns = np.concatenate([np.zeros(0, dtype=np.int32), *self.on])

    def values_of(self, on: Mapping[str, Sequence[bool]] | None) -> Array | None:
        """A commitment by plant and period as a value for each column, if it has every plant."""
        if not on or any(name not in on for name in self._free):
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
        """For each stretch in which no plant may change: every plant's `on`."""
        by_period = [on[s.step] for on, s in zip(self.on, self._free.values(), strict=True)]
        return list(np.unique(by_period, axis=1).T)

    def capacity_needs(self) -> tuple[Any, Array]:
        """Rows, and their least values: each reserve plus or minus its balance, free of output."""
        program, model = self._program, self._program.model
        rows = program.coefficients.tocsr()
        balances = program.rows([model.balance]).reshape(len(self._areas), -1)
        needs, needed = [], []
        for family, sign, held in (
            (model.up_reserve, 1, [area.up_reserve_mw is not None for area in self._areas]),
            (model.down_reserve, -1, [area.down_reserve_mw is not None for area in self._areas]),
        ):
            reserve, balance = program.rows([family]), balances[held].ravel()
            needs.append(rows[reserve] + sign * rows[balance])
            needed.append(program.row_lower[reserve] + sign * program.row_lower[balance])
        return sparse.vstack(needs, format="csr"), np.concatenate(needed)
