"""The participants' feed: what the scenario publishes, and when."""

from tieline.participants.conditions import actuals, first_forecast_stage, forecast, observed_prices
from tieline.participants.markups import decide_markups
from tieline.participants.monthly.handlers import handlers as monthly_handlers
from tieline.participants.offers import d2_offers, spot_offers
from tieline.participants.orders import table_orders
from tieline.scenario.model import Scenario
from tieline_shared.bus.inputs import Handlers, Inputs
from tieline_shared.market.bidding.buyers import bids_in_agent_service, buyer_strategy, d2_bids
from tieline_shared.schema.base import Payload
from tieline_shared.schema.feed import Seed, TrueCosts
from tieline_shared.schema.orders import OrderCurve


def handlers(scenario: Scenario) -> Handlers:
    periods = scenario.system.periods

    def first_forecast(inputs: Inputs) -> list[Payload]:
        expected = forecast(scenario, inputs.day, first_forecast_stage(inputs.stages, inputs.stage))
        markups = decide_markups(scenario, inputs, expected)
        offers = spot_offers(scenario, inputs, expected, markups)
        costs = TrueCosts(units=scenario.costs_on(inputs.day))
        optional = (markups, observed_prices(scenario, inputs.day), _seed(scenario, inputs))
        return [expected, offers, costs, *filter(None, optional)]

    def participant_bids(inputs: Inputs) -> list[OrderCurve]:
        return [
            *table_orders(scenario.d2_orders, inputs.day, periods),
            *d2_bids(inputs, lambda consumer: not bids_in_agent_service(consumer), scenario.seed),
            *d2_offers(scenario, inputs),
        ]

    return {
        "first-forecast": first_forecast,
        "second-forecast": lambda inputs: [
            forecast(scenario, inputs.day, inputs.stages[inputs.stage])
        ],
        "outside-bids": lambda inputs: table_orders(scenario.outside_orders, inputs.day, periods),
        "actuals": lambda inputs: [actuals(scenario, inputs.day)],
        "participant-bids": participant_bids,
        **monthly_handlers(scenario),
    }


def _seed(scenario: Scenario, inputs: Inputs) -> Seed | None:
    agents = filter(bids_in_agent_service, scenario.system.consumers)
    strategies = (buyer_strategy(inputs.plugins, agent) for agent in agents)
    return None if all(each.is_built_in for each in strategies) else Seed(seed=scenario.seed)
