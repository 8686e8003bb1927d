"""The feed's monthly steps."""

from datetime import date
from functools import lru_cache

from tieline.participants.monthly.contracted import mean_hour_contracts
from tieline.participants.monthly.orders import order_book
from tieline.participants.monthly.outlook import Outlook, outlook
from tieline.participants.monthly.terms import deviation_terms, within_links
from tieline.scenario.model import Scenario
from tieline_shared.bus.inputs import Handlers, Inputs
from tieline_shared.schema.monthly_inputs import MonthOutlook


def handlers(scenario: Scenario) -> Handlers:
    data, system = scenario.monthly, scenario.system
    if data is None:
        return {}
    shares = {
        unit: row["market_share"] for unit, row in data.plants.items() if "market_share" in row
    }

    @lru_cache(maxsize=1)
    def expected(month: date) -> Outlook:
        return outlook(scenario, month)

    def month_outlook(inputs: Inputs) -> list[MonthOutlook]:
        # The outlook holds these for its first day only.
        update = {"contracts": mean_hour_contracts(scenario, inputs.month), "declared_mw": {}}
        mean_hour = expected(inputs.month).mean_hour.model_copy(update=update)
        offers = scenario.standing_offers(inputs.month)
        return [MonthOutlook(mean_hour=mean_hour, offers=offers, market_shares=shares)]

    return {
        "agent-years": lambda i: [within_links(y, system, i.month.year) for y in data.agent_years],
        "month-outlook": month_outlook,
        "monthly-orders": lambda i: [order_book(scenario, data, i, expected(i.month))],
        "deviation-terms": lambda i: [
            deviation_terms(scenario, data, province.name, i.month)
            for province in system.provinces
            if province.deviation_fees
        ],
    }
