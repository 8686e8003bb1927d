"""The calendar and the price bands, which the scenario and several services must agree on."""

from calendar import monthrange
from collections.abc import Mapping
from datetime import date

from tieline_shared.schema.monthly_inputs import Bands, MonthlyOrder
from tieline_shared.tolerances import FINE_DECIMALS

PriceBands = Mapping[str, tuple[float, float]]


def days_of(month: date) -> list[date]:
    return [month.replace(day=n + 1) for n in range(monthrange(month.year, month.month)[1])]


def hours_in(month: date) -> int:
    return 24 * len(days_of(month))


def price_bands(benchmarks: Mapping[str, float], band: float, kind: Bands) -> PriceBands:
    """Each province's lowest and highest offer (barrier paper, eq. 10 and table 2)."""
    own = {
        name: (round(price * (1 - band), FINE_DECIMALS), round(price * (1 + band), FINE_DECIMALS))
        for name, price in benchmarks.items()
    }
    if kind == "provincial":
        return own
    widest = min(low for low, _ in own.values()), max(top for _, top in own.values())
    return dict.fromkeys(own, widest)


def out_of_band(order: MonthlyOrder, bands: PriceBands) -> str | None:
    """Why an offer is refused. Bids are free."""
    low, top = bands[order.province]
    if order.side == "buy" or low <= order.price_yuan_per_mwh <= top:
        return None
    return f"{order.price_yuan_per_mwh:g} is outside {order.province}'s band of {low:g} to {top:g}"
