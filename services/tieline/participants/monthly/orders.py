"""The month's order book: the scenario's table, and the strategies of those who are not in it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from tieline.participants.draws import dice
from tieline.participants.monthly.contracted import bilateral_mwh, load_shape
from tieline.participants.monthly.outlook import Outlook
from tieline.participants.sellers import MonthlyOfferView, seller_strategy
from tieline.scenario.model import Scenario
from tieline.scenario.monthly.data import MonthlyData
from tieline_shared.bus.inputs import Inputs
from tieline_shared.market.bidding.buyers import MonthlyBidView, buyer_strategy
from tieline_shared.market.bidding.order_checks import checked_lots
from tieline_shared.market.bidding.views import strategy_terms
from tieline_shared.market.monthly import PriceBands, hours_in, price_bands
from tieline_shared.plugins import Plugin
from tieline_shared.schema.assets import Consumer, Unit
from tieline_shared.schema.base import Side
from tieline_shared.schema.monthly import AuctionResult
from tieline_shared.schema.monthly_inputs import MonthlyOrder, OrderBook
from tieline_shared.tolerances import KILO_DECIMALS


def order_book(
    scenario: Scenario, data: MonthlyData, inputs: Inputs, outlook: Outlook
) -> OrderBook:
    settings, system, month = data.settings, scenario.system, inputs.month
    benchmarks = {p.name: p.benchmark_price_yuan_per_mwh for p in system.provinces}
    bands = price_bands(benchmarks, settings.band, settings.bands)
    listed = data.orders_in(month)
    names = {order.participant for order in listed}
    signed_mwh = bilateral_mwh(scenario, month)
    bidders = _Bidders(scenario, data, inputs, outlook, bands, signed_mwh)
    bids = [o for c in system.consumers if c.name not in names for o in bidders.bids(c)]
    sellers = (u for u in system.units if u.dispatch == "market" and u.name in scenario.offers)
    offers = [o for unit in sellers if unit.name not in names for o in bidders.offers(unit)]
    # Offers that a user wrote down are taken as meant.
    unlimited = {order.province for order in listed if order.side == "sell"}
    wheeling = settings.wheeling_yuan_per_mwh
    return OrderBook(
        orders=listed + bids + offers,
        wheeling_yuan_per_mwh=system.region.tariff_yuan_per_mwh if wheeling is None else wheeling,
        export_room_mwh={
            name: round(settings.export_share * spare_mw * hours_in(month), KILO_DECIMALS)
            for name, spare_mw in outlook.least_spare_mw.items()
            if name not in unlimited
        },
        bid_price_yuan_per_mwh={name: bidders.bid_price(name) for name in benchmarks},
        home_price=settings.home_price or ("band-top" if data.orders else "own-auction"),
        bilateral_mwh=signed_mwh,
        shape=load_shape(scenario, month) if settings.shape == "load" else None,
        **settings.model_dump(
            include={"band", "bands", "price_rule", "compensate", "cap_by_ratio"}
        ),
    )


@dataclass(frozen=True)
class _Bidders:
    """Shows each participant its view of the month, and takes its orders."""

    scenario: Scenario
    data: MonthlyData
    inputs: Inputs
    outlook: Outlook
    bands: PriceBands
    signed_mwh: Mapping[str, float]
    """By participant: its bilateral contracts, which leave it less to trade here."""

    def bid_price(self, province: str) -> float:
        expected = self.outlook.price_yuan_per_mwh[province]
        return round(expected + self.data.settings.bid_premium * abs(expected), 2)

    def bids(self, consumer: Consumer) -> list[MonthlyOrder]:
        month, settings = self.inputs.month, self.data.settings
        load_mwh = self.outlook.mean_hour.load_mw[consumer.province][0] * hours_in(month)
        alpha = self.data.deviation_stage(consumer.province, month).alpha or 1
        error = dice(self.scenario.seed, month, "monthly-bid", consumer.name).gauss()
        share = settings.bid_share * alpha * (1 + settings.bid_error * error)
        wanted_mwh = share * consumer.load_share * load_mwh - self.signed_mwh.get(consumer.name, 0)
        strategy = buyer_strategy(self.inputs.plugins, consumer)
        view = MonthlyBidView(
            **self._known_to(consumer, strategy),
            consumer=consumer,
            wanted_mwh=max(wanted_mwh, 0.0),
            highest_offer_yuan_per_mwh=max(top for _, top in self.bands.values()),
            bid_price_yuan_per_mwh=self.bid_price(consumer.province),
        )
        return _orders(
            consumer, "buy", strategy.ask("monthly_bids", view, consumer.name, checked_lots)
        )

    def offers(self, unit: Unit) -> list[MonthlyOrder]:
        available_mw = self.outlook.mean_hour.available_mw.get(unit.name, [unit.max_mw])[0]
        sold_mw = self.signed_mwh.get(unit.name, 0) / hours_in(self.inputs.month)
        sold_share = sold_mw / available_mw if available_mw else 0
        strategy = seller_strategy(self.inputs.plugins, unit)
        view = MonthlyOfferView(
            **self._known_to(unit, strategy),
            unit=unit,
            offer=self.scenario.standing_offers(self.inputs.month)[unit.name].model_copy(deep=True),
            available_mw=available_mw,
            offer_share=max(self.data.settings.offer_share - sold_share, 0.0),
            signed_share=sold_share,
        )
        return _orders(unit, "sell", strategy.ask("monthly_offers", view, unit.name, checked_lots))

    def _known_to(self, party: Unit | Consumer, strategy: Plugin) -> dict[str, Any]:
        earlier, province = self.inputs.every(AuctionResult), party.province
        system, seed = self.scenario.system, self.scenario.seed
        return {
            **strategy_terms(strategy, system, seed, self.inputs.month, party.name, "month"),
            "month": self.inputs.month,
            "hours": hours_in(self.inputs.month),
            "province": self.scenario.system.province(province).model_copy(deep=True),
            "band_yuan_per_mwh": self.bands[province],
            "last_price_yuan_per_mwh": earlier[-1].price_yuan_per_mwh if earlier else None,
            "expected_price_yuan_per_mwh": self.outlook.price_yuan_per_mwh[province],
        }


def _orders(
    party: Unit | Consumer, side: Side, lots: Sequence[tuple[float, float, float]]
) -> list[MonthlyOrder]:
    return [
        MonthlyOrder(
            participant=party.name,
            province=party.province,
            side=side,
            mwh=round(mwh, KILO_DECIMALS),
            price_yuan_per_mwh=price,
            min_accept=min_accept,
            segment=segment,
        )
        for segment, (price, mwh, min_accept) in enumerate(lots, 1)
        if round(mwh, KILO_DECIMALS)
    ]
