"""The inter-provincial spot market, from orders to the new tie-line plan."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from tieline.national.spot.booking import book
from tieline.national.spot.paths import Path, find_paths
from tieline.national.spot.pricing import path_trades
from tieline.national.spot.ramps import Channel
from tieline.national.spot.screening import Screen, saleable_mw
from tieline.national.spot.session import DayMatching
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.market.plans import plan_of
from tieline_shared.market.sales import with_room_left
from tieline_shared.schema.national import InterprovincialResult, PathTrade
from tieline_shared.schema.orders import OrderCurve, Refusal
from tieline_shared.schema.plans import TiePlan, Trade
from tieline_shared.schema.schedules import Schedule


@dataclass(frozen=True)
class SpotOutcome:
    refusals: list[Refusal]
    result: InterprovincialResult
    trades: list[Trade]
    plan: TiePlan


def clear_spot(
    day: OperatingDay,
    orders: Sequence[OrderCurve],
    schedules: Mapping[str, Schedule],
    earlier_trades: Sequence[Trade] = (),
    yesterday: TiePlan | None = None,
) -> SpotOutcome:
    """`schedules` are the provinces' pre-clearings, and `yesterday` the day before's plan."""
    system = day.system
    schedules = {name: with_room_left(day, schedule) for name, schedule in schedules.items()}
    admitted, refusals = Screen(day, schedules, earlier_trades).admit(orders)
    sellers, buyers = ({o.province for o in admitted if o.side == s} for s in ("sell", "buy"))
    session = DayMatching(
        admitted,
        find_paths(system, sellers, buyers),
        {link.name: Channel.of(link, day, yesterday) for link in system.links},
        {province: saleable_mw(schedule) for province, schedule in schedules.items()},
        system.periods,
    )
    trades: list[PathTrade] = []
    by_path: dict[Path, list[PathTrade]] = {}
    for period, matches in enumerate(session.clear(), start=1):
        for path, trade in path_trades(period, matches):
            trades.append(trade)
            by_path.setdefault(path, []).append(trade)
    booked = [book(system, path, made) for path, made in by_path.items()]
    plan = plan_of([*day.plan.blocks, *(block for block, _ in booked)])
    result = InterprovincialResult(trades=trades)
    return SpotOutcome(refusals, result, [trade for _, trade in booked], plan)
