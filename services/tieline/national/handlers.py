"""The national dispatch's steps."""

from datetime import timedelta

from tieline.national.dc.plan import plan_dc_links
from tieline.national.spot.clearing import clear_spot
from tieline_shared.bus.inputs import Handlers, Inputs
from tieline_shared.formulation.user.in_force import InForce
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.market.plans import contract_energy_mwh
from tieline_shared.schema.base import Payload
from tieline_shared.schema.feed import Forecast
from tieline_shared.schema.orders import OrderCurve
from tieline_shared.schema.plans import ImportPlan, TiePlan, Trade
from tieline_shared.schema.schedules import Schedule


def dc_plan(inputs: Inputs) -> list[Payload]:
    forecast = inputs.require(Forecast)
    contract_mwh = contract_energy_mwh(forecast, inputs.latest(ImportPlan, inputs.month))
    day = OperatingDay.expected(inputs)
    supplied_mw, in_force = forecast.link_fixed_mw, InForce.of(inputs, "dc-plan")
    return [*plan_dc_links(day, contract_mwh, supplied_mw, _yesterday(inputs), in_force)]


def spot_clearing(inputs: Inputs) -> list[Payload]:
    outcome = clear_spot(
        OperatingDay.expected(inputs),
        inputs.all(OrderCurve, stage=inputs.stage),
        inputs.latest_each(Schedule),
        inputs.all(Trade),
        _yesterday(inputs),
    )
    return [*outcome.refusals, outcome.result, *outcome.trades, outcome.plan]


def _yesterday(inputs: Inputs) -> TiePlan | None:
    return inputs.latest(TiePlan, inputs.day - timedelta(days=1))


HANDLERS: Handlers = {"dc-plan": dc_plan, "spot-clearing": spot_clearing}
