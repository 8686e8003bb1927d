"""Asks each unit's strategy for its daily offers."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import Any

from tieline.participants.export_cost import Exporter, best_bid
from tieline.participants.markups import by_fleet, fleet_of
from tieline.participants.sellers import D2OfferView, SpotOfferView, marked_up, seller_strategy
from tieline.scenario.model import SaleRule, Scenario
from tieline_shared.bus.inputs import Inputs
from tieline_shared.market.bidding.order_checks import checked_steps
from tieline_shared.market.bidding.outlook import outlook_of
from tieline_shared.market.bidding.steps import order_curve
from tieline_shared.market.bidding.views import Published, strategy_terms
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.schema.assets import Unit
from tieline_shared.schema.feed import Forecast, SpotOffers, UnitOffer
from tieline_shared.schema.markups import Markups
from tieline_shared.schema.orders import OrderCurve, Role
from tieline_shared.schema.plans import TiePlan

_NO_SALE = SaleRule(spare_share=0, premium_yuan_per_mwh=0)
_WIDTH_TOLERANCE_MW = 0.01


def spot_offers(
    scenario: Scenario, inputs: Inputs, forecast: Forecast, markups: Markups | None = None
) -> SpotOffers:
    system = scenario.system.on(inputs.day)
    day = OperatingDay(system, forecast, TiePlan(), scenario.offers_on(inputs.day))
    published, offers = Published(inputs, forecast), {}
    costs, decided = scenario.costs_on(inputs.day), by_fleet(markups)
    for name in day.offers:
        unit = day.system.unit_by_name[name]
        if fleet := fleet_of(unit):
            rules = day.system.province(unit.province)
            offers[name] = marked_up(costs[name], decided[fleet].markup, rules)
            continue
        strategy = seller_strategy(inputs.plugins, unit)
        terms = strategy_terms(strategy, system, scenario.seed, inputs.day, name)
        view = SpotOfferView(**_known_to(unit, day, published, costs), **terms)
        check = partial(_checked_offer, view=view, usual=day.offers[name])
        offers[name] = strategy.ask("spot_offer", view, name, check)
    return SpotOffers(units=offers)


def d2_offers(scenario: Scenario, inputs: Inputs) -> Iterator[OrderCurve]:
    day, published = OperatingDay.expected(inputs), Published(inputs, inputs.require(Forecast))
    check = partial(checked_steps, periods=day.system.periods)
    roles = inputs.latest_each(Role)
    outlooks = {province: outlook_of(day, role) for province, role in roles.items()}
    shares = {name: rule.spare_share for name, rule in scenario.sale_rules.items()}
    bid, true_costs = best_bid(day, roles, outlooks), scenario.costs_on(inputs.day)
    for province, role in roles.items():
        outlook = outlooks[province]
        costs = Exporter(day, role, outlook, shares, bid).export_costs()
        for unit in day.system.units_of(province):
            name, rule = unit.name, scenario.sale_rules.get(unit.name, _NO_SALE)
            if name in role.spare_mw and (rule.spare_share or unit.strategy):
                strategy = seller_strategy(inputs.plugins, unit)
                view = D2OfferView(
                    **strategy_terms(strategy, day.system, scenario.seed, inputs.day, name),
                    **_known_to(unit, day, published, true_costs),
                    may_sell=tuple(s == "sell" or unit.dispatch == "region" for s in role.side),
                    spare_mw=tuple(role.spare_mw[name]),
                    expected_price_yuan_per_mwh=tuple(outlook.price_yuan_per_mwh),
                    export_cost=costs.get(name, []),
                    **dict(rule),
                )
                steps = strategy.ask("d2_offers", view, name, check)
                yield from order_curve(name, unit.province, "sell", steps)


def _known_to(
    unit: Unit, day: OperatingDay, published: Published, costs: dict[str, UnitOffer]
) -> dict[str, Any]:
    return published.to(unit.name, unit.province) | {
        "unit": unit,
        "offer": day.offers[unit.name].model_copy(deep=True),
        "cost": costs[unit.name].model_copy(deep=True),
        "available_mw": tuple(day.max_mw(unit).tolist()),
    }


def _checked_offer(answer: object, view: SpotOfferView, usual: UnitOffer) -> UnitOffer:
    """No later step screens an offer, so all its rules are checked here."""
    if not isinstance(answer, UnitOffer):
        raise ValueError(f"{answer!r:.80}, not a UnitOffer such as view.marked_up(0.1)")
    if answer == usual:
        return usual
    # `model_copy` checks nothing.
    offer = UnitOffer.model_validate(answer.model_dump(warnings=False))
    total_mw, prices = sum(s.mw for s in offer.segments), _prices(offer)
    if abs(total_mw - view.unit.max_mw) > _WIDTH_TOLERANCE_MW:
        raise ValueError(
            f"segments {total_mw:g} MW wide in all, but max_mw is {view.unit.max_mw:g}"
        )
    if any(later < earlier for earlier, later in pairwise(prices)):
        raise ValueError(f"prices that fall: {', '.join(f'{price:g}' for price in prices)}")
    floor, cap = view.province.price_floor_yuan_per_mwh, view.province.price_cap_yuan_per_mwh
    if outside := [p for p in prices if not floor <= p <= cap and p not in _prices(usual)]:
        raise ValueError(f"a price of {outside[0]:g}, outside the limits of {floor:g} to {cap:g}")
    return offer


def _prices(offer: UnitOffer) -> list[float]:
    return [segment.price_yuan_per_mwh for segment in offer.segments]
