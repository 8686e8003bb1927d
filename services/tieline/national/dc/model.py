"""The LP that flattens one receiver's net load."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pyomo.core import ConcreteModel, Constraint, Objective, RangeSet, Var

from tieline.national.dc.envelope import Envelope
from tieline.national.dc.least_squares import minimise_squares
from tieline_shared.array_types import Array
from tieline_shared.solve.program import Program

# Sharing among links counts for little beside flatness, but enough to leave one answer.
_SHARING_WEIGHT = 0.01


def flatten(net_load_mw: Array, links: Sequence[Envelope]) -> dict[str, Array]:
    """The curves with the least gap between the peak and the valley of what they leave."""
    model = ConcreteModel()
    model.links, model.periods = RangeSet(0, len(links) - 1), RangeSet(0, len(net_load_mw) - 1)
    add_link_limits(model, links)
    add_contract_energy(model, links)
    add_link_ramp(model, links)
    add_residual_load(model, net_load_mw, links)
    add_peak_and_valley(model)
    add_sharing(model, links)
    model.objective = Objective(expr=model.gap_mw)
    program = Program(model)
    program.solve()
    _break_ties(program, model, sum(link.link.max_mw for link in links))
    curves = program.x[program.columns(model.mw.values())].reshape(len(links), -1)
    return {
        link.link.name: np.clip(mw, link.lowest_mw, link.highest_mw)
        for link, mw in zip(links, curves, strict=True)
    }


def add_link_limits(model: ConcreteModel, links: Sequence[Envelope]) -> None:
    """Limits, outages and the ramp from yesterday."""

    def bounds(_: ConcreteModel, k: int, t: int) -> tuple[float, float]:
        return float(links[k].lowest_mw[t]), float(links[k].highest_mw[t])

    model.mw = Var(model.links, model.periods, bounds=bounds)


def add_contract_energy(model: ConcreteModel, links: Sequence[Envelope]) -> None:
    @model.Constraint(model.links)
    def contract_energy(m: ConcreteModel, k: int) -> Any:
        return sum(m.mw[k, t] for t in m.periods) == links[k].mean_mw * len(m.periods)


def add_link_ramp(model: ConcreteModel, links: Sequence[Envelope]) -> None:
    @model.Constraint(model.links, model.periods)
    def link_ramp(m: ConcreteModel, k: int, t: int) -> Any:
        if t == 0 or not links[k].live[t - 1 : t + 1].all():
            return Constraint.Skip
        ramp_mw = links[k].link.ramp_mw_per_period
        return (-ramp_mw, m.mw[k, t] - m.mw[k, t - 1], ramp_mw)


def add_residual_load(model: ConcreteModel, net_load_mw: Array, links: Sequence[Envelope]) -> None:
    """Net load less the links' power, measured from its mean, which the contracts fix."""
    mean_mw = net_load_mw.mean() - sum(link.mean_mw for link in links)
    model.residual_mw = Var(model.periods)

    @model.Constraint(model.periods)
    def residual_load(m: ConcreteModel, t: int) -> Any:
        landed_mw = sum(m.mw[k, t] for k in m.links)
        return m.residual_mw[t] + landed_mw == float(net_load_mw[t] - mean_mw)


def add_peak_and_valley(model: ConcreteModel) -> None:
    model.valley_mw, model.gap_mw = Var(), Var()
    model.peak = Constraint(
        model.periods, rule=lambda m, t: m.residual_mw[t] - m.valley_mw - m.gap_mw <= 0
    )
    model.valley = Constraint(model.periods, rule=lambda m, t: m.residual_mw[t] - m.valley_mw >= 0)


def add_sharing(model: ConcreteModel, links: Sequence[Envelope]) -> None:
    """How far each link is from its energy's share of the power that lands."""
    total_mw = sum(link.mean_mw for link in links)
    model.off_share_mw = Var(model.links, model.periods)

    @model.Constraint(model.links, model.periods)
    def sharing(m: ConcreteModel, k: int, t: int) -> Any:
        share_mw = links[k].mean_mw / total_mw * sum(m.mw[j, t] for j in m.links)
        return m.off_share_mw[k, t] - m.mw[k, t] + share_mw == 0


def _break_ties(program: Program, model: ConcreteModel, reach_mw: float) -> None:
    """Many curves share the least gap; exactly one of them has the least sum of squares."""
    gap = program.columns([model.gap_mw])
    program.set_bounds(gap, 0, program.value(model.gap_mw))
    program.set_costs(gap, 0)
    residual = program.columns(model.residual_mw.values())
    off_share = program.columns(model.off_share_mw.values())
    weights = [1.0] * len(residual) + [_SHARING_WEIGHT] * len(off_share)
    minimise_squares(program, np.concatenate((residual, off_share)), np.array(weights), reach_mw)
