"""AC optimal power flow, through PYPOWER."""

import sys
import warnings
from dataclasses import dataclass

import numpy as np
from pypower.opf import opf
from pypower.ppoption import ppoption

from tieline.files.matpower import case as mp
from tieline.files.matpower.case import Case
from tieline_shared.array_types import Array
from tieline_shared.errors import InputError, Problem, RunError
from tieline_shared.tolerances import clean

_PG, _QMAX, _QMIN, _BR_R, _PF, _PT = 1, 3, 4, 2, 13, 15
_BUS_COLUMNS, _GEN_COLUMNS, _BRANCH_COLUMNS = 13, 21, 13
# PYPOWER needs at least one rated line, so "unlimited" becomes a rating that never binds.
_UNLIMITED_MVA = 1e5
# Tolerance and algorithm. PYPOWER's default of 1e-6 leaves a tenth of a MW of noise, so it serves
# only hard cases, and last of all with step control (565), which is slow.
_ATTEMPTS = ((1e-9, 560), (1e-6, 560), (1e-6, 565))
# The digits of its results that can be trusted.
_AC_DECIMALS = 4
_SLOPE_ROUND_OFF = 1e-9

# PYPOWER 5.1 asks Python's `any` about the matrix of reactive costs, which only NumPy's can answer.
vars(sys.modules["pypower.opf_hessfcn"])["any"] = np.any


@dataclass(frozen=True)
class AcDispatch:
    dispatch_mw: list[float]
    """For each row of the case's units."""
    loss_mw: float
    cost: float
    line_mw: list[float]
    """For each row of its branches: the flow at the more loaded end."""


def load_mw(case: Case) -> float:
    return float(case.bus[case.bus_in_service, mp.PD].sum())


def check_case(case: Case) -> None:
    branch = case.branch
    shorts = (branch[:, _BR_R] == 0) & (branch[:, mp.BR_X] == 0) & case.branch_in_service
    problems = [
        case.problem("branch", row, "x", "an AC power flow needs r or x other than zero")
        for row in np.flatnonzero(shorts).tolist()
    ]
    problems += [
        case.problem("gencost", row, "n", "a piecewise cost needs rising MW, and no falling slope")
        for row, cost in enumerate(case.gencost)
        if cost[mp.MODEL] == mp.PIECEWISE and not _convex(cost)
    ]
    problems += [
        case.problem("gen", row, "Pmin", "must be finite for a trading ratio")
        for row in np.flatnonzero(np.isinf(case.gen[:, mp.PMIN]) & case.gen_in_service).tolist()
    ]
    # PYPOWER puts such a cost on the wrong variable.
    problems += [
        case.problem("gencost", row, "model", "a cost of reactive power must be a polynomial")
        for row in range(len(case.gen), len(case.gencost))
        if case.gencost[row, mp.MODEL] == mp.PIECEWISE
    ]
    lacks = {
        "mpc.gencost": not len(case.gencost),
        "load": load_mw(case) <= 0,
        "branch in service": not case.branch_in_service.any(),
        "reference bus (type 3)": mp.REFERENCE not in case.bus[:, mp.BUS_TYPE],
    }
    problems += [Problem(f"has no {what}", case.file) for what, absent in lacks.items() if absent]
    if problems:
        raise InputError(problems)


def _convex(cost: Array) -> bool:
    points = cost[mp.COST : mp.COST + 2 * int(cost[mp.NCOST])].reshape(-1, 2)
    mw, money = np.diff(points, axis=0).T
    return bool(len(mw) and (mw > 0).all() and (np.diff(money / mw) > -_SLOPE_ROUND_OFF).all())


def least_cost_dispatch(case: Case, least_mw: Array, when: str) -> AcDispatch:
    for tolerance, algorithm in _ATTEMPTS:
        tolerances = {f"PDIPM_{name}TOL": tolerance for name in ("FEAS", "GRAD", "COMP", "COST")}
        options = ppoption(VERBOSE=0, OUT_ALL=0, OPF_ALG=algorithm, **tolerances)
        with warnings.catch_warnings():
            # A case with no solution shows as singular matrices before it shows as a failure.
            warnings.simplefilter("ignore")
            solved = opf(_pypower_case(case, least_mw), options)
        if solved["success"]:
            dispatch_mw = solved["gen"][: len(case.gen), _PG] * case.gen_in_service
            return AcDispatch(
                dispatch_mw=clean(dispatch_mw, _AC_DECIMALS),
                loss_mw=clean(dispatch_mw.sum() - load_mw(case), _AC_DECIMALS),
                cost=clean(solved["f"], _AC_DECIMALS),
                line_mw=clean(np.abs(solved["branch"][:, [_PF, _PT]]).max(axis=1), _AC_DECIMALS),
            )
    raise RunError(
        f"the AC optimal power flow found no solution {when}: "
        "the units or the network may be unable to serve the load"
    )


def _pypower_case(case: Case, least_mw: Array) -> dict[str, object]:
    gen, branch = _widened(case.gen, _GEN_COLUMNS), _widened(case.branch, _BRANCH_COLUMNS)
    gen[:, mp.PMIN] = np.minimum(least_mw, gen[:, mp.PMAX])
    rating = branch[:, mp.RATE_A]
    branch[:, mp.RATE_A] = np.where((rating > 0) & np.isfinite(rating), rating, _UNLIMITED_MVA)
    gencost = np.nan_to_num(case.gencost)
    if mp.POLYNOMIAL not in gencost[: len(gen), mp.MODEL][case.gen_in_service]:
        gen, gencost = _with_idle_unit(gen, gencost, int(case.gen_in_service.argmax()))
    return {
        "version": "2",
        "baseMVA": case.base_mva,
        "bus": case.bus[:, :_BUS_COLUMNS].copy(),
        "gen": np.nan_to_num(gen, posinf=_UNLIMITED_MVA, neginf=-_UNLIMITED_MVA),
        "branch": branch,
        "gencost": gencost,
    }


def _with_idle_unit(gen: Array, gencost: Array, beside: int) -> tuple[Array, Array]:
    """PYPOWER fails unless some cost is a polynomial, so one is added that can give nothing."""
    unit, cost = gen[beside].copy(), np.zeros(gencost.shape[1])
    unit[[_PG, _QMAX, _QMIN, mp.PMAX, mp.PMIN]] = 0
    cost[[mp.MODEL, mp.NCOST]] = mp.POLYNOMIAL, 2
    ends = np.arange(len(gen), len(gencost) + 1, len(gen))
    return np.vstack([gen, unit]), np.insert(gencost, ends, cost, axis=0)


def _widened(matrix: Array, columns: int) -> Array:
    return np.pad(matrix[:, :columns], ((0, 0), (0, max(columns - matrix.shape[1], 0))))
