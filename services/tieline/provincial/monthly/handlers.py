"""The provincial service's monthly step."""

from tieline.provincial.monthly.dc_ratio import best_ratios
from tieline_shared.bus.inputs import Handlers, Inputs
from tieline_shared.market.monthly import hours_in
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.market.plans import opening_plan
from tieline_shared.schema.monthly import TradeRatio
from tieline_shared.schema.monthly_inputs import MonthOutlook
from tieline_shared.schema.plans import ImportPlan
from tieline_shared.tolerances import KILO_DECIMALS


def trade_ratios(inputs: Inputs) -> list[TradeRatio]:
    outlook = inputs.latest(MonthOutlook)
    if outlook is None:
        return []
    system = inputs.system.model_copy(update={"periods": 1})
    plan = opening_plan(system, outlook.mean_hour, inputs.latest(ImportPlan), None)
    hour = OperatingDay(system, outlook.mean_hour, plan, outlook.offers)
    return [
        TradeRatio(
            province=name,
            ratio=ratio,
            load_mwh=round(float(hour.load_mw(name)[0]) * hours_in(inputs.month), KILO_DECIMALS),
            notes=[f"{name}'s mean hour misses its balance by {slack_mw:,.1f} MW."]
            if slack_mw
            else [],
        )
        for name, (ratio, slack_mw) in best_ratios(hour, outlook.market_shares).items()
    ]


HANDLERS: Handlers = {"trade-ratio": trade_ratios}
