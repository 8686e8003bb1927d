"""What the month's contracts look like before its auction."""

from collections import defaultdict
from datetime import date
from itertools import cycle
from statistics import fmean

import numpy as np

from tieline.participants.conditions import bilateral_contracts
from tieline.scenario.model import Scenario
from tieline.scenario.settings.keys import Uncertainty
from tieline_shared.market.bilateral import sent_share
from tieline_shared.market.monthly import days_of, hours_in
from tieline_shared.schema.base import Curve
from tieline_shared.schema.feed import BilateralContract
from tieline_shared.tolerances import FINE_DECIMALS, KILO_DECIMALS, clean


def mean_hour_contracts(scenario: Scenario, month: date) -> list[BilateralContract]:
    """The bilateral contracts as a day of one period. Each has its mean price over the month."""
    calm, days = scenario.model_copy(update={"uncertainty": Uncertainty()}), days_of(month)
    alike = defaultdict(list)
    for day, like in zip(days, cycle(_days_with_curves(scenario, month))):
        for each in bilateral_contracts(calm, day, like):
            alike[(*each.sellers.items(), each.buyer, each.price_is_landed)].append(each)
    return [_mean(contracts, len(days)) for contracts in alike.values()]


def _mean(contracts: list[BilateralContract], days: int) -> BilateralContract:
    mw = np.array([contract.mw for contract in contracts])
    price = np.average([contract.price_yuan_per_mwh for contract in contracts], weights=mw)
    means = {"mw": [mw.mean(axis=1).sum() / days], "price_yuan_per_mwh": [price]}
    return contracts[0].model_copy(update={k: clean(v, FINE_DECIMALS) for k, v in means.items()})


def bilateral_mwh(scenario: Scenario, month: date) -> dict[str, float]:
    """By participant: what it has bought or sold for the month."""
    mw: dict[str, float] = defaultdict(float)
    for contract in mean_hour_contracts(scenario, month):
        mw[contract.buyer] += contract.mw[0]
        for seller, share in contract.sellers.items():
            mw[seller] += share * contract.mw[0] * sent_share(scenario.system, contract)
    return {name: round(mw[name] * hours_in(month), KILO_DECIMALS) for name in sorted(mw)}


def load_shape(scenario: Scenario, month: date) -> Curve | None:
    """The region's mean day of load, scaled to a mean of one. None where it has no load."""
    days = _days_with_curves(scenario, month)
    total_mw = np.sum([load.on(day) for load in scenario.load_mw.values() for day in days], axis=0)
    return (total_mw / fmean(total_mw)).tolist() if total_mw.any() else None


def _days_with_curves(scenario: Scenario, month: date) -> list[date]:
    """Where the curves cover only some of the month's days, those stand for the others."""
    series = scenario.curves.values()
    covered = [day for day in days_of(month) if all(curve.covers(day) for curve in series)]
    return covered or scenario.days_in(month)
