"""Bilateral contracts, turned into one day's curves."""

from collections.abc import Callable
from datetime import date

import numpy as np

from tieline.scenario.model import ContractTerms, Scenario
from tieline_shared.array_types import Array
from tieline_shared.schema.base import Curve
from tieline_shared.schema.feed import BilateralContract
from tieline_shared.tolerances import FINE_DECIMALS, clean

# A participant's expected curve, by its name: a consumer's load, or what a unit can give.
Expected = Callable[[str], Curve]


def contracts_on(
    scenario: Scenario, day: date, expected_mw: Expected, like: date | None = None
) -> list[BilateralContract]:
    """Those in force on the day. `like` is the day whose curves stand in for its own."""
    contracts = [
        BilateralContract(
            sellers=terms.sellers,
            buyer=terms.buyer,
            from_province=terms.from_province,
            to_province=terms.to_province,
            mw=clean(_mw(scenario, terms, like or day, expected_mw), FINE_DECIMALS),
            price_yuan_per_mwh=scenario.mw_on(terms.price, like or day),
            price_is_landed=terms.price_is_landed,
        )
        for terms in scenario.contracts
        if (terms.start_day or day) <= day <= (terms.end_day or day)
    ]
    return [contract for contract in contracts if any(contract.mw)]


def _mw(scenario: Scenario, terms: ContractTerms, day: date, expected_mw: Expected) -> Array:
    window = _window(terms, scenario.system.periods)
    if terms.load_share is not None:
        return window * terms.load_share * expected_mw(terms.buyer)
    if terms.output_share is not None:
        [seller] = terms.sellers
        return window * terms.output_share * expected_mw(seller)
    if terms.daily_mwh is None:
        return window * scenario.mw_on(terms.mw, day)
    shape = window * (scenario.curves[terms.mw.curve].on(day) if terms.mw.curve else 1.0)
    # On a day whose curve is all zero, such as one without wind, the energy is still owed.
    shape = shape if shape.any() else window
    return terms.daily_mwh * shape / (24 * shape.mean())


def _window(terms: ContractTerms, periods: int) -> Array:
    """The part of each period that lies within the contract's hours."""
    start, end = (hour * periods / 24 for hour in (terms.start_hour, terms.end_hour))
    edges = np.clip(np.arange(periods + 1.0), start, end)
    return np.diff(edges)
