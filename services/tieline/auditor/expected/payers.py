"""Who shares a province's funds and its monthly costs."""

from tieline.auditor.context import Context
from tieline.auditor.expected.books import Dues
from tieline.auditor.expected.meters import meters
from tieline_shared.schema.monthly import MonthlyStatement


def business_users(context: Context, province: str) -> list[str]:
    return [c.name for c in context.system.consumers if c.province == province and c.kind != "grid"]


def fund_weights(context: Context, province: str, fund: str) -> dict[str, float]:
    """The day's metered energy of those who share the fund, or else all consumers' shares."""
    system, real = context.system, context.derived(meters)[province].real
    named: dict[str, str] = {"recovery": "business", "catalogue": "business"}
    named.update(system.province(province).fund_payers.items())
    payers, names = named.get(fund, "consumers"), []
    if "generators" in payers:
        names += [unit.name for unit in system.units_of(province) if unit.dispatch == "market"]
    if "business" in payers:
        names += business_users(context, province)
    mwh = {name: 24 * abs(float(real.given_mw[name].mean())) for name in names}
    return mwh if any(mwh.values()) else real.load_share


def month_weights(statement: MonthlyStatement, context: Context, province: str) -> dict[str, float]:
    """The month's metered energy of its business users, or else its grid company alone."""
    names = set(business_users(context, province))
    mwh = {p.participant: p.metered_mwh for p in statement.positions if p.participant in names}
    return mwh if any(mwh.values()) else {context.system.grid_company(province).name: 1.0}


def share_out(dues: Dues, item: str, yuan: float, weights: dict[str, float]) -> None:
    total = sum(weights.values())
    for name, weight in weights.items():
        dues.add(item, name, yuan * weight / total)
