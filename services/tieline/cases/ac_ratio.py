"""The free trading ratio of a MATPOWER case, solved AC (Zhang et al., eq. 7 to 9)."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tieline.cases.ac_flow import AcDispatch, check_case, least_cost_dispatch, load_mw
from tieline.files.matpower import case as mp
from tieline.files.matpower.case import PMAX, PMIN, Case
from tieline_shared.array_types import Array
from tieline_shared.errors import InputError
from tieline_shared.tolerances import RELATIVE_ROUND_OFF, clean

# An interior-point solver never quite reaches a bound.
_AC_ACCURACY_MW = 1e-3


@dataclass(frozen=True)
class FreeTrading:
    best_ratio: float
    ratio: float
    floors_mw: list[float]
    at_ratio: AcDispatch
    least_cost: float


def free_trading(case: Case, shares: Sequence[float], ratio: float | None = None) -> FreeTrading:
    """Find the largest share of load that can be contracted without raising the dispatch cost.

    Args:
        case: From `read_case`. It is solved by AC optimal power flow.
        shares: Each unit's weight in the contracts, one for each row of `mpc.gen`.
        ratio: A share of load, from 0 to 1, to dispatch at. The default is the best ratio.

    Returns:
        The `best_ratio`, the `ratio` used, each unit's contract as `floors_mw`, the dispatch
        `at_ratio`, and the `least_cost` an hour with no contracts.

    Raises:
        InputError: The case or the shares are invalid, or a unit is too small for `ratio`.
        RunError: The AC optimal power flow found no solution.
    """
    check_case(case)
    case.warn_of_dc_lines("the AC power flow")
    full_mw = _full_floors_mw(case, shares)
    if ratio is not None:
        _check_floors(case, full_mw, ratio)
    free = least_cost_dispatch(case, case.gen[:, PMIN], "with no contracts")
    best = _best_ratio(case, full_mw, np.array(free.dispatch_mw))
    ratio = best if ratio is None else ratio
    floors_mw = np.where(full_mw > 0, ratio * full_mw, -np.inf)
    result = free
    if (floors_mw > np.array(free.dispatch_mw) + _AC_ACCURACY_MW).any():
        result = least_cost_dispatch(
            case, np.maximum(floors_mw, case.gen[:, PMIN]), f"at a ratio of {ratio:g}"
        )
    return FreeTrading(best, ratio, clean(ratio * full_mw), result, free.cost)


def _full_floors_mw(case: Case, shares: Sequence[float]) -> Array:
    """Each unit's contracts if all load were traded (eq. 7)."""
    if len(shares) != len(case.gen):
        raise InputError(f"{len(shares)} shares were given for the case's {len(case.gen)} units")
    if not all(0 <= share < math.inf for share in shares) or not any(shares):
        raise InputError("shares must be finite and not negative, and one must be above zero")
    weights = np.array(shares, dtype=float) / max(shares)
    if idle := np.flatnonzero((weights > 0) & ~case.gen_in_service).tolist():
        raise InputError(f"unit {idle[0] + 1} is out of service, so its share must be 0")
    return weights / weights.sum() * load_mw(case)


def _check_floors(case: Case, full_mw: Array, ratio: float) -> None:
    if not 0 <= ratio <= 1:
        raise InputError("the ratio must be from 0 to 1")
    most = np.divide(case.gen[:, PMAX], full_mw, out=np.ones(len(full_mw)), where=full_mw > 0)
    unit = int(most.argmin())
    if ratio > most[unit] + RELATIVE_ROUND_OFF:
        raise InputError(
            f"at a ratio of {ratio:g} unit {unit + 1} must give {ratio * full_mw[unit]:.2f} MW, "
            f"above its {case.gen[unit, PMAX]:g} MW; capacity allows a ratio of at most "
            f"{math.floor(most[unit] * 1e4) / 1e4:g}"
        )


def _best_ratio(case: Case, full_mw: Array, dispatch_mw: Array) -> float:
    """The largest ratio whose floors the least-cost dispatch already meets."""
    best = 1.0
    for pool in _pools(case):
        held = [unit for unit in pool if full_mw[unit] > 0]
        least_mw = case.gen[pool, PMIN]
        spare_mw = dispatch_mw[pool].sum() - least_mw.sum()
        # The pool's floors rise unit by unit, as each passes that unit's own minimum.
        held.sort(key=lambda unit: case.gen[unit, PMIN] / full_mw[unit])
        for count, unit in enumerate(held, 1):
            rising = held[:count]
            reach = (spare_mw + case.gen[rising, PMIN].sum()) / full_mw[rising].sum()
            best = min(best, reach, case.gen[unit, PMAX] / full_mw[unit])
    return clean(max(best, 0))


def _pools(case: Case) -> list[list[int]]:
    """Units at one bus with one linear cost. The solver's split among them means nothing."""
    pools: dict[object, list[int]] = defaultdict(list)
    for unit in np.flatnonzero(case.gen_in_service).tolist():
        row = case.gencost[unit]
        terms = row[mp.COST : mp.COST + int(row[mp.NCOST])]
        linear = row[mp.MODEL] == mp.POLYNOMIAL and not terms[:-2].any()
        pools[(case.gen[unit, mp.GEN_BUS], *terms[-2:-1]) if linear else unit].append(unit)
    return list(pools.values())
