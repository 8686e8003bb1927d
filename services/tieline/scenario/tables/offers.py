"""Units' offers in the provincial markets: from the table of offers, or cost plus mark-up."""

from collections import defaultdict
from datetime import date
from itertools import pairwise

from tieline.files import Row, Table
from tieline.scenario.model import SaleRule
from tieline.scenario.settings.keys import OfferRule
from tieline.scenario.sources import Sources
from tieline.scenario.tables.assets import check_not_above
from tieline.scenario.tables.fields import from_row
from tieline_shared.schema.feed import OfferSegment, UnitOffer

MAX_SEGMENTS = 10
_WIDTH_TOLERANCE_MW = 0.01

Offers = dict[str, UnitOffer]


def read_offers(sources: Sources, table: Table, units: Table) -> tuple[Offers, dict[date, Offers]]:
    """The standing offers, and those that replace them on single days."""
    unit_names = sources.names("unit", units)
    listed: dict[str, dict[date | None, list[Row]]] = defaultdict(lambda: defaultdict(list))
    for row in table:
        if sources.refers(row, "unit", unit_names):
            listed[row["unit"]][row["day"]].append(row)
    by_day: dict[date | None, Offers] = defaultdict(dict)
    for unit in units:
        check_not_above(sources, unit, "cost_yuan_per_mwh", "top_cost_yuan_per_mwh")
        rows_by_day = listed[unit["name"]]
        if unit["dispatch"] == "fixed":
            for rows in rows_by_day.values():
                sources.complain(rows[0], "unit", f"{unit['name']!r} is fixed, and makes no offer")
            continue
        curves = {day: _listed(sources, unit, rows, table) for day, rows in rows_by_day.items()}
        if None not in curves:
            _check_cost(sources, unit, set(curves), table)
            curves[None] = cost_plus_markup(unit, sources.settings.offers)
        for day, segments in curves.items():
            by_day[day][unit["name"]] = from_row(UnitOffer, unit, segments=segments)
    return by_day[None], {day: by_day[day] for day in sorted(filter(None, by_day))}


def read_costs(sources: Sources, units: Table) -> Offers:
    """The true costs of units that state one. A fixed unit that states none runs for nothing."""
    rule = sources.settings.offers
    return {
        unit["name"]: from_row(UnitOffer, unit, segments=cost_steps(unit, rule, markup=0))
        for unit in units
        if unit["cost_yuan_per_mwh"] is not None or unit["dispatch"] == "fixed"
    }


def _check_cost(sources: Sources, unit: Row, dated: set[date | None], table: Table) -> None:
    if unit["cost_yuan_per_mwh"] is not None or unit["fuel"] in ("wind", "solar"):
        return
    missing = [day for day in sources.settings.delivery_days if day not in dated]
    if missing and table.complete:
        when = f" for {missing[0]}" if dated else ""
        cause = f"{unit['name']!r} needs a cost, or rows in the table of offers{when}"
        sources.complain(unit, "cost_yuan_per_mwh", cause)


def _listed(sources: Sources, unit: Row, rows: list[Row], table: Table) -> list[OfferSegment]:
    check_price_order(sources, rows, "sell")
    if len(rows) > MAX_SEGMENTS:
        sources.complain(
            rows[MAX_SEGMENTS], "unit", f"an offer has at most {MAX_SEGMENTS} segments"
        )
    total_mw = sum(row["mw"] for row in rows)
    if table.complete and abs(total_mw - unit["max_mw"]) > _WIDTH_TOLERANCE_MW:
        cause = (
            f"the segments of {unit['name']!r} are {total_mw:g} MW wide in all, "
            f"but its max_mw is {unit['max_mw']:g}"
        )
        sources.complain(rows[-1], "mw", cause)
    stretch = unit["max_mw"] / total_mw if total_mw else 1
    return [from_row(OfferSegment, row, mw=row["mw"] * stretch) for row in rows[:MAX_SEGMENTS]]


def check_price_order(sources: Sources, rows: list[Row], side: str) -> None:
    for before, row in pairwise(rows):
        earlier, price = before["price_yuan_per_mwh"], row["price_yuan_per_mwh"]
        if price < earlier if side == "sell" else price > earlier:
            what = "an offer may not fall" if side == "sell" else "a bid may not rise"
            cause = f"{what}: {price:g} follows {earlier:g} in row {before.number}"
            sources.complain(row, "price_yuan_per_mwh", cause)


def cost_plus_markup(unit: Row, rule: OfferRule) -> list[OfferSegment]:
    return cost_steps(unit, rule, rule.markup if unit["markup"] is None else unit["markup"])


def cost_steps(unit: Row, rule: OfferRule, markup: float) -> list[OfferSegment]:
    """Equal steps above `min_mw`, priced evenly from the cost to the top cost."""
    cost = unit["cost_yuan_per_mwh"] or 0.0
    top = cost if unit["top_cost_yuan_per_mwh"] is None else unit["top_cost_yuan_per_mwh"]
    range_mw = max(unit["max_mw"] - unit["min_mw"], 0)
    count = rule.segments if top > cost and range_mw else 1
    costs = [cost + (top - cost) * step / max(count - 1, 1) for step in range(count)]
    widths = [range_mw / count] * count
    widths[0] += unit["min_mw"]
    return [
        OfferSegment(mw=mw, price_yuan_per_mwh=round(cost + markup * abs(cost), 2))
        for mw, cost in zip(widths, costs, strict=True)
    ]


def sale_rules(rule: OfferRule, units: Table, selling_by_table: set[str]) -> dict[str, SaleRule]:
    shares = {
        unit["name"]: rule.d2_share if unit["d2_share"] is None else unit["d2_share"]
        for unit in units
        if unit["dispatch"] != "fixed" and unit["name"] not in selling_by_table
    }
    return {
        name: SaleRule(spare_share=share, premium_yuan_per_mwh=rule.d2_premium_yuan_per_mwh)
        for name, share in shares.items()
        if share
    }
