"""How consumers bid. It is shared because the agent service bids by it too."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from tieline_shared.bus.inputs import Inputs
from tieline_shared.market.merit_order import MeritOrder, merit_order
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.market.order_checks import Lots, checked_steps
from tieline_shared.market.steps import Steps, after_mw, first_mw, five_steps, order_curve
from tieline_shared.market.views import ByPeriod, DayView, MonthView, Published
from tieline_shared.plugins import Plugin, Plugins
from tieline_shared.schema.assets import Consumer
from tieline_shared.schema.feed import Forecast
from tieline_shared.schema.orders import OrderCurve, Role


@dataclass(frozen=True)
class MonthlyBidView(MonthView):
    """A consumer's view of the monthly auction."""

    consumer: Consumer
    wanted_mwh: float
    """The market energy that it expects to use, by `monthly.bid_share` and `bid_error`."""
    highest_offer_yuan_per_mwh: float
    """The top of the highest band: no offer may ask more."""


@dataclass(frozen=True)
class D2BidView(DayView):
    """A consumer's view of the D-2 market."""

    consumer: Consumer
    may_buy: tuple[bool, ...]
    """Where its province is a buyer."""
    load_mw: ByPeriod
    """Its own forecast load, which is the most that it may bid for."""
    avoided_cost: Sequence[Steps]
    """By period: (price, MW) for its `bid_share`, at the provincial cost that each MW avoids.

    It is the province's total, with no unit named.
    """


class BuyerStrategy:
    """How a consumer bids. Subclass it, and override the markets in which yours differs."""

    def monthly_bids(self, view: MonthlyBidView) -> Lots:
        """A list of (price, MWh). Business consumers take any price for the energy they want."""
        if view.consumer.kind == "grid":
            return []
        return [(view.highest_offer_yuan_per_mwh, view.wanted_mwh)]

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


def d2_bids(inputs: Inputs, kinds: Collection[str]) -> list[OrderCurve]:
    """The D-2 bids of the consumers of these kinds, each by its own strategy."""
    day, bids = OperatingDay.expected(inputs), []
    published = Published(inputs, inputs.require(Forecast))
    check = partial(checked_steps, periods=day.system.periods)
    for role in inputs.latest_each(Role).values():
        for view in _views(day, role, published, kinds):
            consumer = view.consumer
            steps = buyer_strategy(inputs.plugins, consumer).ask(
                "d2_bids", view, consumer.name, check
            )
            bids += order_curve(consumer.name, role.province, "buy", steps)
    return bids


def _views(
    day: OperatingDay, role: Role, published: Published, kinds: Collection[str]
) -> Iterator[D2BidView]:
    consumers = [c for c in day.system.consumers if c.province == role.province]
    ours = [c for c in consumers if c.kind in kinds and (c.bid_rule or c.strategy)]
    # All of a province's buyers push down the same supply curve, and each expects the rest to.
    together = sum(map(_bid_share, consumers))
    demand = _joint_demand(day, role, together) if ours else []
    for consumer in ours:
        part = _bid_share(consumer) / together if together else 0.0
        yield D2BidView(
            **published.to(consumer.name, role.province),
            consumer=consumer,
            may_buy=tuple(side == "buy" for side in role.side),
            load_mw=tuple((day.load_mw(role.province) * consumer.load_share).tolist()),
            avoided_cost=[[(price, mw * part) for price, mw in steps if part] for steps in demand],
        )


def _bid_share(consumer: Consumer) -> float:
    """Of its province's load."""
    return consumer.load_share * consumer.bid_rule.load_share if consumer.bid_rule else 0.0


def _joint_demand(day: OperatingDay, role: Role, load_share: float) -> list[Steps]:
    merit = merit_order(day, role.province)
    wanted_mw = day.load_mw(role.province) * load_share
    return [
        five_steps(first_mw(_avoided(day, role.province, merit, t), wanted_mw[t]))
        if side == "buy"
        else []
        for t, side in enumerate(role.side)
    ]


def _avoided(day: OperatingDay, province: str, merit: MeritOrder, t: int) -> Steps:
    """The dearest running offers go first. Missing supply or reserve is worth the price cap."""
    rules = day.system.province(province)
    floor, cap = rules.price_floor_yuan_per_mwh, rules.price_cap_yuan_per_mwh
    idle_mw = merit.offered_mw[:, t].sum() - merit.used_mw[:, t].sum()
    no_reserve_mw = max(day.up_reserve_mw(province)[t] - idle_mw, 0)
    running = [(min(max(price, floor), cap), mw) for price, mw in merit.in_use(t)]
    return [(cap, merit.short_mw[t] + no_reserve_mw), *after_mw(running, no_reserve_mw)]
