"""One month's turn of the rolling plan."""

from collections.abc import Mapping
from datetime import date

from tieline.agent.monthly.plan import OutOfReachError, plan_year
from tieline.agent.monthly.pricing import fixed_rule
from tieline_shared.schema.monthly import AgentBill, AgentMonth, AgentPlan, YearPlan
from tieline_shared.schema.monthly_inputs import AgentYear
from tieline_shared.tolerances import KILO_DECIMALS, rounded


def plan_month(
    year: AgentYear, month: date, earlier: AgentPlan | None, bills: Mapping[int, AgentBill]
) -> AgentPlan:
    """`earlier` is this year's latest plan, and `bills` its settled months by number.

    With no earlier plan, the months before are taken to have followed January's.
    """
    baseline = fixed_rule(year.months, year.terms)
    notes: list[str] = []
    plan = baseline
    if year.rule == "optimal":
        gone = [m for m in earlier.year.months if m.month < month.month] if earlier else []
        past = [_as_billed(m, bills.get(m.month), year) for m in gone]
        plan = _nearest_plan(year, past, notes)
    used_mwh = sum(m.import_mwh for m in plan.months if m.month <= month.month)
    return AgentPlan(
        province=year.province,
        agent=year.agent,
        this_month=next(m for m in plan.months if m.month == month.month),
        year=plan,
        baseline=baseline,
        market_price_yuan_per_mwh=year.terms.market_price_yuan_per_mwh,
        priority_price_yuan_per_mwh=year.terms.priority_price_yuan_per_mwh,
        links=list(year.link_shares),
        remaining_imports_mwh=rounded(year.terms.imports_mwh - used_mwh, KILO_DECIMALS),
        notes=notes,
    )


def _as_billed(planned: AgentMonth, bill: AgentBill | None, year: AgentYear) -> AgentMonth:
    if bill is None or bill.import_mwh is None:
        return planned
    update = {"import_mwh": bill.import_mwh}
    if year.terms.imports_mwh:
        update["import_share"] = bill.import_mwh / year.terms.imports_mwh
    if (price := bill.final_price_yuan_per_mwh) is not None:
        gap = abs(price - year.terms.market_price_yuan_per_mwh)
        update |= {"price_yuan_per_mwh": price, "gap_yuan_per_mwh": gap}
    return planned.model_copy(update=update)


def _nearest_plan(year: AgentYear, past: list[AgentMonth], notes: list[str]) -> YearPlan:
    """The past cannot be undone, so a run goes on with the nearest terms and says so."""
    terms = year.terms
    # The imports and the deviation limit can each be out of reach once.
    for _ in range(2):
        try:
            return plan_year(year.months, terms, past)
        except OutOfReachError as error:
            notes.append(f"{year.agent}: {error}. The plan uses that.")
            terms = error.terms
    return plan_year(year.months, terms, past)
