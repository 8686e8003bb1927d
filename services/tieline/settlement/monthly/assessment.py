"""One province's deviation fees and balancing, entered in the month's ledger."""

from collections.abc import Mapping

import numpy as np

from tieline.settlement.ledger import Ledger, clearing, to_fen
from tieline.settlement.monthly.balancing import PlantMonth, balance, service_price
from tieline.settlement.monthly.deviation import deviation_fees, deviations_mwh
from tieline.settlement.monthly.month import SettledMonth
from tieline_shared.schema.ledger import Position
from tieline_shared.schema.monthly import PlantBalance, ProvinceBalance
from tieline_shared.schema.monthly_inputs import DeviationTerms, Plant
from tieline_shared.solve.recording import part
from tieline_shared.tolerances import DECIMALS, KILO_DECIMALS, clean, rounded

# Grid companies and agents buy for users who do not choose their contracts.
ASSESSED_KINDS = ("retailer", "user")


def assess_province(
    ledger: Ledger,
    month: SettledMonth,
    terms: DeviationTerms,
    contract_price: float,
    admitted_share: float,
    carried_mwh: Mapping[str, float],
) -> tuple[ProvinceBalance, dict[str, float]]:
    """The province's balance, and each assessed user's deviation."""
    users = month.consumers(terms.province, ASSESSED_KINDS)
    names = [user.participant for user in users]
    contract = [user.contract_mwh for user in users]
    actual = [_assessed_mwh(user, terms.alpha, admitted_share) for user in users]
    deviations = clean(deviations_mwh(contract, actual))
    net_mwh = rounded(np.sum(deviations))
    plants = _plants(month, terms, carried_mwh)
    with part(f"pre-listed offers of {terms.province}"):
        balances = balance(terms.balancing, net_mwh, plants)
    prices = _prices(month, terms, contract_price, plants, balances)
    fees = deviation_fees(contract, actual, terms.tiers, prices).tolist()

    fund = clearing("deviation", terms.province)
    for name, yuan in zip(names, fees, strict=True):
        ledger.pay("deviation-fee", name, fund, yuan)
    for plant in balances:
        ledger.pay("balancing", fund, plant.unit, plant.payment_yuan)
    generators = month.by_energy(terms.province, month.market_units(terms.province))
    ledger.close("deviation-fund", fund, generators)

    result = ProvinceBalance(
        province=terms.province,
        rule=terms.rule,
        balancing=terms.balancing,
        deviation_mwh=net_mwh,
        unbalanced_mwh=rounded(net_mwh - sum(b.adjustment_mwh for b in balances), KILO_DECIMALS),
        fees_fen=sum(map(to_fen, fees)),
        up_price_yuan_per_mwh=prices["up"],
        down_price_yuan_per_mwh=prices["down"],
        plants=balances,
    )
    return result, dict(zip(names, deviations, strict=True))


def _assessed_mwh(user: Position, alpha: float, admitted_share: float) -> float:
    """A user is not at fault for energy that the free trading ratio kept out of the auction."""
    signed_mwh = min(user.bilateral_mwh, alpha * user.metered_mwh)
    return alpha * admitted_share * user.metered_mwh + (1 - admitted_share) * signed_mwh


def _plants(
    month: SettledMonth, terms: DeviationTerms, carried_mwh: Mapping[str, float]
) -> list[PlantMonth]:
    """A part month takes its part of base energy and offers, and all that was carried in."""
    listed = {plant.unit: plant for plant in terms.plants}
    plants = []
    for position in month.market_units(terms.province):
        name = position.participant
        plant = listed.get(name, Plant(unit=name))
        scaled = {k: getattr(plant, k) * month.share for k in ("base_mwh", "up_mwh", "down_mwh")}
        plants.append(
            PlantMonth(
                plant.model_copy(update=scaled),
                position.contract_mwh,
                position.metered_mwh,
                carried_mwh.get(name, 0.0),
            )
        )
    return plants


def _prices(
    month: SettledMonth,
    terms: DeviationTerms,
    contract_price: float,
    plants: list[PlantMonth],
    balances: list[PlantBalance],
) -> dict[str, float]:
    benchmark = month.system.province(terms.province).benchmark_price_yuan_per_mwh
    paid = balances if terms.balancing.startswith("pre-listed") else []
    up, down = (service_price(direction, plants, paid) for direction in (True, False))
    return {
        "contract": contract_price,
        "benchmark": benchmark,
        "spread": contract_price - benchmark,
        "up": terms.up_price_yuan_per_mwh if up is None else round(up, DECIMALS),
        "down": terms.down_price_yuan_per_mwh if down is None else round(down, DECIMALS),
    }
