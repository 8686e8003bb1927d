"""The plan for the rest of the year: least gap, then least shortfall, then the evenest imports."""

import math
from collections.abc import Sequence

import numpy as np

from tieline.agent.monthly.model import TOLERANCE, Months, YearSearch, import_room_mwh, need_mwh
from tieline.agent.monthly.pricing import price_month, year_of
from tieline_shared.errors import InputError
from tieline_shared.schema.monthly import AgentMonth, YearPlan
from tieline_shared.schema.monthly_inputs import AgentTerms, EnergyMonth
from tieline_shared.solve.program import InfeasibleError


class OutOfReachError(InputError):
    """A term that no plan can meet. `terms` are the nearest that one can, as far as it goes."""

    def __init__(self, cause: str, terms: AgentTerms) -> None:
        super().__init__(cause)
        self.terms = terms


def plan_year(months: Months, terms: AgentTerms, past: Sequence[AgentMonth] = ()) -> YearPlan:
    """Plan an agent's use of wind, solar and imports for a year (Wang et al.).

    The plan keeps the agent's price as near the market price as its limit on deviation allows.

    Args:
        months: Each month's expected load and generation, in MWh.
        terms: The prices and the limit on their standard deviation, in yuan/MWh, and the year's
            import contract, in MWh.
        past: Months already gone. They keep their prices and imports.

    Returns:
        Every month's energy and price, with the prices' standard deviation and total gap.

    Raises:
        InputError: No plan meets the import contract or the limit. It names the nearest value.
        RunError: The solver did not converge.
    """
    gone = {month.month for month in past}
    ahead = [month for month in months if month.month not in gone]
    imports_mwh = _imports_to_place_mwh(ahead, terms, past)
    if not ahead:
        return year_of(past)
    covers = _covers(ahead, terms, imports_mwh, past)
    planned_mwh = [
        max(need_mwh(month) + cover * month.agent_load_mwh, 0.0)
        for month, cover in zip(ahead, covers, strict=True)
    ]
    imports = _place_imports(ahead, covers, planned_mwh, imports_mwh)
    planned = [
        price_month(m, terms, _renewable_share(m, total_mwh - mwh), m.min_import_mwh + mwh)
        for m, total_mwh, mwh in zip(ahead, planned_mwh, imports, strict=True)
    ]
    return year_of([*past, *planned])


def _imports_to_place_mwh(ahead: Months, terms: AgentTerms, past: Sequence[AgentMonth]) -> float:
    taken_mwh = math.fsum([*(m.import_mwh for m in past), *(m.min_import_mwh for m in ahead)])
    room_mwh = math.fsum(map(import_room_mwh, ahead))
    nearest_mwh = min(max(terms.imports_mwh, taken_mwh), taken_mwh + room_mwh)
    if not math.isclose(nearest_mwh, terms.imports_mwh, rel_tol=TOLERANCE):
        over = nearest_mwh < terms.imports_mwh
        why = "the months have no room for it" if over else "more is already committed"
        shown = (math.floor if over else math.ceil)(round(nearest_mwh * 100, 3)) / 100
        raise OutOfReachError(
            f"an import contract of {terms.imports_mwh:.12g} MWh cannot be placed, as {why}; "
            f"the nearest that can is {shown:.12g} MWh",
            terms.model_copy(update={"imports_mwh": nearest_mwh}),
        )
    return min(max(nearest_mwh - taken_mwh, 0.0), room_mwh)


def _covers(
    ahead: Months, terms: AgentTerms, imports_mwh: float, past: Sequence[AgentMonth]
) -> list[float]:
    market, limit = terms.market_price_yuan_per_mwh, terms.max_std_yuan_per_mwh
    spread = market - terms.priority_price_yuan_per_mwh
    if not spread:
        # No choice moves the price, so the plan only keeps the surplus small.
        return YearSearch(ahead, imports_mwh, []).least_gap(math.inf)
    model = YearSearch(ahead, imports_mwh, [(market - m.price_yuan_per_mwh) / spread for m in past])
    try:
        return model.least_gap(limit / abs(spread))
    except InfeasibleError:
        least = math.ceil(model.least_std() * abs(spread) * 1e4) / 1e4
        raise OutOfReachError(
            f"no plan keeps the price's standard deviation within {limit:g} yuan/MWh; "
            f"the nearest limit that can be met is {least:.4f}",
            terms.model_copy(update={"max_std_yuan_per_mwh": least}),
        ) from None


def _place_imports(
    ahead: Months, covers: Sequence[float], planned_mwh: Sequence[float], imports_mwh: float
) -> list[float]:
    """With the prices set, imports go first where wind and solar cannot fill the plan."""
    most = np.minimum(planned_mwh, [import_room_mwh(month) for month in ahead])
    needed = np.clip(np.subtract(planned_mwh, [month.wind_solar_mwh for month in ahead]), 0, most)
    if needed.sum() <= imports_mwh:
        low, high = needed, most
    else:
        low, high = np.where(np.array(covers) > TOLERANCE, needed, 0), needed
    # One level for every month, as far as its bounds allow. The total is linear between bounds.
    levels = np.unique([low, high])
    totals = [np.clip(level, low, high).sum() for level in levels]
    return np.clip(np.interp(imports_mwh, totals, levels), low, high).tolist()


def _renewable_share(month: EnergyMonth, wanted_mwh: float) -> float:
    if not month.wind_solar_mwh or wanted_mwh < TOLERANCE * month.agent_load_mwh:
        return 0.0
    return min(wanted_mwh / month.wind_solar_mwh, 1.0)
