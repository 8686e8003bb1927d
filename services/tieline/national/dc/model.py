"""The LP that flattens the net load of each receiver of DC links."""

from collections.abc import Mapping
from typing import Any

from pyomo.core import ConcreteModel, Constraint, Objective, RangeSet, Set, Var

from tieline.national.dc.envelope import Envelope, Receiver

Receivers = Mapping[str, Receiver]


def dc_model(receivers: Receivers, periods: int) -> ConcreteModel:
    """The least gap between the peak and the valley of the load that the links leave."""
    links = {each.link.name: each for receiver in receivers.values() for each in receiver.links}
    model = ConcreteModel()
    model.periods = RangeSet(periods)
    model.receivers, model.links = Set(initialize=list(receivers)), Set(initialize=list(links))
    add_link_limits(model, links)
    add_contract_energy(model, links)
    add_link_ramp(model, links)
    add_residual_load(model, receivers)
    add_peak_and_valley(model)
    add_sharing(model, receivers, links)
    model.total_gap_mw = Objective(expr=sum(model.gap_mw.values()))
    return model


def add_link_limits(model: ConcreteModel, links: Mapping[str, Envelope]) -> None:
    """Limits, outages and the ramp from yesterday."""

    def bounds(_: ConcreteModel, link: str, t: int) -> tuple[float, float]:
        return float(links[link].lowest_mw[t - 1]), float(links[link].highest_mw[t - 1])

    model.mw = Var(model.links, model.periods, bounds=bounds)


def add_contract_energy(model: ConcreteModel, links: Mapping[str, Envelope]) -> None:
    @model.Constraint(model.links)
    def contract_energy(m: ConcreteModel, link: str) -> Any:
        return sum(m.mw[link, t] for t in m.periods) == links[link].mean_mw * len(m.periods)


def add_link_ramp(model: ConcreteModel, links: Mapping[str, Envelope]) -> None:
    @model.Constraint(model.links, model.periods)
    def link_ramp(m: ConcreteModel, link: str, t: int) -> Any:
        if t == 1 or not links[link].live[t - 2 : t].all():
            return Constraint.Skip
        ramp_mw = links[link].link.ramp_mw_per_period
        return (-ramp_mw, m.mw[link, t] - m.mw[link, t - 1], ramp_mw)


def add_residual_load(model: ConcreteModel, receivers: Receivers) -> None:
    """Net load less the links' power, measured from its mean, which the contracts fix."""
    model.residual_mw = Var(model.receivers, model.periods)

    @model.Constraint(model.receivers, model.periods)
    def residual_load(m: ConcreteModel, name: str, t: int) -> Any:
        net_load_mw, links = receivers[name]
        mean_mw = net_load_mw.mean() - sum(each.mean_mw for each in links)
        landed_mw = sum(m.mw[each.link.name, t] for each in links)
        return m.residual_mw[name, t] + landed_mw == float(net_load_mw[t - 1] - mean_mw)


def add_peak_and_valley(model: ConcreteModel) -> None:
    model.valley_mw, model.gap_mw = Var(model.receivers), Var(model.receivers)

    @model.Constraint(model.receivers, model.periods)
    def peak(m: ConcreteModel, name: str, t: int) -> Any:
        return m.residual_mw[name, t] - m.valley_mw[name] - m.gap_mw[name] <= 0

    @model.Constraint(model.receivers, model.periods)
    def valley(m: ConcreteModel, name: str, t: int) -> Any:
        return m.residual_mw[name, t] - m.valley_mw[name] >= 0


def add_sharing(model: ConcreteModel, receivers: Receivers, links: Mapping[str, Envelope]) -> None:
    """How far each link is from its energy's share of the power that lands at its receiver."""
    model.off_share_mw = Var(model.links, model.periods)

    @model.Constraint(model.links, model.periods)
    def sharing(m: ConcreteModel, link: str, t: int) -> Any:
        together = receivers[links[link].link.to_node].links
        share = links[link].mean_mw / sum(each.mean_mw for each in together)
        share_mw = share * sum(m.mw[each.link.name, t] for each in together)
        return m.off_share_mw[link, t] - m.mw[link, t] + share_mw == 0
