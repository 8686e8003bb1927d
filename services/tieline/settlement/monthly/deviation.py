"""The one tiered formula behind every deviation rule."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from tieline_shared.array_types import Array
from tieline_shared.schema.monthly_inputs import Tier
from tieline_shared.tolerances import DECIMALS, RELATIVE_ROUND_OFF


def prices_needed(tiers: Sequence[Tier]) -> list[str]:
    return sorted({tier.basis for tier in tiers} - {"yuan"})


def deviations_mwh(contract_mwh: ArrayLike, actual_mwh: ArrayLike, alpha: float = 1) -> Array:
    """Positive is an excess (Chen et al., eq. 2 and 6)."""
    return alpha * np.asarray(actual_mwh, dtype=float) - np.asarray(contract_mwh, dtype=float)


def deviation_fees(
    contract_mwh: ArrayLike,
    actual_mwh: ArrayLike,
    tiers: Sequence[Tier],
    prices: Mapping[str, float],
    alpha: float = 1,
) -> Array:
    """Compute each user's fee for deviating from its monthly contract (Chen et al.).

    Args:
        contract_mwh: Each user's contract energy.
        actual_mwh: Each user's metered energy.
        tiers: The rule, such as one from `DEVIATION_RULES`.
        prices: In yuan/MWh, by the tiers' `basis`. A spread counts by its absolute value, and any
            other negative price as zero.
        alpha: The share of metered energy that is compared with the contract.

    Returns:
        Each user's fee, in yuan.

    Raises:
        KeyError: `prices` lacks a basis that a tier uses.
    """
    contract = np.asarray(contract_mwh, dtype=float)
    deviation = deviations_mwh(contract, actual_mwh, alpha)
    fees = np.zeros_like(deviation)
    for tier in tiers:
        size = deviation if tier.side == "excess" else -deviation
        top = size if tier.end is None else np.minimum(size, tier.end * contract)
        charged_mwh = np.maximum(top - tier.start * contract, 0)
        # A deviation of exactly the trigger reaches it, whichever way it was rounded.
        reached = size >= (tier.trigger - RELATIVE_ROUND_OFF) * contract
        fees += reached * charged_mwh * _rate(tier, prices)
    return fees.round(DECIMALS)


def _rate(tier: Tier, prices: Mapping[str, float]) -> float:
    if tier.basis == "yuan":
        return tier.factor
    price = prices[tier.basis]
    return tier.factor * (abs(price) if tier.basis == "spread" else max(price, 0))
