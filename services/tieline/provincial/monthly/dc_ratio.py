"""Each province's free trading ratio in the month's mean hour, on the DC network."""

from collections.abc import Mapping
from typing import Any

from pyomo.core import ConcreteModel, NonNegativeReals, Objective, Var, quicksum

from tieline_shared.grid.injections import fixed_injection_mw, load_shares
from tieline_shared.grid.limits import Injections, Limits
from tieline_shared.grid.security import Security
from tieline_shared.grid.topology import Grid
from tieline_shared.market.merit_order import merit_order, offer_segments
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.schema.assets import Unit
from tieline_shared.solve.passes import solve_lazily
from tieline_shared.solve.program import Program
from tieline_shared.tolerances import NOISE_MW, clean

# A reward for each MW contracted, too small to pay for any dearer dispatch. It picks the largest
# ratio among the least-cost dispatches, where equal offers make several.
_REWARD_YUAN_PER_MWH = 1e-6
# Far below that reward, so that the solver does not ignore it.
_DUAL_TOLERANCE = 1e-9


def best_ratios(hour: OperatingDay, shares: Mapping[str, float]) -> dict[str, tuple[float, float]]:
    """By province: the ratio, and the MW by which it cannot balance. `hour` has one period."""
    system, grid = hour.system, Grid(hour.system.network)
    units = [unit for unit in system.units if unit.dispatch == "market"]
    model = ratio_model(hour, units, shares)
    program = Program(model)
    program.set_options(dual_feasibility_tolerance=_DUAL_TOLERANCE)
    security = Security.of(grid, n_minus_1=[p.name for p in system.provinces if p.n_minus_1])
    injections = _injections(program, hour, grid, units)
    limits = Limits(
        program, grid, [frozenset()], injections, security, system.solver.overload_yuan_per_mwh
    )
    ratios = {}
    for name in model.provinces:
        ratio = program.columns([model.ratio[name]])
        program.set_costs(ratio, -_REWARD_YUAN_PER_MWH * max(hour.load_mw(name)[0], 1))
        solve_lazily(program, limits.add_violated)
        slack_mw = program.value(model.short_mw[name]) + program.value(model.over_mw[name])
        ratios[name] = clean(program.x[ratio][0]), slack_mw if slack_mw > NOISE_MW else 0.0
        program.set_costs(ratio, 0)
    program.record()
    return ratios


def ratio_model(
    hour: OperatingDay, units: list[Unit], shares: Mapping[str, float]
) -> ConcreteModel:
    """The least-cost dispatch. Each ratio is then the largest that such a dispatch allows."""
    model = ConcreteModel()
    model.provinces, model.periods = [province.name for province in hour.system.provinces], [1]
    add_least_cost(model, hour, units)
    add_provincial_balance(model, hour, units)
    add_contract_floor(model, hour, units, shares)
    return model


def add_least_cost(model: ConcreteModel, hour: OperatingDay, units: list[Unit]) -> None:
    """Offered cost, which eq. 8 minimises though it prints max. A mean hour has no commitment."""
    offers = {unit.name: offer_segments(hour, unit) for unit in units}
    ranges = {u.name: (float(hour.must_run_mw(u)[0]), float(hour.max_mw(u)[0])) for u in units}
    segments = [(name, s) for name, offer in offers.items() for s in range(len(offer))]
    model.mw = Var(list(offers), bounds=lambda _, name: ranges[name])
    model.segment_mw = Var(segments, bounds=lambda _, name, s: (0, offers[name][s][1]))
    model.short_mw = Var(model.provinces, domain=NonNegativeReals)
    model.over_mw = Var(model.provinces, domain=NonNegativeReals)

    @model.Constraint(list(offers))
    def output(m: ConcreteModel, name: str) -> Any:
        return m.mw[name] == quicksum(m.segment_mw[name, s] for s in range(len(offers[name])))

    slack_mw = quicksum(model.short_mw.values()) + quicksum(model.over_mw.values())
    offered = quicksum(offers[name][s][0] * model.segment_mw[name, s] for name, s in segments)
    model.cost_yuan_per_h = Objective(
        expr=offered + hour.system.solver.shortage_yuan_per_mwh * slack_mw
    )


def add_provincial_balance(model: ConcreteModel, hour: OperatingDay, units: list[Unit]) -> None:
    """Each province serves its own net load, on the base tie-line plan (eq. 8, first row)."""

    @model.Constraint(model.provinces)
    def provincial_balance(m: ConcreteModel, name: str) -> Any:
        own_mw = quicksum(m.mw[unit.name] for unit in units if unit.province == name)
        return own_mw + m.short_mw[name] - m.over_mw[name] == float(hour.net_load_mw(name)[0])


def add_contract_floor(
    model: ConcreteModel, hour: OperatingDay, units: list[Unit], shares: Mapping[str, float]
) -> None:
    """A unit gives at least its market share of the traded load (eq. 7, and eq. 8, last row)."""
    full_mw = {name: _full_floors_mw(hour, name, shares) for name in model.provinces}
    model.ratio = Var(model.provinces, bounds=lambda _, name: (0, 1 if full_mw[name] else 0))
    province = {unit.name: unit.province for unit in units}

    @model.Constraint([unit for floors in full_mw.values() for unit in floors])
    def contract_floor(m: ConcreteModel, unit: str) -> Any:
        return m.mw[unit] >= full_mw[province[unit]][unit] * m.ratio[province[unit]]


def _full_floors_mw(
    hour: OperatingDay, province: str, shares: Mapping[str, float]
) -> dict[str, float]:
    """Without shares, those of a free market that ignores the network (eq. 4 to 6)."""
    names = [unit.name for unit in hour.market_units(province)]
    weights = {name: shares[name] for name in names if shares.get(name)}
    if not weights:
        order = merit_order(hour, province)
        weights = {name: mw for name in names if (mw := order.output_mw(name)[0]) > NOISE_MW}
    total = sum(weights.values())
    return {name: float(w / total * hour.load_mw(province)[0]) for name, w in weights.items()}


def _injections(program: Program, hour: OperatingDay, grid: Grid, units: list[Unit]) -> Injections:
    model = program.model
    terms = [(model.mw[unit.name], 0, grid.bus_index[unit.bus], 1.0) for unit in units]
    for name in model.provinces:
        for bus, share in enumerate(load_shares(grid, name).tolist()):
            if share:
                terms += [
                    (model.short_mw[name], 0, bus, share),
                    (model.over_mw[name], 0, bus, -share),
                ]
    return Injections.of(program, fixed_injection_mw(hour, grid), terms)
