"""The yearly model: how much of each month's agent load the priority surplus covers.

A month's price is the market price less the spread times that `cover` (Wang et al., eq. 1), so
the gap and the deviation are both the spread times a figure of the covers alone. Energy is in
units of the month's agent load, and imports count above each month's least.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from pyomo.core import Binary, ConcreteModel, NonNegativeReals, Objective, Var, quicksum
from scipy.sparse import lil_array

from tieline_shared.errors import RunError
from tieline_shared.schema.monthly_inputs import EnergyMonth
from tieline_shared.solve.program import Program

Months = Sequence[EnergyMonth]

# As a share of a month's agent load. HiGHS's default of 1e-7 would be about a MWh.
TOLERANCE = 1e-9
# Above the solver's tolerance summed over twelve months, so that adding tangents ends.
_CONE_TOLERANCE = 2e-8
_MAX_ROUNDS = 300


def need_mwh(month: EnergyMonth) -> float:
    """The priority load that hydro and the least imports leave; negative is a forced surplus."""
    return month.priority_load_mwh - month.hydro_mwh - month.min_import_mwh


def import_room_mwh(month: EnergyMonth) -> float:
    """For imports above the least. Planned surplus may not exceed agent load unless forced."""
    room_mwh = max(need_mwh(month) + month.agent_load_mwh, 0.0)
    if month.max_import_mwh is None:
        return room_mwh
    return min(room_mwh, month.max_import_mwh - month.min_import_mwh)


def year_model(months: Months, imports_mwh: float, past_covers: Sequence[float]) -> ConcreteModel:
    """The least gap to the market price (eq. 5). Months count from 0, the past ones last."""
    model = ConcreteModel()
    model.months, model.year = range(len(months)), range(len(months) + len(past_covers))
    model.cover = Var(model.year, bounds=(0, 1))
    model.shortfall = Var(model.months, domain=NonNegativeReals)
    model.in_surplus = Var(model.months, domain=Binary)
    for t, cover in enumerate(past_covers, len(months)):
        model.cover[t].bounds = (cover, cover)
    add_priority_balance(model, months)
    add_exclusion(model, months)
    add_import_contract(model, months, imports_mwh)
    add_deviation_limit(model)
    model.gap = Objective(expr=quicksum(model.cover[t] for t in model.months))
    return model


class YearSearch:
    """Solves the model, and adds tangents to its cone as they are needed."""

    def __init__(self, months: Months, imports_mwh: float, past_covers: Sequence[float]) -> None:
        self._model = model = year_model(months, imports_mwh, past_covers)
        self._count, self._rounds = len(model.year), 0
        self._program = Program(model)
        self._program.set_options(
            mip_feasibility_tolerance=TOLERANCE,
            primal_feasibility_tolerance=TOLERANCE,
            mip_abs_gap=TOLERANCE,
        )
        self._covers = self._program.columns(model.cover[t] for t in model.months)
        self._radius = self._program.columns([model.radius])
        self._degrees = math.sqrt(max(self._count - 1, 1))

    def least_gap(self, max_std: float) -> list[float]:
        """The covers (eq. 5). Raises InfeasibleError where the limit cannot be met."""
        radius = max_std * self._degrees
        self._aim(gap=1, std=0, lowest=min(radius, 1e6), highest=min(radius, 1e6))
        self._solve()
        self._program.record()
        return np.clip(self._program.x[self._covers], 0, 1).tolist()

    def least_std(self) -> float:
        self._aim(gap=0, std=1, lowest=0, highest=np.inf)
        return self._solve() / self._degrees

    def _aim(self, gap: float, std: float, lowest: float, highest: float) -> None:
        self._program.set_costs(self._covers, gap)
        self._program.set_costs(self._radius, std)
        self._program.set_bounds(self._radius, lowest, highest)

    def _solve(self) -> float:
        """Add tangents to the cone until the answer lies in it. Returns the deviations' norm."""
        program = self._program
        for _ in range(_MAX_ROUNDS):
            program.solve()
            deviations = program.x[program.columns(self._model.deviation.values())]
            norm = float(np.linalg.norm(deviations))
            if norm <= program.value(self._model.radius) + _CONE_TOLERANCE:
                return norm
            self._add_tangents(deviations / norm)
        raise RunError("the agent's plan did not converge on its deviation limit")

    def _add_tangents(self, slopes: Sequence[float] | Any) -> None:
        """part ≥ 2·slope·deviation − slope²·radius, for each month."""
        model, program = self._model, self._program
        rows = lil_array((self._count, len(program.cost)))
        for t, slope in enumerate(slopes):
            columns = program.columns([model.part[t], model.deviation[t], model.radius])
            rows[t, columns] = [1, -2 * slope, slope**2]
        self._rounds += 1
        labels = [("deviation_tangent", (t, self._rounds)) for t in range(self._count)]
        program.add_rows(rows, 0, np.inf, lambda: labels)


def add_priority_balance(model: ConcreteModel, months: Months) -> None:
    """Planned wind, solar and imports meet the priority load and the surplus (eq. 3, 6, 8)."""
    model.renewables = Var(
        model.months, bounds=lambda _, t: (0, months[t].wind_solar_mwh / months[t].agent_load_mwh)
    )
    model.imports = Var(
        model.months, bounds=lambda _, t: (0, import_room_mwh(months[t]) / months[t].agent_load_mwh)
    )

    @model.Constraint(model.months)
    def priority_balance(m: ConcreteModel, t: int) -> Any:
        # Hydro beyond the whole agent load has no buyer here, and does not change the price.
        need = max(need_mwh(months[t]) / months[t].agent_load_mwh, -1)
        return m.renewables[t] + m.imports[t] + m.shortfall[t] - m.cover[t] == need


def add_exclusion(model: ConcreteModel, months: Months) -> None:
    """A month has a surplus (eq. 1) or a shortfall (eq. 2), never both."""

    @model.Constraint(model.months)
    def surplus_only(m: ConcreteModel, t: int) -> Any:
        return m.cover[t] <= m.in_surplus[t]

    @model.Constraint(model.months)
    def shortfall_only(m: ConcreteModel, t: int) -> Any:
        most = max(need_mwh(months[t]), 0) / months[t].agent_load_mwh
        return m.shortfall[t] <= most * (1 - m.in_surplus[t])


def add_import_contract(model: ConcreteModel, months: Months, imports_mwh: float) -> None:
    """The months to come take all that remains of the contract (eq. 4, 9, 10)."""
    unit_mwh = max(month.agent_load_mwh for month in months)

    @model.Constraint()
    def import_contract(m: ConcreteModel) -> Any:
        placed = quicksum(m.imports[t] * (months[t].agent_load_mwh / unit_mwh) for t in m.months)
        return placed == imports_mwh / unit_mwh


def add_deviation_limit(model: ConcreteModel) -> None:
    """‖deviation‖ ≤ radius (eq. 7), split into deviation² ≤ part × radius for each month.

    Tangents to these small cones converge in a few rounds; those to the whole take hundreds.
    """
    model.radius = Var(domain=NonNegativeReals)
    model.deviation = Var(model.year)
    model.part = Var(model.year, domain=NonNegativeReals)

    @model.Constraint(model.year)
    def from_mean(m: ConcreteModel, t: int) -> Any:
        return m.deviation[t] == m.cover[t] - quicksum(m.cover.values()) / len(m.year)

    @model.Constraint()
    def deviation_limit(m: ConcreteModel) -> Any:
        return quicksum(m.part.values()) <= m.radius
