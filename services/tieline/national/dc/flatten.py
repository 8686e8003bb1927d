"""Solving the DC model: the least gap, and then the most level of the curves that reach it."""

from collections.abc import Mapping

import numpy as np
from scipy import sparse

from tieline.national.dc.least_squares import minimise_squares
from tieline.national.dc.model import Receivers, dc_model
from tieline_shared.array_types import Array
from tieline_shared.formulation.user.constraints import Constraints
from tieline_shared.formulation.user.quantities import Quantities, Quantity, known, statement
from tieline_shared.schema.base import ConstraintPrice
from tieline_shared.solve.matrix import InfeasibleError, Matrix
from tieline_shared.solve.program import Program
from tieline_shared.solve.recording import record

# Sharing among links counts for little beside flatness, but enough to leave one answer.
_SHARING_WEIGHT = 0.01


def flatten(
    receivers: Receivers, settled_mw: Mapping[str, Array], constraints: Constraints, periods: int
) -> tuple[dict[str, Array], list[ConstraintPrice]]:
    """The open links' curves, and the user's relations that bind. `settled_mw` has the others."""
    if not receivers:
        return {}, []

    def problem(some: Receivers = receivers) -> _Problem:
        return _Problem(some, settled_mw, constraints, periods)

    # Only a user's constraint can tie one receiver to another. Apart, they solve quicker.
    parts = [problem()] if constraints else [problem({n: each}) for n, each in receivers.items()]
    try:
        solved = [each.least_gap() for each in parts]
    except InfeasibleError:
        if not constraints:
            raise
        raise problem().imposed.unmet() from None
    record(sum(gap_mw for gap_mw, _ in solved), lambda: [problem().statement()])
    curves = {name: mw for each in parts for name, mw in each.most_level().items()}
    return curves, [price for _, prices in solved for price in prices]


class _Problem:
    def __init__(
        self,
        receivers: Receivers,
        settled_mw: Mapping[str, Array],
        constraints: Constraints,
        periods: int,
    ) -> None:
        self._links = [link for receiver in receivers.values() for link in receiver.links]
        self._model, self._settled_mw = dc_model(receivers, periods), settled_mw
        self._program = Program(self._model)
        self._mw = self._program.columns(self._model.mw.values()).reshape(-1, periods)
        self.imposed = constraints.impose(self._program, self._quantities)

    def least_gap(self) -> tuple[float, list[ConstraintPrice]]:
        self.imposed.settle_integers(lambda: False)
        gap_mw = self._solve()
        with self.imposed.eased(self._solve):
            return gap_mw, self.imposed.prices()

    def most_level(self) -> dict[str, Array]:
        """Many curves share the least gap; exactly one of them has the least sum of squares."""
        program, model = self._program, self._model
        gaps = program.columns(model.gap_mw.values())
        if len(gaps) == 1:
            program.set_bounds(gaps, 0, program.x[gaps])
        else:
            program.add_rows(sparse.csr_array([program.cost]), 0, program.x[gaps].sum())
        program.set_costs(gaps, 0)
        residual = program.columns(model.residual_mw.values())
        off_share = program.columns(model.off_share_mw.values())
        weights = np.array([1.0] * len(residual) + [_SHARING_WEIGHT] * len(off_share))
        reach_mw = sum(each.link.max_mw for each in self._links)
        minimise_squares(program, np.concatenate((residual, off_share)), weights, reach_mw)
        return {
            each.link.name: np.clip(mw, each.lowest_mw, each.highest_mw)
            for each, mw in zip(self._links, program.x[self._mw], strict=True)
        }

    def statement(self) -> Matrix:
        return statement(self._program, self._quantities(), self._model.periods)

    def _solve(self) -> float:
        return self._program.solve(relaxed=True).objective

    def _quantities(self) -> Quantities:
        found = known({("mw", name): mw for name, mw in self._settled_mw.items()})
        for each, columns in zip(self._links, self._mw, strict=True):
            found["mw", each.link.name] = Quantity(np.zeros(len(columns)), [(columns, 1.0)])
        return found
