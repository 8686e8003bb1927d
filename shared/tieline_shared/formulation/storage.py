"""A storage's variables, constraints and cost."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from tieline_shared.array_types import Array
from tieline_shared.formulation.problem import Store
from tieline_shared.schema.schedules import StorageSchedule
from tieline_shared.solve.arrays.linear import Each, Equation, Linear
from tieline_shared.solve.arrays.model import ArrayModel, Series
from tieline_shared.solve.program import Program
from tieline_shared.tolerances import clean

# HiGHS may leave this much in a variable that is fixed at zero.
_SOLVER_TOLERANCE_MW = 1e-7


@dataclass(frozen=True)
class StoreVariables:
    store: Store
    charge_mw: Series
    discharge_mw: Series
    energy_mwh: Series
    missed_mwh: Series
    """What it lacks of its target at the end."""
    opening_mwh: Series
    closing_mwh: Series
    """Both are given."""


def add_store(model: ArrayModel, store: Store, periods: int, period_h: float) -> StoreVariables:
    if store.planned_mw is not None:
        return _add_planned(model, store, store.planned_mw, period_h)
    key, power, energy = (store.storage.name,), store.storage.power_mw, store.storage.energy_mwh
    return StoreVariables(
        store,
        model.variables("charge_mw", key, 0, [power] * periods),
        model.variables("discharge_mw", key, 0, [power] * periods),
        model.variables("energy_mwh", key, 0, [energy] * periods),
        model.variables("missed_mwh", key, 0, [store.closing_mwh], model.periods[-1:]),
        model.given([store.opening_mwh]),
        model.given([store.closing_mwh]),
    )


def _add_planned(
    model: ArrayModel, store: Store, planned_mw: Array, period_h: float
) -> StoreVariables:
    """A published plan is taken as it is, so its energy is only held between empty and full."""
    storage, key = store.storage, (store.storage.name,)
    charge_mw, discharge_mw = np.maximum(-planned_mw, 0), np.maximum(planned_mw, 0)
    gain_mw = charge_mw * storage.charge_efficiency - discharge_mw / storage.discharge_efficiency
    energy_mwh = [store.opening_mwh]
    for mw in gain_mw.tolist():
        energy_mwh.append(min(max(energy_mwh[-1] + mw * period_h, 0), storage.energy_mwh))
    return StoreVariables(
        store,
        model.variables("charge_mw", key, charge_mw, charge_mw),
        model.variables("discharge_mw", key, discharge_mw, discharge_mw),
        model.variables("energy_mwh", key, energy_mwh[1:], energy_mwh[1:]),
        model.variables("missed_mwh", key, 0, [0], model.periods[-1:]),
        model.given(energy_mwh[:1]),
        model.given(energy_mwh[-1:]),
    )


def stored_energy(v: StoreVariables, period_h: float) -> Iterator[Equation]:
    """Energy follows charge and discharge, less their losses, and ends at its target."""
    if v.store.planned_mw is not None:
        return
    storage, periods = v.store.storage, np.arange(len(v.energy_mwh))
    gained, spent = period_h * storage.charge_efficiency, period_h / storage.discharge_efficiency
    for t, before in (
        (periods[:1], v.opening_mwh.total()),
        (periods[1:], v.energy_mwh[periods[:-1]]),
    ):
        change = v.energy_mwh[t] - before
        yield Each(t, change - gained * v.charge_mw[t] + spent * v.discharge_mw[t] == 0)
    last = periods[-1:]
    held_mwh = v.energy_mwh[last] + v.missed_mwh.total()
    yield Each(last, held_mwh >= v.closing_mwh.total(), name="closing_energy")


def wear_cost(v: StoreVariables, period_h: float) -> Linear:
    return v.discharge_mw.total(v.store.storage.cost_yuan_per_mwh * period_h)


def missed_energy_cost(v: StoreVariables) -> Linear:
    return v.missed_mwh.total(v.store.missed_cost_per_mwh)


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
