"""The D-2 clearing, from orders to trades."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from tieline.regional.d2.booking import d2_block, d2_trade
from tieline.regional.d2.market_power import market_power
from tieline.regional.d2.orders import LandedOrders
from tieline.regional.d2.price_rules import PRICE_RULES
from tieline.regional.d2.pricing import set_prices
from tieline.regional.d2.screening import screen
from tieline.regional.d2.search import WelfareSearch
from tieline.regional.d2.zones import price_zones
from tieline_shared.clearing.from_day import unit_schedule
from tieline_shared.clearing.midnight import Midnight
from tieline_shared.formulation.user.in_force import NONE_IN_FORCE, InForce
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.market.plans import plan_of
from tieline_shared.market.schedules import net_discharge_mw
from tieline_shared.plugins import Plugin, Plugins
from tieline_shared.schema.base import SolveReport
from tieline_shared.schema.orders import OrderCurve, Refusal, Role
from tieline_shared.schema.plans import TiePlan, Trade
from tieline_shared.schema.regional import D2Result
from tieline_shared.tolerances import clean


@dataclass(frozen=True)
class D2Outcome:
    refusals: list[Refusal]
    result: D2Result
    trade: Trade
    plan: TiePlan


def clear_d2(
    day: OperatingDay,
    roles: Mapping[str, Role],
    curves: Iterable[OrderCurve],
    midnight: Midnight,
    plugins: Plugins | None = None,
    in_force: InForce = NONE_IN_FORCE,
) -> D2Outcome:
    system = day.system
    rule = (plugins or Plugins()).find("price rule", system.region.price_rule, PRICE_RULES)
    admitted, refusals = screen(day, roles, curves)
    orders = LandedOrders.of(system, admitted)
    if len(system.provinces) == 1 and not _could_trade(orders) and not in_force.plugins:
        return _without_trade(day, refusals, orders, rule)
    solution = WelfareSearch(day, orders, midnight, in_force).solve()
    level_mw, schedule = solution.level_mw, solution.schedule
    accepted_mw = orders.by_order(level_mw)
    zones = price_zones(day, solution.congestion, solution.constrained_periods)
    priced = set_prices(rule, orders, level_mw, zones, system)
    after = replace(day, plan=plan_of([*day.plan.blocks, d2_block(system, orders, level_mw)]))
    result = D2Result(
        orders=orders.cleared(accepted_mw),
        prices=priced.periods,
        welfare_yuan=clean(-orders.book.cost @ level_mw * system.period_h),
        units={unit.name: unit_schedule(after, schedule, unit) for unit in system.units},
        storage_mw={name: clean(mw) for name, mw in net_discharge_mw(schedule.storages).items()},
        shortfalls=schedule.shortfalls,
        congestion=solution.congestion,
        market_power=[market_power(day, after, province.name) for province in system.provinces],
        solve=solution.solve,
        constraints=solution.constraints,
        constrained_periods=solution.constrained_periods,
    )
    return D2Outcome(refusals, result, d2_trade(system, orders, accepted_mw, priced), after.plan)


def _could_trade(orders: LandedOrders) -> bool:
    """Within one province, only a region-dispatched unit may sell while others buy."""
    book = orders.book
    buying = book.buys[book.trader]
    return bool(np.isin(book.period[buying], book.period[~buying]).any())


def _without_trade(
    day: OperatingDay, refusals: list[Refusal], orders: LandedOrders, rule: Plugin
) -> D2Outcome:
    """No unit is scheduled, as that would only repeat the province's own clearing."""
    system, level_mw = day.system, np.zeros(len(orders.book.mw))
    accepted_mw = orders.by_order(level_mw)
    priced = set_prices(rule, orders, level_mw, price_zones(day, [], {}), system)
    result = D2Result(
        orders=orders.cleared(accepted_mw),
        prices=priced.periods,
        welfare_yuan=0,
        units={},
        market_power=[market_power(day, day, province.name) for province in system.provinces],
        solve=SolveReport(objective_yuan=0, bound_yuan=0, gap=0),
    )
    plan = plan_of([*day.plan.blocks, d2_block(system, orders, level_mw)])
    return D2Outcome(refusals, result, d2_trade(system, orders, accepted_mw, priced), plan)
