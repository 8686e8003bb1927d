"""A delivery day as one step was told of it."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tieline.auditor.compare import Flags
from tieline.auditor.context import Context, Uncheckable
from tieline.auditor.expected.contracts import auction_shape, bilateral_blocks
from tieline_shared.array_types import Array
from tieline_shared.schema.assets import Unit
from tieline_shared.schema.base import Curve
from tieline_shared.schema.feed import Actuals, Conditions, Forecast
from tieline_shared.schema.plans import Block, Contracts, Exchange, ImportPlan, TiePlan
from tieline_shared.schema.system import System


def curve(curves: Mapping[str, Curve], name: str, periods: int) -> Array:
    """A name that is absent stands for zero."""
    if name not in curves:
        return np.zeros(periods)
    if len(curves[name]) != periods:
        raise Uncheckable(f"the curve of {name} has {len(curves[name])} periods, not {periods}")
    return np.array(curves[name], dtype=float)


def executed_share(block: Block, periods: int) -> Array:
    return np.ones(periods) if block.executed_share is None else np.array(block.executed_share)


def summed(blocks: list[Block], periods: int) -> Exchange:
    totals: dict[str, dict[str, Array]] = {
        field: defaultdict(lambda: np.zeros(periods)) for field in Exchange.model_fields
    }
    for block in blocks:
        for field, total in totals.items():
            for name in (curves := getattr(block, field)):
                total[name] += curve(curves, name, periods) * executed_share(block, periods)
    return Exchange.model_validate(
        {field: {k: mw.tolist() for k, mw in total.items()} for field, total in totals.items()}
    )


@dataclass(frozen=True)
class Day:
    system: System
    conditions: Conditions
    blocks: list[Block]
    plan: Exchange
    ids: tuple[str, ...]
    """The events that it comes from."""

    def curve(self, curves: Mapping[str, Curve], name: str) -> Array:
        return curve(curves, name, self.system.periods)

    def zeros(self) -> Array:
        return np.zeros(self.system.periods)

    def out(self, element: str, name: str) -> Flags:
        out = np.zeros(self.system.periods, dtype=bool)
        for outage in self.conditions.outages:
            if (outage.element, outage.name) == (element, name):
                out[outage.first_period - 1 : outage.last_period] = True
        return out

    def load_mw(self, province: str) -> Array:
        return self.curve(self.conditions.load_mw, province)

    def available_mw(self, unit: Unit) -> Array:
        if unit.name not in self._available_mw:
            self._available_mw[unit.name] = self._capability_mw(unit)
        return self._available_mw[unit.name].copy()

    @cached_property
    def _available_mw(self) -> dict[str, Array]:
        """By unit, as far as rules have asked."""
        return {}

    def _capability_mw(self, unit: Unit) -> Array:
        available_mw = np.full(self.system.periods, unit.max_mw)
        if unit.name in self.conditions.available_mw:
            weather_mw = self.curve(self.conditions.available_mw, unit.name)
            available_mw = np.minimum(available_mw, weather_mw)
        return np.where(self.out("unit", unit.name), 0, available_mw)

    def failed(self, unit: Unit) -> Flags:
        """Where it is out, or cannot give its minimum."""
        return self.out("unit", unit.name) | (self.available_mw(unit) < unit.min_mw)

    def lines_out(self) -> dict[frozenset[str], list[int]]:
        """Each set of lines that are out together, with its periods, from 0."""
        outages = [outage for outage in self.conditions.outages if outage.element == "line"]
        periods = defaultdict(list)
        for t in range(self.system.periods):
            out = frozenset(o.name for o in outages if o.first_period <= t + 1 <= o.last_period)
            periods[out].append(t)
        return periods

    def set_mw(self, unit: Unit) -> Array:
        """The output of a fixed or region-dispatched unit."""
        fixed = unit.dispatch == "fixed"
        curves = self.conditions.fixed_mw if fixed else self.plan.regional_unit_mw
        return np.minimum(self.curve(curves, unit.name), self.available_mw(unit))

    @cached_property
    def dc_ends(self) -> list[tuple[str, str, Array]]:
        """Each DC terminal in the region: its province, its bus and what it injects."""
        province = {bus.name: bus.province for bus in self.system.network.buses}
        ends = []
        for link in (link for link in self.system.links if link.kind == "dc"):
            mw = np.where(self.out("link", link.name), 0, self.curve(self.plan.link_mw, link.name))
            if link.to_bus:
                ends.append((province[link.to_bus], link.to_bus, mw))
            if link.from_bus:
                ends.append((province[link.from_bus], link.from_bus, -mw / (1 - link.loss_rate)))
        return ends

    def dc_import_mw(self, province: str) -> Array:
        return sum((mw for where, _, mw in self.dc_ends if where == province), self.zeros())

    def import_mw(self, province: str) -> Array:
        return self.curve(self.plan.import_mw, province)

    def net_load_mw(self, province: str) -> Array:
        """What is left for the province's market units and storage."""
        others = [u for u in self.system.units_of(province) if u.dispatch != "market"]
        given_mw = sum(map(self.set_mw, others), self.dc_import_mw(province))
        return self.load_mw(province) - self.import_mw(province) - given_mw


def day_before_step(context: Context) -> Day:
    """On the plan that the step was given."""
    return _day(context, context.inputs.latest(TiePlan))


def day_after_step(context: Context) -> Day:
    """On the plan that the step published, if it did."""
    return _day(context, context.outputs.latest(TiePlan) or context.inputs.latest(TiePlan))


def _day(context: Context, plan: TiePlan | None) -> Day:
    conditions = context.inputs.latest(Actuals) or context.inputs.one(Forecast)
    ids = (*context.inputs.ids(conditions, plan), *context.outputs.ids(plan))
    if plan is not None:
        return Day(context.system, conditions, plan.blocks, plan, ids)
    blocks = _opening_blocks(context)
    return Day(context.system, conditions, blocks, summed(blocks, context.system.periods), ids)


def contract_mwh(context: Context, link: str) -> float:
    """The agent's plan for the month comes before the scenario's figure."""
    agent = context.inputs.latest(ImportPlan, context.month)
    if agent and link in agent.link_daily_mwh:
        return agent.link_daily_mwh[link]
    return context.inputs.one(Forecast).link_contract_mwh.get(link, 0)


def _opening_blocks(context: Context) -> list[Block]:
    """The boundary before any stage has published one, which is also the DC plan's fallback."""
    system, forecast = context.system, context.inputs.one(Forecast)
    bare = Day(system, forecast, [], Exchange(), ())
    regional = {unit.name for unit in system.units if unit.dispatch == "region"}
    base_mw = {name: mw for name, mw in forecast.fixed_mw.items() if name in regional}
    blocks = [
        Block(name="base", market="base", import_mw=forecast.base_import_mw),
        Block(name="base:regional-units", market="base", regional_unit_mw=base_mw),
        *bilateral_blocks(context),
    ]
    if monthly := context.inputs.latest(Contracts, context.month):
        net_mw: dict[str, Array] = defaultdict(bare.zeros)
        shape = auction_shape(monthly, system.periods)
        for contract in monthly.contracts:
            net_mw[contract.province] += shape * contract.mw * (1 if contract.side == "buy" else -1)
        imports = {province: mw.tolist() for province, mw in net_mw.items()}
        rate = monthly.border.loss_rate if monthly.border else 0
        lost = {province: np.maximum(-rate * mw, 0).tolist() for province, mw in net_mw.items()}
        blocks.append(Block(name="monthly", market="monthly", import_mw=imports, loss_mw=lost))
    for link in (link for link in system.links if link.kind == "dc"):
        even_mw = np.clip(contract_mwh(context, link.name) / 24, link.min_mw, link.max_mw)
        mw = np.where(
            bare.out("link", link.name), 0, forecast.link_fixed_mw.get(link.name, even_mw)
        )
        name, link_mw = f"dc-contract:{link.name}", {link.name: mw.tolist()}
        blocks.append(Block(name=name, market="dc-contract", link_mw=link_mw))
    return blocks
