"""The agent service's monthly steps."""

from tieline.agent.monthly.bill import agent_bill
from tieline_shared.bus.inputs import Handlers, Inputs
from tieline_shared.market.monthly import days_of
from tieline_shared.schema.base import Payload
from tieline_shared.schema.monthly import AgentBill, AgentPlan, MonthlyStatement
from tieline_shared.schema.monthly_inputs import AgentYear
from tieline_shared.schema.national import DcPlanResult
from tieline_shared.schema.plans import ImportPlan
from tieline_shared.solve.recording import part
from tieline_shared.tolerances import KILO_DECIMALS


def agent_plans(inputs: Inputs) -> list[Payload]:
    years = inputs.all(AgentYear)
    plans = [_plan(inputs, year) for year in years]
    days = len(days_of(inputs.month))
    link_daily_mwh = {
        link: round(share * plan.this_month.import_mwh / days, KILO_DECIMALS)
        for year, plan in zip(years, plans, strict=True)
        for link, share in year.link_shares.items()
    }
    return [*plans, ImportPlan(link_daily_mwh=link_daily_mwh)] if plans else []


def _plan(inputs: Inputs, year: AgentYear) -> AgentPlan:
    # Only this step needs Pyomo, and most runs never hold it.
    from tieline.agent.monthly.rolling import plan_month

    earlier, bills = None, {}
    for number in range(1, inputs.month.month):
        month = inputs.month.replace(month=number)
        earlier = inputs.latest_each(AgentPlan, month).get(year.scope, earlier)
        if bill := inputs.latest_each(AgentBill, month).get(year.agent):
            bills[number] = bill
    with part(year.agent):
        return plan_month(year, inputs.month, earlier, bills)


def agent_bills(inputs: Inputs) -> list[Payload]:
    statement = inputs.latest(MonthlyStatement)
    if statement is None:
        return []
    agents = {consumer.name for consumer in inputs.system.consumers if consumer.kind == "agent"}
    plans = {plan.agent: plan for plan in inputs.all(AgentPlan)}
    return [
        agent_bill(position, plans.get(position.participant), inputs.every(DcPlanResult))
        for position in statement.positions
        if position.participant in agents
    ]


HANDLERS: Handlers = {"agent-plan": agent_plans, "agent-bill": agent_bills}
