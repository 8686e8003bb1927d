"""The graded price of missing reserve."""

from collections.abc import Iterator

import numpy as np

from tieline_shared.array_types import Array
from tieline_shared.schema.system import SolverSettings


def shortfall_steps(
    solver: SolverSettings, needed_mw: Array, missing_mw: Array | float = np.inf
) -> Iterator[tuple[float, Array]]:
    """(price, MW by period) of each part of a shortfall. The last part has the full penalty."""
    below_mw = np.zeros(len(needed_mw))
    for step in solver.reserve_steps:
        top_mw = np.minimum(step.up_to_share * np.maximum(needed_mw, 0), missing_mw)
        yield step.price_yuan_per_mwh, top_mw - below_mw
        below_mw = top_mw
    yield solver.reserve_shortfall_yuan_per_mwh, missing_mw - below_mw
