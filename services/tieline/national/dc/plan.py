"""The day's DC plan: each link's contract energy, spread to flatten its receiver's net load."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from tieline.national.dc.envelope import Envelope, Receiver
from tieline_shared.array_types import Array
from tieline_shared.formulation.user.in_force import NONE_IN_FORCE, InForce, Offered
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.market.plans import dc_contract_block, plan_of
from tieline_shared.schema.base import ConstraintPrice, Curve
from tieline_shared.schema.national import DcPlanResult, LinkShortfall
from tieline_shared.schema.plans import TiePlan
from tieline_shared.tolerances import KILO_DECIMALS, clean

# A contract that is missed by less than a kWh is met.
_LEAST_SHORTFALL_MWH = 1e-3


def plan_dc_links(
    day: OperatingDay,
    contract_mwh: Mapping[str, float],
    supplied_mw: Mapping[str, Curve],
    yesterday: TiePlan | None = None,
    in_force: InForce = NONE_IN_FORCE,
) -> tuple[DcPlanResult, TiePlan]:
    """The day's plan with new `dc-contract` blocks, and the contracts that they do not meet."""
    links = [link for link in day.system.links if link.kind == "dc"]
    curves: dict[str, Array] = {}
    open_links: dict[str, list[Envelope]] = {}
    for link in sorted(links, key=lambda link: link.name):
        envelope = Envelope.of(link, contract_mwh.get(link.name, 0), day, yesterday)
        if link.name in supplied_mw:
            curves[link.name] = day.curve(supplied_mw, link.name) * envelope.live
        elif envelope.only_curve is not None:
            curves[link.name] = envelope.only_curve
        else:
            open_links.setdefault(link.to_node, []).append(envelope)
    settled = replace(day, plan=_with_curves(day.plan, curves))
    receivers = {n: Receiver(_net_load_mw(settled, n), each) for n, each in open_links.items()}
    binding: list[ConstraintPrice] = []
    if receivers or in_force.plugins:
        # Imported late: a system with no link to plan does not load Pyomo.
        from tieline.national.dc.flatten import flatten

        constraints = in_force.read(day, {"links": Offered(sorted(x.name for x in links), ("mw",))})
        chosen, binding = flatten(receivers, curves, constraints, day.system.periods)
        curves |= chosen
        constraints.check({("mw", name): mw for name, mw in curves.items()})
    plan = _with_curves(day.plan, {link.name: curves[link.name] for link in links})
    owed_mwh = {link.name: 0.0 for link in links if link.name not in supplied_mw} | {**contract_mwh}
    return DcPlanResult(shortfalls=_unmet(plan, owed_mwh), constraints=binding), plan


def _with_curves(plan: TiePlan, curves: Mapping[str, Array]) -> TiePlan:
    kept = [block for block in plan.blocks if block.market != "dc-contract"]
    new = [dc_contract_block(name, clean(mw)) for name, mw in curves.items()]
    return plan_of([*kept, *new])


def _net_load_mw(day: OperatingDay, node: str) -> Array:
    """What thermal and hydro units must follow. It counts as flat outside the region."""
    if all(province.name != node for province in day.system.provinces):
        return np.zeros(day.system.periods)
    weather = (unit for unit in day.market_units(node) if unit.renewable)
    return day.net_load_mw(node) - sum(map(day.max_mw, weather))


def _unmet(plan: TiePlan, contract_mwh: Mapping[str, float]) -> list[LinkShortfall]:
    planned_mwh = {name: 24 * sum(mw) / len(mw) for name, mw in plan.link_mw.items()}
    return [
        LinkShortfall(
            link=name, contract_mwh=contract_mwh[name], planned_mwh=round(mwh, KILO_DECIMALS)
        )
        for name, mwh in planned_mwh.items()
        if abs(contract_mwh.get(name, mwh) - mwh) > _LEAST_SHORTFALL_MWH
    ]
