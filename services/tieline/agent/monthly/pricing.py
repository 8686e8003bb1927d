"""The agent's price, given a month's wind, solar and imports (Wang et al., eq. 1 to 6)."""

import statistics
from collections.abc import Sequence

from tieline_shared.schema.monthly import AgentMonth, YearPlan
from tieline_shared.schema.monthly_inputs import AgentTerms, EnergyMonth
from tieline_shared.tolerances import DECIMALS

FIXED_RENEWABLE_SHARE = 0.8


def price_month(
    month: EnergyMonth, terms: AgentTerms, renewable_share: float, import_mwh: float
) -> AgentMonth:
    priority_mwh = month.hydro_mwh + renewable_share * month.wind_solar_mwh + import_mwh
    spare_mwh = round(priority_mwh - month.priority_load_mwh, DECIMALS)
    surplus_mwh = min(max(spare_mwh, 0.0), month.agent_load_mwh)
    shortfall_mwh = max(-spare_mwh, 0.0)
    spread = terms.market_price_yuan_per_mwh - terms.priority_price_yuan_per_mwh
    discount = spread * surplus_mwh / month.agent_load_mwh
    business_mwh = month.agent_load_mwh + month.market_load_mwh
    return AgentMonth(
        month=month.month,
        renewable_share=renewable_share,
        import_share=import_mwh / terms.imports_mwh if terms.imports_mwh else 0.0,
        import_mwh=import_mwh,
        surplus_mwh=surplus_mwh + 0.0,
        shortfall_mwh=shortfall_mwh + 0.0,
        market_purchase_mwh=month.agent_load_mwh - surplus_mwh,
        price_yuan_per_mwh=terms.market_price_yuan_per_mwh - discount,
        gap_yuan_per_mwh=abs(discount),
        surcharge_yuan_per_mwh=spread * shortfall_mwh / business_mwh + 0.0,
    )


def year_of(months: Sequence[AgentMonth]) -> YearPlan:
    prices = [month.price_yuan_per_mwh for month in months]
    return YearPlan(
        months=sorted(months, key=lambda month: month.month),
        price_std_yuan_per_mwh=statistics.stdev(prices) if len(prices) > 1 else 0.0,
        total_gap_yuan_per_mwh=sum(month.gap_yuan_per_mwh for month in months),
    )


def fixed_rule(months: Sequence[EnergyMonth], terms: AgentTerms) -> YearPlan:
    """80% of wind and solar is planned, and imports are equal in every month."""
    import_mwh = terms.imports_mwh / len(months)
    return year_of([price_month(m, terms, FIXED_RENEWABLE_SHARE, import_mwh) for m in months])
