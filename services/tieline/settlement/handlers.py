"""The settlement service's daily step."""

from tieline.settlement.daily.records import DayRecords
from tieline.settlement.daily.statement import settle_day
from tieline_shared.bus.inputs import Handlers, Inputs
from tieline_shared.clearing.midnight import Midnight
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.schema.base import Payload
from tieline_shared.schema.feed import Actuals, Forecast
from tieline_shared.schema.monthly import AgentPlan
from tieline_shared.schema.plans import Contracts, Trade
from tieline_shared.schema.regional import NetworkCheck
from tieline_shared.schema.schedules import Schedule


def daily_settlement(inputs: Inputs) -> list[Payload]:
    stages = [name for name, stage in inputs.stages.items() if stage.publishes("schedule")]
    forecast = inputs.require(Forecast)
    records = DayRecords(
        day=(OperatingDay.actual if inputs.latest(Actuals) else OperatingDay.expected)(inputs),
        schedules={stage: inputs.latest_each(Schedule, stage=stage) for stage in stages},
        checks={s: check for s in stages if (check := inputs.latest(NetworkCheck, stage=s))},
        trades=inputs.all(Trade),
        contracts=inputs.latest(Contracts, inputs.month),
        midnight=Midnight.before(inputs),
        with_agent_plan=inputs.latest_each(AgentPlan, inputs.month).keys(),
        bilateral=forecast.contracts,
        declared_mw=forecast.declared_mw,
    )
    return [settle_day(records)]


HANDLERS: Handlers = {"daily-settlement": daily_settlement}
