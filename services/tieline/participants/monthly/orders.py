"""The month's order book: the scenario's table, and a rule for everyone who is not in it."""

from collections.abc import Iterator
from datetime import date

from tieline.participants.draws import dice
from tieline.participants.monthly.outlook import Outlook
from tieline.scenario.model import Scenario
from tieline.scenario.monthly_data import MonthlyData
from tieline_shared.market.monthly import PriceBands, hours_in, price_bands
from tieline_shared.schema.monthly_inputs import MonthlyOrder, OrderBook


def order_book(scenario: Scenario, data: MonthlyData, month: date, outlook: Outlook) -> OrderBook:
    settings, system = data.settings, scenario.system
    benchmarks = {p.name: p.benchmark_price_yuan_per_mwh for p in system.provinces}
    bands = price_bands(benchmarks, settings.band, settings.bands)
    listed = data.orders_in(month)
    names = {order.participant for order in listed}
    by_rule = (
        *_rule_bids(scenario, data, month, outlook, bands),
        *_rule_offers(scenario, data, month, outlook, bands),
    )
    # Offers that a user wrote down are taken as meant.
    unlimited = {order.province for order in listed if order.side == "sell"}
    wheeling = settings.wheeling_yuan_per_mwh
    return OrderBook(
        orders=listed
        + [order for order in by_rule if order.mwh and order.participant not in names],
        wheeling_yuan_per_mwh=system.region.tariff_yuan_per_mwh if wheeling is None else wheeling,
        export_room_mwh={
            name: round(settings.export_share * spare_mw * hours_in(month), 3)
            for name, spare_mw in outlook.least_spare_mw.items()
            if name not in unlimited
        },
        **settings.model_dump(
            include={"band", "bands", "price_rule", "compensate", "cap_by_ratio"}
        ),
    )


def _rule_bids(
    scenario: Scenario, data: MonthlyData, month: date, outlook: Outlook, bands: PriceBands
) -> Iterator[MonthlyOrder]:
    """Business consumers take any price in the bands for the energy that they expect to use."""
    for consumer in scenario.system.consumers:
        if consumer.kind == "grid":
            continue
        load_mwh = outlook.mean_hour.load_mw[consumer.province][0] * hours_in(month)
        alpha = data.deviation_stage(consumer.province, month).alpha or 1
        error = dice(scenario.seed, month, "monthly-bid", consumer.name).gauss()
        share = data.settings.bid_share * alpha * (1 + data.settings.bid_error * error)
        yield MonthlyOrder(
            participant=consumer.name,
            province=consumer.province,
            side="buy",
            mwh=round(max(share * consumer.load_share * load_mwh, 0.0), 3),
            price_yuan_per_mwh=max(top for _, top in bands.values()),
        )


def _rule_offers(
    scenario: Scenario, data: MonthlyData, month: date, outlook: Outlook, bands: PriceBands
) -> Iterator[MonthlyOrder]:
    """Units that can deliver evenly ask the mean of their spot offer, held inside the band."""
    for unit in scenario.system.units:
        offer = scenario.offers.get(unit.name)
        if unit.dispatch != "market" or unit.renewable or offer is None or not unit.max_mw:
            continue
        mean_mw = min(outlook.mean_hour.available_mw.get(unit.name, [unit.max_mw])[0], unit.max_mw)
        offered_mw = sum(segment.mw for segment in offer.segments)
        mean_price = sum(s.mw * s.price_yuan_per_mwh for s in offer.segments) / offered_mw
        low, top = bands[unit.province]
        yield MonthlyOrder(
            participant=unit.name,
            province=unit.province,
            side="sell",
            mwh=round(data.settings.offer_share * mean_mw * hours_in(month), 3),
            price_yuan_per_mwh=min(max(round(mean_price, 2), low), top),
        )
