"""How generators take up the users' monthly deviation."""

from collections.abc import Iterator

from tieline.auditor.compare import LAST_DIGIT, at_most, equal
from tieline.auditor.context import Context
from tieline.auditor.rule import Finding, rule
from tieline_shared.schema.edition import FIRST_EDITION
from tieline_shared.schema.monthly import MonthlyStatement, PlantBalance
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
            if statement.edition > FIRST_EDITION:
                mwh, most_mwh = abs(plant.adjustment_mwh), _delivered_mwh(plant, offer)
                yield from at_most(mwh, most_mwh, "it is paid for {} MWh, but delivered {}", unit)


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
