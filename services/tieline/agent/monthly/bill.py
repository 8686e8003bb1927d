"""What an agent's users finally pay for a month's energy."""

from collections.abc import Sequence

from tieline_shared.schema.monthly import AgentBill, AgentPlan, MonthlyPosition
from tieline_shared.schema.national import DcPlanResult
from tieline_shared.tolerances import DECIMALS


def agent_bill(
    position: MonthlyPosition,
    plan: AgentPlan | None,
    dc_plans: Sequence[DcPlanResult],
) -> AgentBill:
    cost_fen = position.energy_cost_fen | {item: -fen for item, fen in position.monthly_fen.items()}
    if position.allocated_fen:
        cost_fen["funds"] = position.allocated_fen
    metered_mwh = position.metered_mwh
    final_price = (
        round(sum(cost_fen.values()) / 100 / metered_mwh, DECIMALS) if metered_mwh else None
    )
    return AgentBill(
        province=position.province,
        agent=position.participant,
        metered_mwh=metered_mwh,
        planned_price_yuan_per_mwh=plan.this_month.price_yuan_per_mwh if plan else None,
        final_price_yuan_per_mwh=final_price,
        cost_fen=cost_fen,
        import_mwh=_import_mwh(plan, dc_plans) if plan else None,
        total_fen=-position.net_fen,
    )


def _import_mwh(plan: AgentPlan, dc_plans: Sequence[DcPlanResult]) -> float:
    missed_mwh = sum(
        short.contract_mwh - short.planned_mwh
        for day in dc_plans
        for short in day.shortfalls
        if short.link in plan.links
    )
    return round(max(plan.this_month.import_mwh - missed_mwh, 0.0), DECIMALS)
