"""How generators take up the users' monthly deviation."""

from collections.abc import Iterator

from tieline.auditor import editions
from tieline.auditor.compare import LAST_DIGIT, at_most, equal
from tieline.auditor.context import Context
from tieline.auditor.rule import Finding, rule
from tieline_shared.schema.monthly import MonthlyStatement, PlantBalance, ProvinceBalance
from tieline_shared.schema.monthly_inputs import DeviationTerms, Plant


@rule("monthly-balancing", on=MonthlyStatement)
def monthly_balancing(statement: MonthlyStatement, context: Context) -> Iterator[Finding]:
    """Adjustments meet the users' deviation, and are paid only as listed and as delivered."""
    positions = {position.participant: position for position in statement.positions}
    in_force = {terms.province: terms for terms in context.inputs.all(DeviationTerms)}
    share = len(statement.days_settled) / context.days_in_month
    for balance in statement.balances:
        name, terms = balance.province, in_force[balance.province]
        users_mwh = sum(p.deviation_mwh or 0 for p in statement.positions if p.province == name)
        yield from equal(balance.deviation_mwh, users_mwh, "users deviate {} MWh, not {}", name)
        left_mwh = users_mwh - sum(plant.adjustment_mwh for plant in balance.plants)
        yield from equal(balance.unbalanced_mwh, left_mwh, "{} MWh are unbalanced, not {}", name)
        listed = {plant.unit: plant for plant in terms.plants}
        yield from _service_prices(balance, terms, share)
        yield from _carried(balance, terms, share)
        for plant in balance.plants:
            unit, position = plant.unit, positions[plant.unit]
            offer = listed.get(unit, Plant(unit=unit))
            due_mwh = position.contract_mwh + share * offer.base_mwh + plant.carried_in_mwh
            yield from equal(plant.planned_mwh, due_mwh, "its plan is {} MWh, not {}", unit)
            yield from equal(plant.actual_mwh, position.metered_mwh, "it made {} MWh, not {}", unit)
            if not terms.balancing.startswith("pre-listed"):
                yield from equal(plant.payment_yuan, 0, "it is paid {} yuan, not {}", unit)
                continue
            yield from _as_listed(plant, offer, share)
            if editions.BALANCING_AS_DELIVERED.holds_in(statement.edition):
                mwh, most_mwh = abs(plant.adjustment_mwh), _delivered_mwh(plant, offer)
                yield from at_most(mwh, most_mwh, "it is paid for {} MWh, but delivered {}", unit)


def _service_prices(
    balance: ProvinceBalance, terms: DeviationTerms, share: float
) -> Iterator[Finding]:
    """The mean of the accepted offers, or else of those listed, or else the rule's own."""
    planned_mwh = {plant.unit: max(plant.planned_mwh, 0) for plant in balance.plants}
    offers = [offer for offer in terms.plants if offer.unit in planned_mwh]
    listed = {
        "up": [(share * o.up_mwh, o.up_price_yuan_per_mwh) for o in offers],
        "down": [
            (min(share * o.down_mwh, planned_mwh[o.unit]), o.down_price_yuan_per_mwh)
            for o in offers
        ],
    }
    for way, sign in (("up", 1), ("down", -1)):
        field, pre_listed = f"{way}_price_yuan_per_mwh", terms.balancing.startswith("pre-listed")
        called = [p for p in balance.plants if pre_listed and sign * p.adjustment_mwh > 0]
        mwh, yuan = (
            sum(sign * p.adjustment_mwh for p in called),
            sum(p.payment_yuan for p in called),
        )
        if not called:
            mwh, yuan = sum(q for q, _ in listed[way]), sum(q * price for q, price in listed[way])
        due = yuan / mwh if mwh else getattr(terms, field)
        message = f"its {way} price is {{}}, not {{}}"
        yield from equal(getattr(balance, field), due, message, balance.province)


def _carried(balance: ProvinceBalance, terms: DeviationTerms, share: float) -> Iterator[Finding]:
    base_mwh = {offer.unit: share * offer.base_mwh for offer in terms.plants}
    with_plan = [plant for plant in balance.plants if plant.planned_mwh > 0]
    rate = sum(p.actual_mwh for p in with_plan) / (sum(p.planned_mwh for p in with_plan) or 1)
    for plant in balance.plants:
        due_mwh = plant.adjustment_mwh if "+" in terms.balancing else 0
        if terms.balancing.endswith("rolling"):
            most_mwh = base_mwh.get(plant.unit, 0) + abs(plant.carried_in_mwh)
            due_mwh += min(max(plant.planned_mwh - plant.actual_mwh, -most_mwh), most_mwh)
        elif terms.balancing.endswith("proportional") and plant.planned_mwh > 0:
            due_mwh += rate * plant.planned_mwh - plant.actual_mwh
        yield from equal(plant.carried_out_mwh, due_mwh, "it carries {} MWh, not {}", plant.unit)


def _as_listed(plant: PlantBalance, offer: Plant, share: float) -> Iterator[Finding]:
    mwh, up = abs(plant.adjustment_mwh), plant.adjustment_mwh > 0
    most_mwh = share * (offer.up_mwh if up else offer.down_mwh)
    yield from at_most(mwh, most_mwh, "it adjusts by {} MWh, but listed {}", plant.unit)
    prices = (offer.up_price_yuan_per_mwh, offer.down_price_yuan_per_mwh)
    off_yuan = abs(plant.payment_yuan - mwh * prices[not up])
    yield from at_most(off_yuan, LAST_DIGIT * max(prices), "its pay is off by {} yuan", plant.unit)


def _delivered_mwh(plant: PlantBalance, offer: Plant) -> float:
    if plant.actual_mwh <= 0:
        return 0
    if plant.adjustment_mwh > 0:
        return max(plant.actual_mwh - max(plant.planned_mwh, 0), 0)
    return max(plant.planned_mwh * offer.in_service_share - plant.actual_mwh, 0)
