"""The ancillary markets: peak regulation, then reserve on the plan that it leaves."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np

from tieline.regional.ancillary.auction import no_trade, offered_in_auction, run_auction
from tieline.regional.ancillary.positions import Positions, Service, positions
from tieline.regional.merged import MergedSchedules
from tieline.regional.redispatch import catch_up
from tieline_shared.array_types import Array
from tieline_shared.clearing.midnight import Midnight
from tieline_shared.formulation.user.in_force import NONE_IN_FORCE, InForce
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.market.plans import plan_of
from tieline_shared.schema.assets import UnitState
from tieline_shared.schema.base import Side
from tieline_shared.schema.plans import Block, Deal, TiePlan, Trade
from tieline_shared.schema.regional import AncillaryClearing, AncillaryResult
from tieline_shared.schema.schedules import Schedule
from tieline_shared.solve.recording import recording
from tieline_shared.tolerances import FINE_DECIMALS, clean, curves_of


@dataclass(frozen=True)
class AncillaryOutcome:
    result: AncillaryResult
    trades: list[Trade]
    plan: TiePlan


def clear_ancillary(
    day: OperatingDay,
    schedules: Mapping[str, Schedule],
    earlier: Sequence[Trade],
    in_force: InForce = NONE_IN_FORCE,
) -> AncillaryOutcome:
    """`schedules` are the pre-cleared ones. A province that has none stays out."""
    clearings, trades, binding = [], [], []
    for service in get_args(Service):
        wanted = positions(service, day, schedules, earlier)
        constraints = in_force.read(day, offered_in_auction(day), service)
        if not any(mw.any() for mw in wanted.needed_mw.values()):
            constraints.check(no_trade(day))
            continue
        # Yesterday's state is not an input here, so the first period is left free of ramps.
        free = Midnight({u.name: UnitState(on=True, hours=0) for u in day.system.units})
        merged = MergedSchedules.of(day, schedules, free)
        # This only estimates the flows, so it is no part of the market's exported model.
        with recording():
            catch_up(merged)
        traded_mw, price, shadow_prices = run_auction(merged, wanted, constraints)
        binding += shadow_prices
        clearings += _clearings(wanted, traded_mw, price)
        if traded_mw.any():
            trades.append(_trade(day, wanted, traded_mw, price))
            day = replace(day, plan=plan_of([*day.plan.blocks, _block(trades[-1])]))
    return AncillaryOutcome(
        AncillaryResult(clearings=clearings, constraints=binding), trades, day.plan
    )


def _clearings(wanted: Positions, traded_mw: Array, price: Array) -> list[AncillaryClearing]:
    return [
        AncillaryClearing(
            market=wanted.service,
            period=t + 1,
            needed_mw=needed_mw,
            traded_mw=clean(traded_mw[: len(wanted.needed_mw), t].sum()),
            price_yuan_per_mwh=None if np.isnan(price[t]) else float(price[t]),
        )
        for t in range(len(price))
        if (needed_mw := {name: clean(mw[t]) for name, mw in wanted.needed_mw.items() if mw[t]})
    ]


def _trade(day: OperatingDay, wanted: Positions, traded_mw: Array, price: Array) -> Trade:
    """The grid company of a province in need pays the units that serve it."""
    traders: list[tuple[str, str, Side]] = [
        (day.system.grid_company(name).name, name, "buy") for name in wanted.needed_mw
    ]
    traders += [(offer.unit.name, offer.unit.province, "sell") for offer in wanted.offers]
    deals = [
        Deal(
            participant=name,
            province=province,
            side=side,
            mw=clean(mw, FINE_DECIMALS),
            price_yuan_per_mwh=clean(np.where(mw > 0, price, 0.0), FINE_DECIMALS),
        )
        for (name, province, side), mw in zip(traders, traded_mw, strict=True)
        if mw.any()
    ]
    return Trade(block=wanted.service, market=wanted.service, deals=deals)


def _block(trade: Trade) -> Block:
    """The buyer of reserve imports it. The buyer of peak regulation exports the energy."""
    bought_mw: dict[str, Array] = {}
    for deal in trade.deals:
        mw = np.array(deal.mw) * (1 if deal.side == "buy" else -1)
        bought_mw[deal.province] = bought_mw.get(deal.province, 0.0) + mw
    if trade.market == "reserve":
        return Block(name=trade.block, market=trade.market, reserve_import_mw=curves_of(bought_mw))
    import_mw = curves_of({province: -mw for province, mw in bought_mw.items()})
    return Block(name=trade.block, market=trade.market, import_mw=import_mw)
