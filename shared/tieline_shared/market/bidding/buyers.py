"""How consumers bid. It is shared because the agent service bids by it too."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from tieline_shared.bus.inputs import Inputs
from tieline_shared.market.bidding.import_value import import_value
from tieline_shared.market.bidding.order_checks import Lots, checked_steps
from tieline_shared.market.bidding.outlook import outlook_of
from tieline_shared.market.bidding.steps import Steps, first_mw, five_steps, order_curve
from tieline_shared.market.bidding.views import (
    ByPeriod,
    DayView,
    MonthView,
    Published,
    strategy_terms,
)
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.plugins import Plugin, Plugins
from tieline_shared.schema.assets import Consumer
from tieline_shared.schema.daily_stages import D2_BIDS
from tieline_shared.schema.feed import Forecast
from tieline_shared.schema.orders import DayOutlook, OrderCurve, Role
from tieline_shared.schema.programs import OWN_PROGRAM


@dataclass(frozen=True)
class MonthlyBidView(MonthView):
    """A consumer's view of the monthly auction."""

    consumer: Consumer
    wanted_mwh: float
    """The market energy that it expects to use, by `monthly.bid_share` and `bid_error`."""
    highest_offer_yuan_per_mwh: float
    """The top of the highest band: no offer may ask more."""
    bid_price_yuan_per_mwh: float
    """The expected spot price, raised by `monthly.bid_premium`."""


@dataclass(frozen=True)
class D2BidView(DayView):
    """A consumer's view of the D-2 market."""

    consumer: Consumer
    may_buy: tuple[bool, ...]
    """Where its province is a buyer."""
    expected_price_yuan_per_mwh: ByPeriod
    """Its province's uniform price, if nothing more is traded."""
    load_mw: ByPeriod
    """Its own forecast load, which is the most that it may bid for."""
    avoided_cost: Sequence[Steps]
    """By period: (price, MW) for its `bid_share`, at the provincial cost that each MW avoids.

    It is the province's total, with no unit named.
    """


class BuyerStrategy:
    """How a consumer bids. Subclass it, and override the markets in which yours differs."""

    def monthly_bids(self, view: MonthlyBidView) -> Lots:
        """A list of (price, MWh). Business consumers pay a little over spot to fix their price."""
        if view.consumer.kind == "grid":
            return []
        return [(view.bid_price_yuan_per_mwh, view.wanted_mwh)]

    def d2_bids(self, view: D2BidView) -> Sequence[Steps]:
        """For each period, up to five (landed price, MW): the avoided cost plus its premium."""
        rule = view.consumer.bid_rule
        premium = rule.premium_yuan_per_mwh if rule else 0.0
        return [[(price + premium, mw) for price, mw in steps] for steps in view.avoided_cost]


class SpotOnlyBuyer(BuyerStrategy):
    """Buys nothing ahead of its province's spot market."""

    def monthly_bids(self, view: MonthlyBidView) -> Lots:
        return []

    def d2_bids(self, view: D2BidView) -> Sequence[Steps]:
        return []


_DEFAULT = "avoided-cost"
BUYER_STRATEGIES = Plugins.built_in(
    "buyer strategy", {_DEFAULT: BuyerStrategy, "spot-only": SpotOnlyBuyer}
)


def buyer_strategy(plugins: Plugins, consumer: Consumer) -> Plugin:
    return plugins.find("buyer strategy", consumer.strategy or _DEFAULT, BUYER_STRATEGIES)


def bids_in_agent_service(consumer: Consumer) -> bool:
    """The feed places the D-2 bids of all other consumers."""
    return consumer.kind == "agent" and consumer.strategy != OWN_PROGRAM


def d2_bids(inputs: Inputs, bids_here: Callable[[Consumer], bool], seed: int) -> list[OrderCurve]:
    """The D-2 bids of the chosen consumers, each by its own strategy."""
    day, bids = OperatingDay.expected(inputs), []
    published = Published(inputs, inputs.require(Forecast))
    check = partial(checked_steps, periods=day.system.periods)
    roles = inputs.latest_each(Role)
    outlooks = {province: outlook_of(day, role) for province, role in roles.items()}
    for role in roles.values():
        for consumer, known in _known(day, role, outlooks, published, bids_here):
            strategy = buyer_strategy(inputs.plugins, consumer)
            terms = strategy_terms(strategy, day.system, seed, inputs.day, consumer.name)
            steps = strategy.ask("d2_bids", D2BidView(**known, **terms), consumer.name, check)
            bids += order_curve(consumer.name, role.province, "buy", steps)
    return bids


def _known(
    day: OperatingDay,
    role: Role,
    outlooks: Mapping[str, DayOutlook],
    published: Published,
    bids_here: Callable[[Consumer], bool],
) -> Iterator[tuple[Consumer, dict[str, Any]]]:
    """Each bidder of a province, with the fields of its view."""
    consumers = [c for c in day.system.consumers if c.province == role.province]
    ours = [c for c in consumers if bids_here(c) and (c.bid_rule or c.strategy)]
    # All of a province's buyers push down the same supply curve, and each expects the rest to.
    together = sum(map(_bid_share, consumers))
    demand = _joint_demand(day, role, outlooks, together) if ours else []
    may_buy = tuple(side == "buy" for side in role.side)
    load_mw = day.load_mw(role.province)
    for consumer in ours:
        part = _bid_share(consumer) / together if together else 0.0
        own = {
            "consumer": consumer,
            "may_buy": may_buy,
            "expected_price_yuan_per_mwh": tuple(outlooks[role.province].price_yuan_per_mwh),
            "load_mw": tuple((load_mw * consumer.load_share).tolist()),
            "avoided_cost": [
                [(price, mw * part) for price, mw in steps if part] for steps in demand
            ],
        }
        yield consumer, published.to(consumer.name, role.province) | own


def _bid_share(consumer: Consumer) -> float:
    """Of its province's load."""
    return consumer.load_share * consumer.bid_rule.load_share if consumer.bid_rule else 0.0


def _joint_demand(
    day: OperatingDay, role: Role, outlooks: Mapping[str, DayOutlook], load_share: float
) -> list[Steps]:
    values = import_value(day, D2_BIDS, outlooks, role.province)
    wanted_mw = day.load_mw(role.province) * load_share
    return [
        five_steps(first_mw([*lacking, *saved], mw)) if side == "buy" else []
        for side, (lacking, saved), mw in zip(role.side, values, wanted_mw, strict=True)
    ]
