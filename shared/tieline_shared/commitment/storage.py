"""Storage."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyomo.core import ConcreteModel

from tieline_shared.commitment.problem import Store
from tieline_shared.commitment.variables import Relation, Term, add_variables
from tieline_shared.grid.topology import Array
from tieline_shared.schema.schedules import StorageSchedule
from tieline_shared.solver.program import Program
from tieline_shared.tolerances import clean

# HiGHS may leave this much in a variable that is fixed at zero.
_SOLVER_TOLERANCE_MW = 1e-7


@dataclass(frozen=True)
class StoreVariables:
    store: Store
    charge_mw: list[Any]
    discharge_mw: list[Any]
    energy_mwh: list[Any]
    missed_mwh: Any


def add_store(model: ConcreteModel, store: Store, periods: int, period_h: float) -> StoreVariables:
    if store.planned_mw is not None:
        return _add_planned(model, store, store.planned_mw, period_h)
    power, energy = (0, store.storage.power_mw), (0, store.storage.energy_mwh)
    return StoreVariables(
        store,
        add_variables(model, "charge_mw", [power] * periods),
        add_variables(model, "discharge_mw", [power] * periods),
        add_variables(model, "energy_mwh", [energy] * periods),
        *add_variables(model, "missed_mwh", [(0, store.closing_mwh)]),
    )


def _add_planned(
    model: ConcreteModel, store: Store, planned_mw: Array, period_h: float
) -> StoreVariables:
    """A published plan is taken as it is, so its energy is only held between empty and full."""
    storage = store.storage
    charge_mw, discharge_mw = np.maximum(-planned_mw, 0), np.maximum(planned_mw, 0)
    gain_mw = charge_mw * storage.charge_efficiency - discharge_mw / storage.discharge_efficiency
    energy_mwh = [store.opening_mwh]
    for mw in gain_mw.tolist():
        energy_mwh.append(min(max(energy_mwh[-1] + mw * period_h, 0), storage.energy_mwh))
    return StoreVariables(
        store,
        add_variables(model, "charge_mw", ((mw, mw) for mw in charge_mw.tolist())),
        add_variables(model, "discharge_mw", ((mw, mw) for mw in discharge_mw.tolist())),
        add_variables(model, "energy_mwh", ((mwh, mwh) for mwh in energy_mwh[1:])),
        *add_variables(model, "missed_mwh", [(0, 0)]),
    )


def stored_energy(v: StoreVariables, period_h: float) -> Iterator[Relation]:
    """Energy follows charge and discharge, less their losses, and ends at its target."""
    if v.store.planned_mw is not None:
        return
    storage, before = v.store.storage, v.store.opening_mwh
    gained, spent = period_h * storage.charge_efficiency, period_h / storage.discharge_efficiency
    for charge, discharge, energy in zip(v.charge_mw, v.discharge_mw, v.energy_mwh, strict=True):
        yield energy - before - gained * charge + spent * discharge == 0
        before = energy
    yield before + v.missed_mwh >= v.store.closing_mwh


def store_cost(v: StoreVariables, period_h: float) -> Iterator[Term]:
    yield from (v.store.storage.cost_yuan_per_mwh * period_h * mw for mw in v.discharge_mw)
    yield v.store.missed_cost_per_mwh * v.missed_mwh


def schedule_of(program: Program, v: StoreVariables) -> StorageSchedule:
    return StorageSchedule(
        charge_mw=clean(program.x[program.columns(v.charge_mw)]),
        discharge_mw=clean(program.x[program.columns(v.discharge_mw)]),
        energy_mwh=clean(program.x[program.columns(v.energy_mwh)]),
    )


def one_direction(program: Program, stores: Sequence[StoreVariables]) -> bool:
    """Where a storage charges and discharges at once, keep only the way its energy moves.

    At a negative price, the LP gains by wasting energy in losses. False if no storage did.
    """
    closed = []
    for v in stores:
        storage = v.store.storage
        charge, discharge = program.columns(v.charge_mw), program.columns(v.discharge_mw)
        round_trip = storage.charge_efficiency * storage.discharge_efficiency
        filling = program.x[charge] * round_trip > program.x[discharge] + _SOLVER_TOLERANCE_MW
        both = np.minimum(program.x[charge], program.x[discharge]) > 3 * _SOLVER_TOLERANCE_MW
        closed += np.where(filling, discharge, charge)[both].tolist()
    if closed:
        program.set_bounds(closed, 0, 0)
    return bool(closed)
