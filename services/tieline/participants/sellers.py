"""How units offer: what a seller's strategy is shown, and the built-in strategies."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import TypeVar

from tieline_shared.market.bidding.buyers import BuyerStrategy
from tieline_shared.market.bidding.order_checks import Lots
from tieline_shared.market.bidding.steps import Steps, after_mw, first_mw, five_steps
from tieline_shared.market.bidding.views import ByPeriod, DayView, MonthView
from tieline_shared.market.merit_order import offer_steps
from tieline_shared.plugins import Plugin, Plugins, check_name, declare, market_methods
from tieline_shared.schema.assets import Unit
from tieline_shared.schema.feed import OfferSegment, UnitOffer
from tieline_shared.schema.markups import LEARNER, PIVOTAL
from tieline_shared.schema.system import Province

Strategy = TypeVar("Strategy", bound=type)


@dataclass(frozen=True)
class MonthlyOfferView(MonthView):
    """A unit's view of the monthly auction."""

    unit: Unit
    offer: UnitOffer
    """Its standing offer in the scenario."""
    available_mw: float
    """Its mean capability in the month, after weather and planned outages."""
    offer_share: float
    """The scenario's `monthly.offer_share`, less `signed_share`."""
    signed_share: float = 0
    """The part of its capability that it has sold by bilateral contract."""


@dataclass(frozen=True)
class SpotOfferView(DayView):
    """A unit's view of its province's market."""

    unit: Unit
    offer: UnitOffer
    """The scenario's offer for the day: from the table of offers, or its cost plus `markup`."""
    available_mw: ByPeriod
    """What it can give, after forecast weather and known outages."""
    cost: UnitOffer = field(kw_only=True)
    """Its true cost, in the form of an offer."""

    def marked_up(self, share: float) -> UnitOffer:
        """The offer with each price raised by this share, and held within the floor and cap."""
        return marked_up(self.offer, share, self.province)


def marked_up(offer: UnitOffer, share: float | None, rules: Province) -> UnitOffer:
    """With no share, every price is the cap."""
    floor, cap = rules.price_floor_yuan_per_mwh, rules.price_cap_yuan_per_mwh
    segments = []
    for segment in offer.segments:
        price = segment.price_yuan_per_mwh
        asked = cap if share is None else round(price + share * abs(price), 2)
        segments.append(OfferSegment(mw=segment.mw, price_yuan_per_mwh=min(max(asked, floor), cap)))
    return offer.model_copy(update={"segments": segments})


@dataclass(frozen=True)
class D2OfferView(SpotOfferView):
    """A unit's view of the D-2 market. Here `offer` is the one that its strategy has placed."""

    may_sell: tuple[bool, ...]
    """Where its province is a seller. A region-dispatched unit may always sell."""
    spare_mw: ByPeriod
    """The most that it may offer, as MW sent."""
    expected_price_yuan_per_mwh: ByPeriod
    """Its province's uniform price, if nothing more is traded."""
    export_cost: Sequence[Steps]
    """By period: (price, MW sent) for its `spare_share`, with any start that the sale needs.

    It is empty for a region-dispatched unit.
    """
    spare_share: float
    """Its `d2_share` in the scenario."""
    premium_yuan_per_mwh: float
    """The scenario's `offers.d2_premium_yuan_per_mwh`."""


class SellerStrategy:
    """How a unit offers. Subclass it, and override the markets in which yours differs."""

    def monthly_offers(self, view: MonthlyOfferView) -> Lots:
        """A list of (price, MWh), for the cheapest part of a unit that can deliver evenly.

        Each MW asks its cost, or the spot price that a contract gives up if that is more.
        """
        part_mw, (low, top) = view.offer_share * view.unit.max_mw, view.band_yuan_per_mwh
        if view.unit.renewable or not part_mw:
            return []
        hours = view.hours * view.available_mw / view.unit.max_mw
        lots: dict[float, float] = defaultdict(float)
        # Bilateral contracts have taken its cheapest MW, and bear their share of the no-load.
        signed_mw = view.signed_share * view.unit.max_mw
        unsigned = after_mw(offer_steps(view.offer, view.unit.max_mw), signed_mw)
        for price, mw in first_mw(unsigned, part_mw):
            cost = price + view.offer.no_load_yuan_per_h / (signed_mw + part_mw)
            lots[max(round(cost, 2), view.expected_price_yuan_per_mwh, low)] += mw * hours
        return [(price, mwh) for price, mwh in lots.items() if price <= top]

    def spot_offer(self, view: SpotOfferView) -> UnitOffer:
        """Its offer in the provincial markets, which holds through to real time."""
        return view.offer

    def d2_offers(self, view: D2OfferView) -> Sequence[Steps]:
        """For each period, up to five (price, MW sent): what the export costs, plus its premium."""
        if view.unit.dispatch == "region":
            # It sells on top of its plan, and its province's market has no part in that.
            return _spare_at_cost(view)
        return [
            five_steps([(price + view.premium_yuan_per_mwh, mw) for price, mw in steps])
            for steps in view.export_cost
        ]


class SpareAtCostSeller(SellerStrategy):
    """Offers on D-2 at its provincial prices, whether it expects to run or not."""

    def d2_offers(self, view: D2OfferView) -> Sequence[Steps]:
        return _spare_at_cost(view)


def _spare_at_cost(view: D2OfferView) -> Sequence[Steps]:
    """What is spare is the top of its provincial offer; it offers the cheapest part of that.

    This is the rule of Hu et al., 4.1.1.
    """
    steps = offer_steps(view.offer, view.unit.max_mw)
    curve = [(price + view.premium_yuan_per_mwh, mw) for price, mw in steps]
    periods = zip(view.may_sell, view.spare_mw, view.available_mw, strict=True)
    return [
        five_steps(first_mw(after_mw(curve, max_mw - spare_mw), spare_mw * view.spare_share))
        if may_sell
        else []
        for may_sell, spare_mw, max_mw in periods
    ]


class SpotOnlySeller(SellerStrategy):
    """Places no monthly or D-2 offer."""

    def monthly_offers(self, view: MonthlyOfferView) -> Lots:
        return []

    def d2_offers(self, view: D2OfferView) -> Sequence[Steps]:
        return []


class StrategicSeller(SellerStrategy):
    """Its provincial offer is its cost plus its company's mark-up, which `markups.py` decides."""


_DEFAULT = "cost-plus"
SELLER_STRATEGIES = Plugins.built_in(
    "seller strategy",
    {
        _DEFAULT: SellerStrategy,
        "spare-at-cost": SpareAtCostSeller,
        "spot-only": SpotOnlySeller,
        PIVOTAL: StrategicSeller,
        LEARNER: StrategicSeller,
    },
)


def seller_strategy(plugins: Plugins, unit: Unit) -> Plugin:
    return plugins.find("seller strategy", unit.strategy or _DEFAULT, SELLER_STRATEGIES)


def strategy(name: str) -> Callable[[Strategy], Strategy]:
    """Names a subclass of `SellerStrategy` or `BuyerStrategy`, for the column `strategy`."""
    check_name(name, "strategy")

    def named(code: Strategy) -> Strategy:
        if not (isinstance(code, type) and issubclass(code, SellerStrategy | BuyerStrategy)):
            raise TypeError("a strategy is a subclass of tieline.SellerStrategy or BuyerStrategy")
        base = SellerStrategy if issubclass(code, SellerStrategy) else BuyerStrategy
        _check_methods(code, market_methods(base))
        declare("seller strategy" if base is SellerStrategy else "buyer strategy", name, code, base)
        return code

    return named


def _check_methods(code: type, markets: list[str]) -> None:
    """A misspelt method would never be called, and the run would pass for the strategy's."""
    for method in vars(code).keys() - markets:
        if not method.startswith("_") and (close := get_close_matches(method, markets, cutoff=0.8)):
            raise TypeError(f"no market calls {method}; did you mean {close[0]}?")
