"""The settlement service's monthly step."""

from tieline.settlement.monthly.statement import MonthRecord, settle_month
from tieline_shared.bus.inputs import Handlers, Inputs
from tieline_shared.market.monthly import days_of
from tieline_shared.schema.base import Payload
from tieline_shared.schema.ledger import DailyStatement
from tieline_shared.schema.monthly import AgentPlan, AuctionResult, MonthlyStatement
from tieline_shared.schema.monthly_inputs import DeviationTerms


def monthly_settlement(inputs: Inputs) -> list[Payload]:
    statements = {day: inputs.latest(DailyStatement, day) for day in days_of(inputs.month)}
    record = MonthRecord(
        month=inputs.month,
        days={day: statement for day, statement in statements.items() if statement},
        terms=inputs.all(DeviationTerms),
        auction=inputs.latest(AuctionResult),
        agent_plans=inputs.all(AgentPlan),
        # Oldest first, so each unit's latest balance stands.
        carried_mwh={
            plant.unit: plant.carried_out_mwh
            for earlier in inputs.every(MonthlyStatement)
            for balance in earlier.balances
            for plant in balance.plants
        },
    )
    return [settle_month(inputs.system, record)]


HANDLERS: Handlers = {"monthly-settlement": monthly_settlement}
