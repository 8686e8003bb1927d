"""The participants' feed: what the scenario publishes, and when."""

from tieline.participants.conditions import actuals, first_forecast_stage, forecast
from tieline.participants.monthly.handlers import handlers as monthly_handlers
from tieline.participants.orders import rule_offers, table_orders
from tieline.scenario.model import Scenario
from tieline_shared.bus.inputs import Handlers, Inputs
from tieline_shared.market.bidding import rule_bids
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.schema.base import Payload
from tieline_shared.schema.feed import SpotOffers
from tieline_shared.schema.orders import OrderCurve, Role


def handlers(scenario: Scenario) -> Handlers:
    periods = scenario.system.periods

    def first_forecast(inputs: Inputs) -> list[Payload]:
        offers = SpotOffers(units=scenario.offers_on(inputs.day))
        stage = first_forecast_stage(inputs.stages, inputs.stage)
        return [forecast(scenario, inputs.day, stage), offers]

    def participant_bids(inputs: Inputs) -> list[OrderCurve]:
        day, roles = OperatingDay.expected(inputs), inputs.latest_each(Role).values()
        return [
            *table_orders(scenario.d2_orders, inputs.day, periods),
            *rule_bids(day, roles, kinds=("grid", "retailer", "user")),
            *rule_offers(day, roles, scenario.sale_rules),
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
